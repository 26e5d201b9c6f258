"""Time series from a table, as fitting, estimation and forecasting take them."""

import re
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hayari.data import checks
from hayari.data.cells import is_total, key
from hayari.data.choose import running_totals, time_columns, value_columns
from hayari.data.dates import Unit
from hayari.data.grid import MAX_ROWS, as_text
from hayari.data.intervals import in_range, intervals, show
from hayari.data.layout import row_list
from hayari.data.options import SeriesOptions
from hayari.data.table import FRAME, Source, Table, read_table
from hayari.data.times import Times, role
from hayari.errors import InputError, in_file, quote


@dataclass(frozen=True)
class Series:
    """Observations in order of time.

    `table` has the columns `time`, `start` and `end`, then one for each series, with NaN where
    a value is missing. If `unit` is "number" the times are floats and a row covers `(start, end]`.
    Otherwise they are timestamps, a row covers `[start, end)`, and `time` is the first day of
    the day, week, month or year that labels it.

    The last three fields say what the series are of. A result of 0.1.0 did not store them.
    """

    table: pd.DataFrame
    unit: Unit
    cumulative: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    file: str = ""  # Without its folder. Empty for a DataFrame.
    columns: dict[str, list[str]] = field(default_factory=dict)  # Those added up in each series.
    where: dict[str, list[str]] = field(default_factory=dict)  # As the file spells them.

    @property
    def names(self) -> list[str]:
        return list(self.table.columns[3:])


def read_series(source: Source, options: SeriesOptions | None = None) -> Series:
    options = options or SeriesOptions()
    return series_of(read_table(source, options), options)


def series_of(table: Table, options: SeriesOptions) -> Series:
    with in_file(table.file):
        return _Reader(table, options).read()


class _Reader:
    """Narrows the table step by step, and keeps what there is to say about each step."""

    def __init__(self, table: Table, options: SeriesOptions) -> None:
        self.table = table
        self.options = options
        self.notes = table.notes
        self.warnings = table.warnings
        self.columns: dict[str, list[str]] = {}
        self.where: dict[str, list[str]] = {}

    def read(self) -> Series:
        self._select_rows()
        columns = time_columns(self.table, self.options)
        times = self._read_times(columns)
        if self.options.count:
            return self._count(times, columns[0])
        taken = [*columns, *map(self.table.find, self.options.where)]
        return self._values(times, columns[0], value_columns(self.table, self.options, taken))

    def _select_rows(self) -> None:
        for column, given in self.options.where.items():
            values = given if isinstance(given, list | tuple) else [given]
            wanted = [as_text(value) for value in values]
            if not wanted:
                raise InputError(f"no value is given for {quote(column)}", "where")
            if len(blank := self.table.rows(column)[self.table.cells(column) == ""]):
                self.warnings.append(f"{row_list(blank)}: left out, as {quote(column)} is empty")
            self.table = self.table.where(column, wanted)
            spelt = {key(cell): cell for cell in dict.fromkeys(self.table.cells(column))}
            self.where[self.table.names[self.table.find(column)]] = list(spelt.values())
            self.notes.append(f"only where {column} is {' or '.join(wanted)}")

    def _read_times(self, columns: list[int]) -> Times:
        totals = np.zeros(len(self.table), dtype=bool)
        for column in {0, *columns}:
            cells = self.table.cells(column)
            words = list(filter(is_total, set(cells[cells >= "A"])))
            blank = column in columns or self.table.cells(columns[0]) == ""
            totals |= np.isin(cells, words) & blank
        if totals.any():
            self.notes.append(f"totals skipped: {row_list(self.table.rows()[totals])}")
            self.table = self.table.select(~totals)
        times = self.table.times(*columns)
        names = " and ".join(quote(self.table.names[column]) for column in columns)
        if np.isnan(times.values).all():
            raise InputError("no row has a time", f"column {names}")
        self.notes.append(f"time from {names}: {times.description}")
        if times.unit == "week":
            # `since`, `until` and a count by week follow the file's own calendar.
            self.options = replace(self.options, weeks=times.weeks)
        ending = times.unit == "day" and re.search("(week|period)(end|ending)", key(names))
        if ending and not (self.options.label or self.options.count):
            self.options = replace(self.options, label="end")
        by_week = times.unit == "number" and role(names.strip('"')) == "week"
        if by_week and self.options.time_as is None:
            checks.refuse_weeks_across_new_year(times.values, names)
        return times

    def _count(self, times: Times, column: int) -> Series:
        """A line list: each row is one case."""
        undated = np.isnan(times.values)
        if undated.any():
            rows = row_list(self.table.rows(column)[undated])
            self.warnings.append(f"{rows}: not counted, for want of a time")
        time, unit = times.values[~undated], times.unit
        by = self.options.count
        if unit not in (by, "day") and (unit, by) != ("number", "day"):
            raise InputError(f"times that are {unit}s cannot be counted by {by}", "count")
        step = 7 if by == "week" else 1
        days = np.ceil(time) if unit == "number" else time.astype(np.int64)
        first, last = days.min(), days.max()
        if by == "week":
            weekday = 3 if self.options.weeks == "mmwr" else 4  # Day 0 was a Thursday.
            first -= (first - weekday) % 7
            unit = "week"
        if (last - first) / step >= MAX_ROWS:
            raise InputError(f"the times span more than {MAX_ROWS:,} {by}s", "count")
        counts = np.bincount(((days - first) // step).astype(np.intp))
        labels = (first + step * np.arange(len(counts))).astype(time.dtype)
        self.notes.append(f"{len(time):,} rows counted by {by}")
        keep = in_range(labels, unit, self.options)
        return self._finish(labels, unit, {"count": counts.astype(float)}, [], keep)

    def _values(self, times: Times, time_column: int, series: dict[str, list[int]]) -> Series:
        totals = running_totals(series, self.options)
        self.columns = {name: [self.table.names[c] for c in some] for name, some in series.items()}
        used = list(dict.fromkeys(column for columns in series.values() for column in columns))
        frame = pd.DataFrame({column: self.table.numbers(column) for column in used})
        undated = np.isnan(times.values)
        if (lost := undated & frame.notna().any(axis=1).to_numpy()).any():
            raise self.table.error("the time is missing", int(lost.argmax()), time_column)
        frame = frame[~undated].set_axis(pd.Index(times.values[~undated]))
        # Values break ties, so that the order of the file's rows never shows.
        frame = frame.iloc[np.lexsort([*frame.to_numpy().T, frame.index.to_numpy()])]
        frame = self._settle_repeats(frame, times)
        time = frame.index.to_numpy().astype(times.values.dtype)

        keep = in_range(time, times.unit, self.options)
        cumulative = {column for name in totals for column in series[name]}
        for column in used:
            name, values = self.table.names[column], frame[column].to_numpy()
            self.warnings += checks.of_values(name, time[keep], values[keep], column in cumulative)
        if self.options.carry_forward:
            keep &= frame.notna().any(axis=1).to_numpy()
            self.notes.append("running totals carried forward, and 0 before their first report")
        values_of = {}
        for name, columns in series.items():
            parts = frame[columns]
            if self.options.carry_forward and name in totals:
                parts = parts.ffill().fillna(0)
            values_of[name] = parts.to_numpy().sum(axis=1)
        return self._finish(time, times.unit, values_of, totals, keep)

    def _settle_repeats(self, frame: pd.DataFrame, times: Times) -> pd.DataFrame:
        if frame.index.is_unique:
            return frame
        if self.options.repeats == "sum":
            sizes = frame.groupby(level=0).size()
            self.notes.append("rows with the same time added up")
            if sizes.min() < sizes.max():
                self.warnings.append(
                    f"the sums are of unequal numbers of rows: {sizes.min()} at "
                    f"{show(sizes.idxmin())} and {sizes.max()} at {show(sizes.idxmax())}"
                )
            return frame.groupby(level=0).sum().mask(frame.isna().groupby(level=0).any())
        repeated = frame.index[frame.index.duplicated()].unique().to_numpy()
        repeated = repeated.astype(times.values.dtype)
        if not self.options.carry_forward:
            repeated = repeated[in_range(repeated, times.unit, self.options)]
        if len(repeated):
            message = checks.of_repeats(repeated, self.table.rows()[times.values == repeated[0]])
            if self.options.carry_forward:
                raise InputError(message)
            self.warnings.append(message)
        return frame

    def _finish(
        self,
        time: NDArray[Any],
        unit: Unit,
        values: dict[str, NDArray[np.float64]],
        totals: list[str],
        keep: NDArray[np.bool_],
    ) -> Series:
        if not keep.any():
            raise InputError(
                "no row with a value lies between `since` and `until`. "
                f"The times run from {show(time[0])} to {show(time[-1])}."
            )
        period = self.options.period
        if period is None and unit == "day" and (self.options.count or len(totals) == len(values)):
            period = 1  # A running total stands at the end of its day, however far off the next is.
        start, end, covers = intervals(time, unit, period, self.options.label)
        if len(totals) < len(values):
            self.warnings += checks.of_overlaps(time[keep], start[keep], end[keep])
        columns = {"time": time, "start": start, "end": end} | values
        table = pd.DataFrame({name: column[keep] for name, column in columns.items()})
        first, last = time[keep][[0, -1]]
        self.notes.append(f"rows: {len(table):,}, from {show(first)} to {show(last)}; {covers}")
        for name in values:
            if missing := int(table[name].isna().sum()):
                self.notes.append(f"{quote(name)} is missing in {missing:,} of them")
        said = tuple(self.notes), tuple(self.warnings)
        file = "" if self.table.file == FRAME else PurePath(self.table.file).name
        return Series(table, unit, tuple(totals), *said, file, self.columns, self.where)
