"""A sweep's answer in a few sentences."""

from collections.abc import Iterator

from hayari.report.background import scenario_background
from hayari.report.grid import Background, Summary
from hayari.report.language import say
from hayari.report.retelling import retell
from hayari.report.summary import tie
from hayari.report.sweep.best import best_setting, broken_limits
from hayari.report.sweep.grids import Grids, Row
from hayari.report.sweep.words import core_time, counted, percent, scale_of
from hayari.report.titles import shown_title
from hayari.report.words import joined, listed, policy_name
from hayari.scenario.files import SWEEP_RECORD
from hayari.scenario.schema import BASELINE
from hayari.study.compare import estimate
from hayari.study.sweep.analysis import Analysis


def summarise_sweep(title: str, analysis: Analysis) -> Summary:
    answer = _Answer(analysis)
    sentences = [
        *answer.levels(),
        *answer.ranking(),
        joined(*best_setting(analysis, answer.response)),
        *answer.what_matters(),
    ]
    # That a sweep is unfinished comes before its answer.
    extent = joined(*answer.extent())
    sentences.insert(len(sentences) * answer.is_finished, extent)
    sentences.append(joined(*answer.caveats()))
    return Summary(
        shown_title(title),
        [sentence for sentence in sentences if sentence],
        Grids(analysis, answer.leader).all(),
        [*broken_limits(analysis, answer.response), *answer.warnings()],
        _background(analysis),
    )


def _background(analysis: Analysis) -> Background:
    design, status = analysis.question.design, analysis.status
    tried = status.done + status.failed
    is_fraction = tried < status.points and status.is_representative
    flags = ["--fraction", f"{tried / status.points:.10g}"] * is_fraction
    varied = [key.name for key in design.keys if not key.multiplied]
    return scenario_background(
        design.scenario,
        ["sweep", SWEEP_RECORD, *flags],
        policies=design.policies,
        tables=["sweep"],
        marked=dict.fromkeys(varied, "varied"),
    )


class _Answer:
    def __init__(self, analysis: Analysis) -> None:
        self.question, self.status, self.tables = (
            analysis.question,
            analysis.status,
            analysis.tables,
        )
        self.design, self.scale = self.question.design, scale_of(self.question.outcome)
        self.is_finished = self.status.done + self.status.failed == self.status.points
        self.means, self.stored_warnings = analysis.means, analysis.warnings
        rows: list[Row] = self.tables["distributions"].to_dict("records")
        self.spreads = {(row["policy"], row["response"]): row for row in rows}
        ranked = self.tables["ranking"].sort_values("mean_regret", kind="stable")
        self.ranked: list[Row] = ranked.to_dict("records")
        policies = [row["policy"] for row in (*self.ranked, *rows) if row["policy"] != BASELINE]
        self.leader = policies[0] if policies else BASELINE
        self.response = "benefit" if (self.leader, "benefit") in self.spreads else "outcome"

    def extent(self) -> Iterator[str]:
        status, keys = self.status, listed(key.column for key in self.design.keys)
        yield say(
            "The sweep of {keys} is finished: {points}, {runs}."
            if self.is_finished
            else "So far {done:,} of the {all:,} points of {keys} have run: {runs}.",
            keys=keys,
            points=counted(status.done, "point"),
            runs=counted(status.done * status.runs_a_point, "run"),
            done=status.done,
            all=status.points,
        )
        if status.design_core_hours and not self.is_finished:
            time = core_time(status.design_core_hours)
            yield say("At this pace the whole design takes {time}.", time=time)
        yield say("A point is one combination of values.")

    def levels(self) -> Iterator[str]:
        if row := self.spreads.get((BASELINE, "outcome")):
            low, high = self.scale.level(row["min"]), self.scale.level(row["max"])
            yield say(
                "With no measure, the mean of {outcome} is {mean} at every point."
                if low == high
                else "With no measure, the mean of {outcome} is {mean} and ranges from {low} to "
                "{high}.",
                outcome=self.scale.name,
                mean=self.scale.level(row["mean"]),
                low=low,
                high=high,
            )

    def ranking(self) -> Iterator[str]:
        if not self.ranked:
            return
        if all(row["max_regret"] == 0 for row in self.ranked):
            yield say("No policy changes {outcome} at any point.", outcome=self.scale.name)
            return
        own = next(row for row in self.ranked if row["policy"] == self.leader)
        if self.ranked[0]["policy"] == BASELINE:
            yield say("On average, no policy does better than no measure at all.")
        elif len(self.design.policies) > 2:
            yield say(
                '"{policy}" does best on average. It is the best at {share}% of the points, and at '
                "worst falls {regret} short of the best."
                if own["max_regret"] > 0
                else '"{policy}" does best on average. It is the best at {share}% of the points.',
                policy=self.leader,
                share=percent(own["best_share"]),
                regret=self.scale.change(own["max_regret"]),
            )
        if ties := [row["policy"] for row in self.ranked[1:] if self._is_tied(row["policy"])]:
            yield tie(self.ranked[0]["policy"], ties)
        if row := self.spreads.get((self.leader, "benefit")):
            yield self._benefit(row, own)

    def _is_tied(self, policy: str) -> bool:
        """With the first: it is not worse at every point, nor clearly so on average."""
        first, other = map(self.design.policies.index, (self.ranked[0]["policy"], policy))
        leads = self.question.sign * (self.means.outcome[:, first] - self.means.outcome[:, other])
        is_mixed = bool((leads < 0).any()) and estimate(leads, True).low <= 0
        return is_mixed or not (leads > 0).any()

    def _benefit(self, spread: Row, rank: Row) -> str:
        size = say(
            '"{policy}" raises {outcome} by {mean} on average, and by {low} to {high} at nine '
            "points in ten."
            if self.question.sign > 0
            else '"{policy}" lowers {outcome} by {mean} on average, and by {low} to {high} at nine '
            "points in ten.",
            policy=self.leader,
            outcome=self.scale.name,
            mean=self.scale.change(spread["mean"]),
            low=self.scale.cell(spread["p05"]),
            high=self.scale.cell(spread["p95"]),
        )
        how_often = say(
            "It helps at {helps}% of the points and harms at {harms}%."
            if rank["harms"] > 0
            else "It helps at {helps}% of the points.",
            helps=percent(rank["helps"]),
            harms=percent(rank["harms"]),
        )
        return joined(size, how_often)

    def what_matters(self) -> Iterator[str]:
        table = self.tables["sensitivity"]
        own = table[(table["policy"] == self.leader) & (table["response"] == self.response)]
        if len(own) > 1 and (top := own.nlargest(1, "first").iloc[0])["first"] >= 0.05:
            yield say(
                'The key that matters most to the benefit of "{policy}" is {key}, which alone '
                "accounts for {share}% of the variance."
                if self.response == "benefit"
                else 'The key that matters most to {outcome} under "{policy}" is {key}, which '
                "alone accounts for {share}% of the variance.",
                outcome=self.scale.name,
                policy=policy_name(self.leader),
                key=top["key"],
                share=percent(min(1, top["first"])),
            )

    def caveats(self) -> Iterator[str]:
        if self.status.analysed < self.status.done:
            yield say(
                "The distributions and the regression use {count:,} points, the independent ones."
                if self.design.block > 1
                else "The distributions and the regression use {count:,} points, a random sample.",
                count=self.status.analysed,
            )
        if self.design.is_random:
            yield say(
                "Each point has {replicates}, so the spread over points includes some chance.",
                replicates=counted(len(self.design.replicates), "replicate"),
            )

    def warnings(self) -> Iterator[str]:
        status = self.status
        if status.done + status.failed < status.points and not status.is_representative:
            yield say(
                "these points are not a random sample of the design, so the answer may not hold "
                "for all of it. Finish the sweep, or a fraction of it."
            )
        defined = self.spreads.get((self.leader, self.response), {}).get("points", 0)
        if missing := status.analysed - defined:
            points = counted(missing, "point")
            yield say(
                "{outcome} is not defined at {points}.", outcome=self.scale.name, points=points
            )
        if status.failed:
            points = counted(status.failed, "point")
            yield say("{points} failed. See failures.parquet.", points=points)
            yield from (f"{counted(n, 'point')}: {cause}" for cause, n in status.causes.items())
        yield from map(retell, self.stored_warnings)
