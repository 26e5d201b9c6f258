"""The one way in for every table: named columns, read as text, numbers or times."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hayari.data.delimited import read_delimited
from hayari.data.grid import MAX_BYTES, Cells, Grid
from hayari.data.layout import Layout, find_layout
from hayari.data.numbers import CellError, find_decimal_mark, read_numbers
from hayari.data.text import read_bytes
from hayari.errors import InputError, in_file, quote

_SAMPLE_CELLS = 20_000


def read_table(path: str | Path) -> "Table":
    """Read a CSV, TSV, Excel or Parquet file. Its content says which, not its name."""
    with in_file(str(path)):
        grid = _read_grid(read_bytes(Path(path), MAX_BYTES), None)
        return Table(str(path), grid, find_layout(grid))


def _read_grid(content: bytes, sheet: str | None) -> Grid:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from hayari.data.workbook import read_workbook

        return read_workbook(content, sheet)
    if content.startswith(b"PAR1\x15"):
        from hayari.data.parquet import read_parquet

        return read_parquet(content)
    return read_delimited(content)


class Table:
    def __init__(self, file: str, grid: Grid, layout: Layout) -> None:
        self.file = file
        self.headings = layout.headings
        self.names = [" ".join(parts) or f"column {i + 1}" for i, parts in enumerate(self.headings)]
        self.rows = layout.rows
        self._cells = layout.cells
        self._separator = grid.separator

    def cells(self, column: int) -> Cells:
        return self._cells[:, column]

    def numbers(self, column: int) -> NDArray[np.float64]:
        cells = self.cells(column)
        distinct = dict.fromkeys(cells)
        with self._placing(column):
            mark = find_decimal_mark(distinct, self._cells.flat[:_SAMPLE_CELLS], self._separator)
            numbers = read_numbers(distinct, mark)
        return np.fromiter(map(numbers.__getitem__, cells), np.float64, len(cells))

    def error(self, cause: str, at: int, column: int) -> InputError:
        place = f"row {self.rows[at]}, column {quote(self.names[column])}"
        return InputError(cause, place, self.file)

    @contextmanager
    def _placing(self, column: int) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            at = int((self.cells(column) == error.cell).argmax())
            raise self.error(error.cause, at, column) from None
