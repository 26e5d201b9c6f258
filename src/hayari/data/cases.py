"""Find the columns of cases in a table, and tell running totals from new cases."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hayari.data import checks
from hayari.data.cells import key
from hayari.data.choose import time_columns, value_columns
from hayari.data.options import SeriesOptions
from hayari.data.series import Series, series_of
from hayari.data.table import Table
from hayari.data.times import role
from hayari.errors import InputError, quote

_CASES = re.compile(r"case|incid|confirmed|infect|^count$|^i$|患者|報告|感染者|陽性|症例|発症")
_NOT_CASES = re.compile(r"rate|percent|%|per\d|permillion|smooth|average|fatal|death|率|死")
_TOTAL = re.compile(r"^cum(?!b)|cumul|cum$|runningtotal|累計|累積")
_NEW = re.compile(r"new(case|confirmed|infect|pos|report|$)|daily|weekly|incid|新規")
_DAYS_IN = {"week": 7.0, "month": 365.25 / 12, "year": 365.25}


@dataclass(frozen=True)
class Cases:
    series: Series
    options: SeriesOptions  # As they were settled.
    days_per_unit: float  # Of times that are plain numbers.


def find_cases(table: Table, options: SeriesOptions, cumulative_is_given: bool) -> Cases:
    """Settle what the user left open, and refuse to guess where the table has two readings."""
    notes = []
    times = time_columns(table, options)
    if not (options.values or options.count):
        names = list(value_columns(table, options, [*times, *map(table.find, options.where)]))
        chosen = _named_as_cases(names)
        options = replace(options, values=chosen)
        if len(chosen) < len(names):
            notes.append(f"cases from {_listed(chosen)}; `values` chooses other columns")
    series = series_of(table, options)
    if not (cumulative_is_given or options.count) and (totals := _running_totals(series)):
        notes.append(f"running totals, going by the name: {_listed(totals)}")
        options = replace(options, cumulative=totals)
        series = series_of(table, options)

    days = 1.0
    if series.unit == "number":
        name = table.names[times[0]]
        unit = "hour" if "hour" in key(name) else role(name) or ""
        days = (_DAYS_IN | {"hour": 1 / 24}).get(unit, 1.0)
        notes.append(f"{quote(name)} is taken to count {unit if days != 1 else 'day'}s")
    settled = set(map(checks.never_falls, table.names)) if cumulative_is_given else set()
    warnings = [warning for warning in series.warnings if warning not in settled]
    if options.count == "week":
        warnings.append("If the list starts or ends within a week, that week's count is too low.")
    series = replace(series, notes=(*series.notes, *notes), warnings=tuple(warnings))
    return Cases(series, options, days)


def _named_as_cases(names: list[str]) -> list[str]:
    if len(names) == 1:
        return names
    chosen = [n for n in names if _CASES.search(key(n)) and not _NOT_CASES.search(key(n))]
    if not chosen:
        raise InputError(
            f"the cases could be in any of {_listed(names)}. Choose with the option `values` or, "
            "if each row is one case, set `count`."
        )
    new = [name for name in chosen if _NEW.search(key(name))]
    return new or [name for name in chosen if not _TOTAL.search(key(name))] or chosen


def _running_totals(series: Series) -> list[str]:
    totals = []
    for name in series.names:
        rises = _keeps_rising(series.table[name].dropna().to_numpy())
        if _TOTAL.search(key(name)):
            totals.append(name)
        elif rises and series.table["time"].is_unique and not _NEW.search(key(name)):
            raise InputError(
                f"{quote(name)} hardly ever falls, so it could be a running total or new cases "
                "that grow. Say which with the option `cumulative` (or --no-cumulative; in "
                "Python, cumulative=False)."
            )
    return totals


def _keeps_rising(values: NDArray[np.float64]) -> bool:
    """As a running total does, with room for a few revisions."""
    steps = np.diff(values)
    rises, falls = steps[steps > 0], steps[steps < 0]
    return len(rises) >= 2 and 4 * len(falls) <= len(rises) and -3 * falls.sum() <= rises.sum()


def _listed(names: list[str]) -> str:
    return ", ".join(map(quote, names[:12])) + ", ..." * (len(names) > 12)
