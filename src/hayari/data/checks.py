"""Signs that a series is not what the user takes it for."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hayari.data.intervals import show
from hayari.data.layout import row_list
from hayari.errors import InputError, quote

# New cases that rise this many times without one fall are hardly ever seen.
_TELLING_RUN = 15


def of_values(
    name: str, time: NDArray[Any], values: NDArray[np.float64], cumulative: bool
) -> list[str]:
    known = ~np.isnan(values)
    time, values = time[known], values[known]
    if not len(values):
        return [f"{quote(name)} has no values"]
    warnings = []
    if len(negative := np.flatnonzero(values < 0)):
        at = negative[0]
        warnings.append(
            f"{quote(name)} is negative ({values[at]:.12g}) at {show(time[at])}{_more(negative)}"
        )
    steps = np.diff(values)
    falls = np.flatnonzero((steps < 0) & (time[1:] > time[:-1]))
    if cumulative and len(falls):
        at = falls[0]
        warnings.append(
            f"the running total {quote(name)} falls from {values[at]:.12g} to "
            f"{values[at + 1]:.12g} at {show(time[at + 1])}{_more(falls)}"
        )
    if not cumulative and not len(falls) and (steps > 0).sum() >= _TELLING_RUN:
        warnings.append(never_falls(name))
    return warnings


def never_falls(name: str) -> str:
    return f"{quote(name)} never falls. If it is a running total, set `cumulative`."


def of_repeats(repeated: NDArray[Any], rows_of_first: NDArray[np.intp]) -> str:
    return (
        f"the time repeats at {show(repeated[0])} ({row_list(rows_of_first)}){_more(repeated)}. "
        'Choose rows with the option `where`, or add them up by setting `repeats` to "sum".'
    )


def of_overlaps(time: NDArray[Any], start: NDArray[Any], end: NDArray[Any]) -> list[str]:
    shared = (end[:-1] - start[1:]) / (end - start)[:-1]
    if not len(overlaps := np.flatnonzero((shared > 1e-6) & (time[1:] > time[:-1]))):
        return []
    return [
        f"a row's period overlaps the one before at {show(time[overlaps[0] + 1])}"
        f"{_more(overlaps)}. If the values are counts, set `period`."
    ]


def refuse_weeks_across_new_year(weeks: NDArray[np.float64], name: str) -> None:
    """Sorted, the weeks 36 to 52 and 1 to 20 of one season would put its end first."""
    known = np.unique(weeks[~np.isnan(weeks)])
    if known[0] == 1 and known[-1] in (52, 53):
        wraps = (abs(np.diff(weeks)) >= 51).any()
        if wraps or np.diff(known).max() > 8:
            raise InputError(
                "these weeks seem to run across a new year. Add a column of years or, if they "
                'are in order as they stand, set the option `time_as` to "number".',
                f"column {name}",
            )


def _more(found: NDArray[Any]) -> str:
    others = len(found) - 1
    return f" and at {others:,} other time{'s' * (others > 1)}" if others else ""
