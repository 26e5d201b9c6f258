"""The summary of a run under a fit, whose intervals are spreads over the draws."""

from collections.abc import Iterator

import pandas as pd

from hayari.report.figures import with_interval, with_margin
from hayari.report.grid import Summary
from hayari.report.layout import PANELS, Shown
from hayari.report.summary import _Results
from hayari.scenario.schema import BASELINE
from hayari.study.compare import RATIOS, Estimate
from hayari.study.spreads import outcome_spread, ratio_spread, spread
from hayari.study.under_fit import Draws

INTERVALS = "the middle 95% of the draws' own results, not the standard error of their mean"


def summarise_draws(
    title: str, runs: pd.DataFrame, unit: str, is_random: bool, draws: Draws, warnings: list[str]
) -> Summary:
    results = _Spreads(runs, is_random=True)
    count = len(results.tables[BASELINE])
    source = "posterior" if draws.method == "bayes" else "likelihood"
    covers = "chance and the fit's uncertainty" if is_random else "the fit's uncertainty"
    sentences = [
        *results.answer(),
        f"Means of {count:,} draws of {', '.join(draws.values)} from the {source} given "
        f"{draws.data}, paired across policies. Intervals and ± are {INTERVALS}. They cover "
        f"{covers}, and no doubt about the model.",
    ]
    if draws.fixed:
        held = ", ".join(f"{name} = {value:.10g}" for name, value in draws.fixed.items())
        sentences.append(f"Held as in the fit: {held}.")
    sentences += [f"Warning: {warning}" for warning in warnings]
    return Summary(title, sentences, [g for panel in PANELS for g in results.grids(panel, unit)])


class _Spreads(_Results):
    def mean(self, policy: str, outcome: str) -> Estimate:
        return outcome_spread(self.tables[policy], outcome)

    def gain(self, policy: str, over: str, outcome: str) -> Estimate:
        return spread(self.tables[over][outcome] - self.tables[policy][outcome])

    def dying_out(self) -> Iterator[str]:
        table = self.tables[BASELINE]
        if "died_out" in table and table["died_out"].any():
            chance = with_interval(self.mean(BASELINE, "died_out"), 100, "%")
            yield f"The outbreak dies out early in {chance} of replicates."

    def caveats(self) -> Iterator[str]:
        """All but the last, which is about the intervals of a mean."""
        yield from [*super().caveats()][:-1]

    def cell(self, table: pd.DataFrame, shown: Shown) -> str:
        baseline, outcome = self.tables[BASELINE], shown.outcome
        if table is baseline and (shown.as_change or outcome in RATIOS):
            return "-"
        if outcome in RATIOS:
            value = ratio_spread(outcome, table, baseline)
        elif shown.as_change:
            value = spread(table[outcome] - baseline[outcome])
        else:
            value = outcome_spread(table, outcome)
        text = with_margin(value, shown.scale, shown.as_change, shown.places, shown.in_full)
        if shown.in_full and 0 < (defined := table[outcome].count()) < len(table):
            return f"{text}, in {defined:,} of {len(table):,}"
        return text
