"""Numbers with labels: a contact matrix, or a population by age band."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from hayari.data.cells import MONTHS, is_missing, is_number, is_total, key, plain
from hayari.data.grid import SAMPLE_ROWS
from hayari.data.table import Table, read_table
from hayari.errors import InputError, quote

MAX_LABELS = 2000
_BAND = re.compile(r"(\d+)(?:(?:-|~|〜|to)(\d+)|(\+))?")
_MONTHS = [month[:3] for month in MONTHS]


def read_matrix(path: str | Path) -> dict[str, dict[str, float]]:
    """`matrix[row][column]`, in the file's order."""
    table = read_table(path)
    numeric, textual = _columns(table)
    headings = {key(parts[-1]) for parts in table.headings if parts}
    matching = [column for column in textual if key(table.cells(column)[0]) in headings]
    first = matching[0] if matching else min(numeric + textual)
    columns = [column for column in numeric if column != first]
    if not columns or not all(table.headings[column] for column in columns):
        raise InputError(
            "a matrix needs a label above each column and at the start of each row", file=table.file
        )
    rows = _row_labels(table, first)
    places = [f"column {column + 1}" for column in columns]
    names = _labels([table.headings[column][-1] for column in columns], places, table.file)
    spelling = {key(label): label for label in rows.values()}
    numbers = {
        spelling.get(key(name), name): _numbers(table, columns[at], rows)
        for at, name in names.items()
    }
    if first in numeric and not numbers.keys() & rows.values():
        raise InputError("the rows need labels, in the first column", file=table.file)
    return {row: {name: column[row] for name, column in numbers.items()} for row in rows.values()}


def read_values(path: str | Path) -> dict[str, float]:
    """A column of labels and a column of numbers, in the file's order."""
    table = read_table(path)
    numeric, textual = _columns(table)
    if len(numeric) == 1 and textual:
        labels, values = textual[0], numeric[0]
    elif len(table.names) == 2 or (len(numeric) == 2 and all(c > numeric[1] for c in textual)):
        labels, values = sorted(numeric + textual)[:2]
    else:
        found = ", ".join(map(quote, table.names[:8]))
        cause = f"expected a column of labels and one column of numbers, but found {found}"
        raise InputError(cause, file=table.file)
    return _numbers(table, values, _row_labels(table, labels))


def _columns(table: Table) -> tuple[list[int], list[int]]:
    """Those of numbers and those of text, without the row numbers that R and pandas add."""
    if max(len(table), len(table.names)) > MAX_LABELS:
        cause = f"there are more rows or columns than the limit of {MAX_LABELS:,}"
        raise InputError(cause, file=table.file)
    numeric: list[int] = []
    textual: list[int] = []
    for column in range(len(table.names)):
        cells = [cell for cell in table.cells(column)[:SAMPLE_ROWS] if not is_missing(cell)]
        is_numeric = 2 * sum(map(is_number, cells)) >= len(cells)
        (numeric if is_numeric else textual).append(column)
    counted = [str(number) for number in range(len(table) + 1)]
    numbered = not table.headings[0] and list(table.cells(0)) in (counted[:-1], counted[1:])
    return (numeric[1:] if numbered and 1 in textual and len(numeric) > 1 else numeric), textual


def _row_labels(table: Table, column: int) -> dict[int, str]:
    return _labels(
        list(table.cells(column)), [f"row {row}" for row in table.rows(column)], table.file
    )


def _numbers(table: Table, column: int, rows: dict[int, str]) -> dict[str, float]:
    numbers = table.numbers(column)
    for at in rows:
        if math.isnan(numbers[at]):
            raise table.error("a number is missing. Write 0 if there are none.", at, column)
    return {label: float(numbers[at]) for at, label in rows.items()}


def _labels(cells: Sequence[str], places: Sequence[str], file: str) -> dict[int, str]:
    """The labels by position, without totals, and with each range spelt like "5-9"."""
    bands = [band for cell in cells if (band := _band(cell)) and not _bands_behind(cell)]
    ends = {int(band[2] or band[1]) for band in bands}
    ends |= {high for cell in cells for _, high in _bands_behind(cell)}
    labels: dict[int, str] = {}
    seen = set()
    for at, cell in enumerate(cells):
        if is_total(cell) and len(cells) > 1:
            continue
        if not cell:
            raise InputError("the label is missing", places[at], file)
        label = " ".join(cell.split())
        if bands and (behind := _bands_behind(cell)):
            fitting = [(low, high) for low, high in behind if low - 1 in ends]
            if len(fitting) != 1:
                raise InputError(
                    f"the label {quote(cell)} looks like a range that a spreadsheet turned into "
                    "a date. Format the labels as text and type it again.",
                    places[at],
                    file,
                )
            label = "{}-{}".format(*fitting[0])
        elif band := _band(cell):
            label = f"{band[1]}-{band[2]}" if band[2] else band[0]
        if key(label) in seen:
            raise InputError(f"the label {quote(label)} is there twice", places[at], file)
        seen.add(key(label))
        labels[at] = label
    return labels


def _band(cell: str) -> re.Match[str] | None:
    text = key(cell).removeprefix("'").replace("歳", "").replace("以上", "+")
    return _BAND.fullmatch(text) if len(text) < 20 else None


def _bands_behind(cell: str) -> list[tuple[int, int]]:
    """The ranges that Excel would turn into this date: 5-9 into 9 May, 10-14 into October 2014."""
    text = plain(cell).removesuffix(" 00:00:00")
    numbers = [int(number) for number in re.findall(r"\d{1,4}", text)]
    named = re.fullmatch(r"(?:\d\d?[-. ]+)?([a-z]{3})(?:[-. ]+\d{1,4})?", text)
    if named and named[1] in _MONTHS and len(numbers) == 1:
        pairs = [(_MONTHS.index(named[1]) + 1, numbers[0] % 100)]
    elif re.fullmatch(r"\d\d?月\d\d?日|\d{4}年\d\d?月", text):
        pairs = [(numbers[0] % 100, numbers[1])]
    elif re.fullmatch(r"\d{4}([-/.]\d\d?){2}|(\d\d?[-/.]){2}\d{4}", text):
        low, high, year = sorted(numbers)
        pairs = [(low, high), (high, year % 100)] if low == 1 else [(low, high)]
    else:
        return []
    return [(min(pair), max(pair)) for pair in pairs]
