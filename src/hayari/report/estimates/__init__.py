"""An estimator's result in words, from its tables alone."""

from pathlib import PurePath
from typing import Any

import pandas as pd

from hayari.report.estimates import growth, isolation, rt
from hayari.report.grid import Grid, Summary

_KINDS = {
    "growth": ("Growth", growth.describe),
    "rt": ("Rt", rt.describe),
    "isolation": ("Isolation", isolation.describe),
}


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
    for heading, lines in (("Warnings", warnings), ("How the data were read", notes)):
        if lines:
            grids.append(Grid(heading, [""], [[line] for line in lines]))
    return Summary(f"{title}: {PurePath(source).name}", sentences, grids)
