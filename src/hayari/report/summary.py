"""The answer in a few sentences, then the tables behind it."""

import math
from collections.abc import Iterator

import pandas as pd

from hayari.report.figures import with_interval, with_margin
from hayari.report.grid import Grid, Summary
from hayari.report.layout import NAMED, PANELS, Panel, Shown
from hayari.scenario.schema import BASELINE
from hayari.study.compare import (
    RATIOS,
    Estimate,
    estimate,
    estimate_outcome,
    estimate_ratio,
    pooled,
    ratios_in,
)
from hayari.study.outcomes import BUILT_IN

_MOST_COLUMNS = 5


def summarise(
    title: str, runs: pd.DataFrame, unit: str, is_random: bool, warnings: list[str]
) -> Summary:
    results = _Results(runs, is_random)
    sentences = [*results.answer(), *(f"Warning: {warning}" for warning in warnings)]
    return Summary(
        title, sentences, [grid for panel in PANELS for grid in results.grids(panel, unit)]
    )


def _alone(value: Estimate) -> Estimate:
    return value._replace(low=math.nan, high=math.nan)


class _Results:
    def __init__(self, runs: pd.DataFrame, is_random: bool) -> None:
        runs = pooled(runs)
        if {"died_out", "peak_time"} <= set(runs):  # An outbreak that dies out has no real peak.
            has_peak = runs["died_out"] <= runs.groupby("policy")["died_out"].transform("min")
            runs["peak_time"] = runs["peak_time"].where(has_peak)
        groups = runs.groupby("policy", sort=False)
        self.tables = {str(name): table.set_index("replicate") for name, table in groups}
        self.columns = list(dict.fromkeys([*map(str, runs), *ratios_in(runs)]))
        self.is_random = is_random

    def mean(self, policy: str, outcome: str) -> Estimate:
        return estimate_outcome(self.tables[policy], outcome, self.is_random)

    def gain(self, policy: str, over: str, outcome: str) -> Estimate:
        return estimate(self.tables[over][outcome] - self.tables[policy][outcome], self.is_random)

    def answer(self) -> Iterator[str]:
        # With births or reinfection the attack rate can pass 100%, and then counts read better.
        is_share = all(self.mean(policy, "attack_rate").mean <= 1 + 1e-9 for policy in self.tables)
        rate, count = self.mean(BASELINE, "attack_rate"), self.mean(BASELINE, "infections")
        if is_share:
            yield (
                f"With no measure, the attack rate is {with_interval(rate, 100, '%')}: "
                f"{with_interval(_alone(count))} new infections."
            )
        else:
            yield (
                f"With no measure, there are {with_interval(count)} new infections over the run. "
                f"That is {with_interval(_alone(rate))} times the population at the start."
            )
        yield from self.dying_out()
        if len(self.tables) > 1:
            if is_share:
                yield from self.ranking("attack_rate", "The attack rate is lowest")
            else:
                yield from self.ranking("infections", "Infections are fewest")
            if is_share and "attack_rate.unvaccinated" in self.columns:
                yield from self.ranking("attack_rate.unvaccinated", "The unvaccinated fare best")
            if "net_benefit" in self.columns:
                yield from self.best_value()
        yield from self.caveats()

    def dying_out(self) -> Iterator[str]:
        table = self.tables[BASELINE]
        if "died_out" in table and len(table) > 1 and table["died_out"].any():
            chance = with_interval(self.mean(BASELINE, "died_out"), 100, "%")
            rest = estimate(table.loc[table["died_out"] == 0, "attack_rate"], self.is_random)
            yield f"The outbreak dies out early in {chance} of replicates." + (
                f" In the others, the attack rate is {with_interval(rest, 100, '%')}."
                if not math.isnan(rest.mean)
                else ""
            )

    def ranking(self, outcome: str, claim: str) -> Iterator[str]:
        means = {
            policy: self.mean(policy, outcome)
            for policy, table in self.tables.items()
            if not outcome.endswith(".unvaccinated") or policy == BASELINE or table["doses"].any()
        }
        ranked = sorted(
            (p for p in means if not math.isnan(means[p].mean)), key=lambda p: means[p].mean
        )
        if len(ranked) < 2:
            return
        scale, unit, step = (1, "", "") if outcome == "infections" else (100, "%", " points")
        best, second = ranked[:2]
        lead = self.gain(best, second, outcome)
        if best != BASELINE:
            gain = with_interval(self.gain(best, BASELINE, outcome), scale, step)
            level = with_interval(_alone(means[best]), scale, unit)
            yield f'{claim} under "{best}": {level}, which is {gain} below the baseline.'
        if lead.low <= 1e-7 * means[second].mean or lead.mean == 0:
            yield f'"{best}" and "{second}" cannot be told apart in this.'
        elif best == BASELINE:
            yield f"{claim} with no measure at all."
        elif second != BASELINE:
            yield f'It leads the next best, "{second}", by {with_interval(lead, scale, step)}.'

    def best_value(self) -> Iterator[str]:
        net = {p: self.mean(p, "net_benefit") for p in self.tables if p != BASELINE}
        best = max(net, key=lambda policy: net[policy].mean)
        if net[best].high < 0:
            yield "No policy saves as much as it costs."
            return
        doubt = " It may not pay for itself." if net[best].low <= 0 else ""
        yield f'The net benefit is highest under "{best}": {with_interval(net[best])}.{doubt}'

    def caveats(self) -> Iterator[str]:
        count = len(self.tables[BASELINE])
        for policy, table in self.tables.items():
            if "fired" in table and (table["fired"] == 0).all():
                yield f'The trigger of "{policy}" is never reached.'
        if "step_error.infections" in self.columns:
            errors = {
                policy: error / (self.mean(policy, "infections").mean - error)
                for policy in self.tables
                if (error := self.mean(policy, "step_error.infections").mean)
            }
            if errors:
                worst = max(errors, key=lambda policy: abs(errors[policy]))
                yield (
                    f"These are fixed steps. They put the infections out by up to "
                    f'{errors[worst]:+.2%} (under "{worst}") from the solution of the equations.'
                )
        if self.is_random and count == 1:
            yield "This is one random replicate. Run more to see how sure the result is."
        elif self.is_random:
            yield (
                f"Means of {count:,} replicates, paired across policies. Intervals and ± are 95% "
                "and cover chance alone, not doubt about the assumptions."
            )

    def matching(self, wanted: Shown) -> Iterator[Shown]:
        if wanted.as_change and len(self.tables) == 1:
            return
        for column in self.columns:
            if wanted.outcome == NAMED:
                fits = "." not in column and column not in BUILT_IN
            else:
                is_prefix = wanted.outcome.endswith(".") and column.startswith(wanted.outcome)
                fits = is_prefix or column == wanted.outcome
            if fits:
                heading = wanted.heading or column.removeprefix(wanted.outcome)
                yield wanted._replace(outcome=column, heading=heading)

    def grids(self, panel: Panel, unit: str) -> Iterator[Grid]:
        tables = {n: t for n, t in self.tables.items() if n != BASELINE or not panel.only_policies}
        if (panel.only_random or panel.only_fired) and not self.is_random:
            return
        if panel.only_fired:
            if "fired" not in self.columns:
                return
            tables = {name: t[t["fired"] == 1] for name, t in tables.items() if t["fired"].any()}
        shown = [column for wanted in panel.columns for column in self.matching(wanted)]
        shown = [
            c
            for c in shown
            if not c.only_if_seen or any(t[c.outcome].any() for t in tables.values())
        ]
        for first in range(0, len(shown), _MOST_COLUMNS):
            some = shown[first : first + _MOST_COLUMNS]
            rows = [
                [name, *(self.cell(table, column) for column in some)]
                for name, table in tables.items()
            ]
            if rows := [row for row in rows if set(row[1:]) != {"-"}]:
                header = ["policy", *(column.heading.replace("{unit}", unit) for column in some)]
                is_last = first + _MOST_COLUMNS >= len(shown)
                yield Grid(
                    panel.title + ", continued" * (first > 0), header, rows, panel.note * is_last
                )

    def cell(self, table: pd.DataFrame, shown: Shown) -> str:
        baseline, outcome = self.tables[BASELINE], shown.outcome
        if table is baseline and (shown.as_change or outcome in RATIOS):
            return "-"
        if outcome in RATIOS:
            value = estimate_ratio(outcome, table, baseline, self.is_random)
        elif shown.as_change:
            value = estimate(table[outcome] - baseline[outcome], self.is_random)
        else:
            value = estimate_outcome(table, outcome, self.is_random)
        text = with_margin(value, shown.scale, shown.as_change, shown.places, shown.in_full)
        if shown.in_full and 0 < (defined := table[outcome].count()) < len(table):
            return f"{text}, in {defined:,} of {len(table):,}"
        return text
