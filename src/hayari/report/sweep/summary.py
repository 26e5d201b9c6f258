"""A sweep's answer in a few sentences."""

import math
from collections.abc import Iterator

from hayari.report.grid import Summary
from hayari.report.sweep.grids import Grids, Row
from hayari.report.sweep.words import core_time, counted, percent, plain, scale_of, setting
from hayari.scenario.schema import BASELINE
from hayari.study.sweep.analysis import Analysis


def summarise_sweep(title: str, analysis: Analysis) -> Summary:
    answer = _Answer(analysis)
    sentences = [
        *answer.extent(),
        *answer.levels(),
        *answer.ranking(),
        *answer.best_setting(),
        *answer.what_matters(),
        *answer.caveats(),
    ]
    return Summary(title, sentences, Grids(analysis, answer.leader).all())


class _Answer:
    def __init__(self, analysis: Analysis) -> None:
        self.question, self.status, self.tables = (
            analysis.question,
            analysis.status,
            analysis.tables,
        )
        self.design, self.scale = self.question.design, scale_of(self.question.outcome)
        self.warnings = analysis.warnings
        rows: list[Row] = self.tables["distributions"].to_dict("records")
        self.spreads = {(row["policy"], row["response"]): row for row in rows}
        ranked = self.tables["ranking"].sort_values("mean_regret", kind="stable")
        self.ranked: list[Row] = ranked.to_dict("records")
        policies = [row["policy"] for row in (*self.ranked, *rows) if row["policy"] != BASELINE]
        self.leader = policies[0] if policies else BASELINE
        self.response = "benefit" if (self.leader, "benefit") in self.spreads else "outcome"

    def extent(self) -> Iterator[str]:
        status, keys = self.status, ", ".join(key.column for key in self.design.keys)
        runs = counted(status.done * status.runs_a_point, "run")
        if status.done + status.failed == status.points:
            yield f"The sweep of {keys} is finished: {counted(status.done, 'point')}, {runs}."
            return
        yield f"So far {status.done:,} of the {status.points:,} points of {keys} have run: {runs}."
        if status.design_core_hours:
            yield f"At this pace the whole design takes {core_time(status.design_core_hours)}."
        if not status.is_representative:
            yield (
                "Warning: these points are not a random sample of the design, so what follows may "
                "not hold for all of it. Finish the sweep, or a fraction of it."
            )

    def levels(self) -> Iterator[str]:
        if row := self.spreads.get((BASELINE, "outcome")):
            low, high = self.scale.level(row["min"]), self.scale.level(row["max"])
            mean = self.scale.level(row["mean"])
            where = "at every point" if low == high else f"and ranges from {low} to {high}"
            yield f"With no measure, the mean of {self.scale.name} is {mean} {where}."

    def ranking(self) -> Iterator[str]:
        if not self.ranked:
            return
        first = self.ranked[0]
        if all(row["max_regret"] == 0 for row in self.ranked):
            yield f"No policy changes {self.scale.name} at any point."
            return
        own = next(row for row in self.ranked if row["policy"] == self.leader)
        if first["policy"] == BASELINE:
            yield "On average, no policy does better than no measure at all."
        elif len(self.design.policies) > 2:
            yield (
                f'"{self.leader}" does best on average. It is the best at '
                f"{percent(own['best_share'])}% of the points"
                + f", and at worst falls {self.scale.change(own['max_regret'])} short of the best"
                * (own["max_regret"] > 0)
                + "."
            )
        if row := self.spreads.get((self.leader, "benefit")):
            yield (
                f'"{self.leader}" {"raises" if self.question.sign > 0 else "lowers"} '
                f"{self.scale.name} by {self.scale.change(row['mean'])} on average, and by "
                f"{self.scale.cell(row['p05'])} to {self.scale.cell(row['p95'])} at nine points in "
                f"ten. It helps at {percent(own['helps'])}% of the points"
                + f" and harms at {percent(own['harms'])}%" * (own["harms"] > 0)
                + "."
            )

    def best_setting(self) -> Iterator[str]:
        if not self.question.chosen:
            return
        limits = self.question.limits
        within = " and ".join(f"{name} at most {most:,.12g}" for name, most in limits.items())
        within = within and f" with {within}"
        rows: list[Row] = self.tables["best"].to_dict("records")
        found = {row["policy"] for row in rows}
        if limits and (lacking := [p for p in self.design.policies[1:] if p not in found]):
            names = ", ".join(f'"{name}"' for name in lacking)
            yield f"No setting{within} was found for {names}."
        if not rows:
            return
        sign = 1 if self.response == "benefit" else self.question.sign
        row = max(rows, key=lambda row: sign * row[f"best.{self.response}"])
        values = ", ".join(f"{k.column} = {setting(row[k.column])}" for k in self.question.chosen)
        average = " on average over the other keys" * (
            len(self.design.keys) > len(self.question.chosen)
        )
        if self.response == "benefit":
            figure = f"a benefit of {self.scale.change(row['best.benefit'])}"
        else:
            figure = f"{self.scale.name} {self.scale.level(row['best.outcome'])}"
        yield f'The best setting{within} is "{row["policy"]}" with {values}: {figure}{average}.'
        if self.design.is_random:
            yield from self._confirmation(row)
        elif row["best.benefit"] <= 0:
            yield "Even that is no better than no measure at all."

    def _confirmation(self, row: Row) -> Iterator[str]:
        if math.isnan(row["fresh.replicates"]):
            yield "That has not been confirmed on fresh replicates, and is probably too good."
            return
        mean, low, high = (row[f"fresh.{self.response}{end}"] for end in ("", "_low", "_high"))
        if not math.isnan(mean):
            figure = self.scale.change(mean, low, high)
            if self.response == "outcome":
                figure = self.scale.cell(mean, low, high) + "%" * self.scale.is_share
            doubt = " So it may do no good at all." * (self.response == "benefit" and not low > 0)
            yield f"On {row['fresh.replicates']:,.0f} fresh replicates it is {figure}.{doubt}"
        for name, most in self.question.limits.items():
            if (fresh := row[f"fresh.limited.{name}"]) > most + 1e-9 * abs(most):
                yield f"Warning: on those replicates {name} is {plain(fresh)}, past its limit."

    def what_matters(self) -> Iterator[str]:
        table = self.tables["sensitivity"]
        own = table[(table["policy"] == self.leader) & (table["response"] == self.response)]
        if len(own) > 1 and (top := own.nlargest(1, "first").iloc[0])["first"] >= 0.05:
            what = "the benefit of" if self.response == "benefit" else f"{self.scale.name} under"
            yield (
                f'The key that matters most to {what} "{self.leader}" is {top["key"]}, which alone '
                f"accounts for {percent(min(1, top['first']))}% of the variance."
            )

    def caveats(self) -> Iterator[str]:
        status = self.status
        if status.analysed < status.done:
            why = "the independent ones" if self.design.block > 1 else "a random sample"
            yield f"The distributions and the regression use {status.analysed:,} points, {why}."
        defined = self.spreads.get((self.leader, self.response), {}).get("points", 0)
        if missing := status.analysed - defined:
            yield f"Warning: {self.scale.name} is not defined at {counted(missing, 'point')}."
        if self.design.is_random:
            yield (
                f"Each point has {counted(len(self.design.replicates), 'replicate')}, so "
                "the spread over points includes some chance. Points share their random numbers, "
                "so take the p values as a guide only."
            )
        elif len(self.tables["regression"]):
            yield "There is no chance in this model: F and p only say how well a line fits."
        if status.failed:
            yield f"Warning: {counted(status.failed, 'point')} failed. See failures.parquet."
            yield from (f"{counted(n, 'point')}: {cause}" for cause, n in status.causes.items())
        yield from (f"Warning: {warning}" for warning in self.warnings)
