"""The answer in a few sentences, then the tables behind it."""

import math
from collections.abc import Iterator

import pandas as pd

from hayari.report.figures import percent_with_interval, with_margin
from hayari.report.grid import Grid, Summary
from hayari.report.layout import PANELS, Panel, Shown
from hayari.scenario.schema import BASELINE
from hayari.study.compare import Estimate, estimate

_MOST_COLUMNS = 5


def summarise(
    title: str, runs: pd.DataFrame, unit: str, is_random: bool, warnings: list[str]
) -> Summary:
    results = _Results(runs, is_random)
    sentences = [*results.answer(), *(f"Warning: {warning}" for warning in warnings)]
    return Summary(
        title, sentences, [grid for panel in PANELS for grid in results.grids(panel, unit)]
    )


class _Results:
    def __init__(self, runs: pd.DataFrame, is_random: bool) -> None:
        groups = runs.groupby("policy", sort=False)
        self.tables = {str(name): table.set_index("replicate") for name, table in groups}
        self.columns = [str(column) for column in runs]
        self.is_random = is_random

    def mean(self, policy: str, outcome: str) -> Estimate:
        return estimate(self.tables[policy][outcome], self.is_random)

    def gain(self, policy: str, over: str, outcome: str) -> Estimate:
        return estimate(self.tables[over][outcome] - self.tables[policy][outcome], self.is_random)

    def answer(self) -> Iterator[str]:
        baseline = self.mean(BASELINE, "attack_rate")
        yield f"With no measure, {percent_with_interval(baseline)} are infected."
        if len(self.tables) > 1:
            yield from self.ranking("attack_rate", "Fewest are infected")
        if "attack_rate.unvaccinated" in self.columns:
            yield from self.ranking("attack_rate.unvaccinated", "The unvaccinated fare best")
        count = len(self.tables[BASELINE])
        if self.is_random and count == 1:
            yield "This is one random replicate. Run more to see how sure the result is."
        elif self.is_random:
            yield (
                f"Means of {count:,} replicates, paired across policies. Intervals and ± are 95% "
                "and cover chance alone, not doubt about the assumptions."
            )

    def ranking(self, outcome: str, claim: str) -> Iterator[str]:
        means = {policy: self.mean(policy, outcome) for policy in self.tables}
        ranked = sorted(
            (p for p in means if not math.isnan(means[p].mean)), key=lambda p: means[p].mean
        )
        if len(ranked) < 2:
            return
        best, second = ranked[:2]
        lead = self.gain(best, second, outcome)
        if best != BASELINE:
            gain = percent_with_interval(self.gain(best, BASELINE, outcome), " points")
            share = percent_with_interval(means[best]._replace(low=math.nan, high=math.nan))
            yield f'{claim} under "{best}": {share}, which is {gain} below the baseline.'
        if lead.low <= 1e-9 or lead.mean == 0:
            yield f'"{best}" and "{second}" cannot be told apart in this.'
        elif best == BASELINE:
            yield f"{claim} with no measure at all."
        elif second != BASELINE:
            margin = percent_with_interval(lead, " points")
            yield f'It leads the next best, "{second}", by {margin}.'

    def grids(self, panel: Panel, unit: str) -> Iterator[Grid]:
        tables = self.tables
        if panel.only_fired:
            if "fired" not in self.columns or not self.is_random:
                return
            tables = {name: t[t["fired"] == 1] for name, t in tables.items() if t["fired"].any()}
        shown = [
            wanted._replace(
                outcome=column, heading=wanted.heading or column.removeprefix(wanted.outcome)
            )
            for wanted in panel.columns
            for column in self.columns
            if column == wanted.outcome
            or (wanted.outcome[-1] == "." and column.startswith(wanted.outcome))
            if len(self.tables) > 1 or not wanted.as_change
        ]
        for first in range(0, len(shown), _MOST_COLUMNS):
            some = shown[first : first + _MOST_COLUMNS]
            rows = [
                [name, *(self.cell(table, column) for column in some)]
                for name, table in tables.items()
            ]
            if rows := [row for row in rows if set(row[1:]) != {"-"}]:
                header = ["policy", *(column.heading.replace("{unit}", unit) for column in some)]
                yield Grid(panel.title + ", continued" * (first > 0), header, rows, panel.note)

    def cell(self, table: pd.DataFrame, shown: Shown) -> str:
        values = table[shown.outcome]
        if shown.as_change:
            if table is self.tables[BASELINE]:
                return "-"
            values = values - self.tables[BASELINE][shown.outcome]
        return with_margin(
            estimate(values, self.is_random), shown.scale, shown.as_change, shown.places
        )
