"""The summary of a run."""

from dataclasses import replace

import pandas as pd

from hayari.report.contrasts import contrast_grids
from hayari.report.grid import Summary
from hayari.report.summary import summarise
from hayari.report.under_fit import summarise_draws
from hayari.scenario.scenario import Scenario
from hayari.study.under_fit import Draws


def summarise_run(
    scenario: Scenario,
    runs: pd.DataFrame,
    contrasts: pd.DataFrame,
    draws: Draws | None,
    warnings: list[str],
) -> Summary:
    run = scenario._document.run
    about = (scenario.title, runs, run.time_unit, run.is_random)
    summary = summarise_draws(*about, draws, warnings) if draws else summarise(*about, warnings)
    first, *others = summary.grids
    return replace(summary, grids=[first, *contrast_grids(contrasts, run.time_unit), *others])
