"""An estimator's result in words, from its tables alone."""

from pathlib import PurePath
from typing import Any

import pandas as pd

from hayari.report.estimates import growth, isolation, rt
from hayari.report.estimates.background import estimate_background
from hayari.report.grid import Summary
from hayari.report.language import later, say
from hayari.report.retelling import retell
from hayari.report.words import reading_grid

_KINDS = {
    "growth": (later("Growth: {file}"), growth.describe),
    "rt": (later("Rt: {file}"), rt.describe),
    "isolation": (later("Isolation: {file}"), isolation.describe),
}
_UNSTEADY = "the rate changes over this period"


def summarise(
    kind: str,
    source: str,
    tables: dict[str, pd.DataFrame],
    settings: dict[str, Any],
    notes: list[str],
    warnings: list[str],
) -> Summary:
    title, describe = _KINDS[kind]
    sentences, grids = describe(tables, settings)
    if any(_UNSTEADY in warning for warning in warnings):
        doubt = say(
            "The rate changes within this period, so an average over it is not the trend now."
        )
        sentences.insert(-1, doubt)
    file = PurePath(source).name
    return Summary(
        say(title, file=retell(file)),
        sentences,
        [*grids, *[reading_grid(notes)] * bool(notes)],
        [*map(retell, warnings)],
        estimate_background(kind, file, settings),
    )
