"""Which of a table's columns make up a series."""

import re
from collections.abc import Mapping
from itertools import filterfalse, islice

from hayari.data.cells import is_missing, is_value, key, plain
from hayari.data.dates import LONGEST_TIME
from hayari.data.grid import SAMPLE_ROWS
from hayari.data.options import SeriesOptions, listed
from hayari.data.table import Table
from hayari.data.times import role
from hayari.errors import InputError, quote, require_known

_TIME_COLUMNS = ("time", "start", "end")
_DATE = re.compile(r"\d[-/.]\d+[-/.]\d|[年月]\s*第?\d|\d-?w\d|\d.*[a-z]{3}|[a-z]{3}.*\d{4}")


def time_columns(table: Table, options: SeriesOptions) -> list[int]:
    """One column, or a year's followed by finer ones."""
    roles: dict[str | None, list[int]] = {}
    for column, name in enumerate(table.names):
        if holds_values(table, column):
            kind = "date" if _holds_dates(table, column) else role(name)
            roles.setdefault(kind, []).append(column)
    columns = [table.find(name) for name in listed(options.time)] or _usual(table, roles)
    if len(columns) > 3:
        raise InputError("expected one column, or a year's and one or two finer ones", "time")
    finer = role(table.names[columns[0]])
    if len(columns) == 1 and finer in ("week", "month") and options.time_as != "number":
        # Alone, week 1 of the next year would come before week 52.
        years = [column for column in roles.get("year", []) if column != columns[0]]
        sample = _sample(table, columns[0])
        if len(years) == 1 and all(len(cell) <= 4 for cell in filter(is_value, sample)):
            return [years[0], columns[0]]
    order = ["year", "month", "week", "day"]
    named = [role(table.names[column]) or "" for column in columns]
    if len(columns) > 1 and set(named) <= set(order):
        return sorted(columns, key=lambda column: order.index(named[columns.index(column)]))
    return columns


def value_columns(table: Table, options: SeriesOptions, taken: list[int]) -> dict[str, list[int]]:
    """For each series, the columns that add up to it."""
    if isinstance(options.values, Mapping):
        named = {name: listed(parts) for name, parts in options.values.items()}
    else:
        named = {name: [name] for name in listed(options.values)}
    series = {name: [table.find(part) for part in parts] for name, parts in named.items()}
    if not series:
        series = {
            name: [table.find(name)]
            for column, name in enumerate(table.names)
            if column not in taken
            and (table.headings[column] or not any(table.headings))
            and key(name) not in (*_TIME_COLUMNS, "year", "month", "week", "day")
            and holds_values(table, column)
            and not _holds_dates(table, column)
        }
    if not series:
        raise InputError(
            "found no column of numbers. Name one with the option `values` or, if each row is "
            "one case, set `count`."
        )
    for name, columns in series.items():
        if name in _TIME_COLUMNS:
            raise InputError(f"a series cannot be called {quote(name)}", "values")
        if not columns or len(set(columns)) < len(columns):
            raise InputError(f"{quote(name)} must add up one or more different columns", "values")
    return series


def running_totals(series: Mapping[str, list[int]], options: SeriesOptions) -> list[str]:
    if isinstance(options.cumulative, bool):
        return list(series) if options.cumulative else []
    names = listed(options.cumulative)
    spelling = {key(name): name for name in series}
    for name in names:
        require_known(spelling.get(key(name), name), series, "series", "cumulative")
    return [name if name in series else spelling[key(name)] for name in names]


def _usual(table: Table, roles: dict[str | None, list[int]]) -> list[int]:
    for wanted in (
        *(("date",), ("year", "month", "day"), ("year", "week"), ("year", "month")),
        *(("day",), ("week",), ("time",), ("month",), ("year",)),
    ):
        found = [roles.get(name, []) for name in wanted]
        # A day of the month, with no year, is not a count of days.
        if all(found) and not (wanted in (("day",), ("month",)) and {"day", "month"} <= set(roles)):
            if rivals := next((columns for columns in found if len(columns) > 1), None):
                names = " or ".join(quote(table.names[column]) for column in rivals[:6])
                raise InputError(f"the time could be {names}. Choose with the option `time`.")
            return [columns[0] for columns in found]
    raise InputError(
        f"found no column of times among {', '.join(map(quote, table.names[:12]))}. "
        "Name one with the option `time`."
    )


def _sample(table: Table, column: int) -> list[str]:
    return list(islice(filterfalse(is_missing, table.cells(column)), SAMPLE_ROWS))


def holds_values(table: Table, column: int) -> bool:
    sample = _sample(table, column)
    return 2 * sum(map(is_value, sample)) >= max(1, len(sample))


def _holds_dates(table: Table, column: int) -> bool:
    sample = [plain(cell[:LONGEST_TIME]) for cell in _sample(table, column)]
    dated = [c for c in sample if _DATE.search(c) and not re.fullmatch(r"\d{1,3}(\.\d{3})+", c)]
    return 2 * len(dated) > len(sample)
