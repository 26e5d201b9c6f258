"""The summary of a run."""

from dataclasses import replace

import pandas as pd

from hayari.report.background import policy_flags, scenario_background
from hayari.report.contrasts import contrast_grids
from hayari.report.grid import Summary
from hayari.report.summary import summarise
from hayari.report.titles import shown_title
from hayari.report.under_fit import summarise_draws
from hayari.scenario.files import MANIFEST
from hayari.scenario.scenario import Scenario, document_of
from hayari.study.under_fit import Draws


def summarise_run(
    scenario: Scenario,
    runs: pd.DataFrame,
    contrasts: pd.DataFrame,
    draws: Draws | None,
    warnings: list[str],
) -> Summary:
    run = document_of(scenario).run
    about = (shown_title(scenario.title), runs, run.time_unit, run.is_random)
    summary = summarise_draws(*about, draws, warnings) if draws else summarise(*about, warnings)
    first, *others = summary.grids
    policies = list(runs["policy"].unique())
    background = scenario_background(
        scenario,
        ["run", MANIFEST, *policy_flags(scenario, policies)],
        policies=policies,
        fixed=draws.fixed if draws else None,
        marked=dict.fromkeys(draws.values if draws else (), "estimated"),
    )
    grids = [first, *contrast_grids(contrasts, run.time_unit), *others]
    return replace(summary, grids=grids, background=background)
