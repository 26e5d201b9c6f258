"""Japan's IDWR files, whose layouts are not plain tables, reshaped into plain tables."""

import re

import numpy as np

from hayari.data.cells import plain
from hayari.data.grid import Cells, Grid, require_size
from hayari.data.layout import Layout, spread
from hayari.errors import InputError, quote

_HEAD_ROWS = 60
_WEEK_OF_REPORT = re.compile(r"(\d{4})年第?(\d\d?)週")
_ZERO_NOTE = "a dash is read as 0, as the IDWR means it"


def idwr_layout(grid: Grid) -> Layout | None:
    """The table in an IDWR weekly or trend file, or None if this is neither."""
    rows = np.flatnonzero((grid.cells[: 100 * _HEAD_ROWS] != "").any(axis=1))
    if not len(rows):
        return None
    cells = grid.cells[:, (grid.cells[rows] != "").any(axis=0)]
    for at, row in enumerate(rows[:_HEAD_ROWS] if cells.shape[1] > 2 else ()):
        if _is_week_header(cells[row]):
            return _trend(cells)
        if at > 1 and [plain(cell) for cell in cells[row, :2]] == ["", "報告"]:
            titles = map(plain, cells[rows[: at - 1], :3].ravel().tolist())
            if week := next(filter(None, map(_WEEK_OF_REPORT.match, titles)), None):
                return _weekly(cells, [rows[at - 1], row], f"{week[1]}-W{week[2]:0>2}")
    return None


def _weekly(cells: Cells, header: list[int], week: str) -> Layout:
    """A row for the nation and each prefecture; two columns for each disease."""
    body = np.flatnonzero((cells[:, 1:] != "").any(axis=1))
    body = body[body > header[-1]]
    if not len(body):
        raise InputError("the table has no rows of data")
    data = np.column_stack([np.full(len(body), week, dtype=object), _with_zeros(cells[body])])
    headings = [("week",), ("prefecture",), *spread(cells[header])[1:]]
    rows = np.broadcast_to(body[:, None] + 1, data.shape)
    return Layout(headings, data, rows, [f"the IDWR weekly table for {week}", _ZERO_NOTE])


def _trend(cells: Cells) -> Layout:
    """A block for each disease, with a row a year and a column a week."""
    diseases: dict[str, dict[tuple[int, int], str]] = {}
    row_of: dict[tuple[str, int], int] = {}
    title, weeks = "", []
    for row, line in enumerate(_with_zeros(cells), 1):
        if _is_week_header(line):
            if title in diseases:
                raise InputError(f"the block {quote(title)} is there twice", f"row {row}")
            weeks = [(i, int(plain(c)[:-1])) for i, c in enumerate(line) if _is_week(c)]
            block = diseases[title] = {}
        elif weeks and (found := re.fullmatch(r"(\d\d|\d{4})年?", plain(line[0]))):
            year = int(found[1])
            year += 0 if year > 99 else 2000 if year < 69 else 1900
            if (year, 1) in block:
                raise InputError(f"the year {year} is twice in its block", f"row {row}")
            block.update({(year, week): line[i] for i, week in weeks})
            row_of[next(reversed(diseases)), year] = row
        elif weeks and any(line[i] for i, _ in weeks):
            raise InputError(f'expected a year such as "19年", not {quote(line[0])}', f"row {row}")
        elif line[0]:
            title = line[0]
    times = sorted({time for block in diseases.values() for time, cell in block.items() if cell})
    if not times:
        raise InputError("the table has no rows of data")
    require_size(len(times), len(times) * len(diseases), len(diseases))
    data = [[*map(str, t), *(block.get(t, "") for block in diseases.values())] for t in times]
    rows = np.array([[row_of.get((name, year), 0) for name in diseases] for year, _ in times])
    return Layout(
        [("year",), ("week",), *((name or "value",) for name in diseases)],
        np.array(data, dtype=object),
        np.column_stack([rows.max(axis=1), rows.max(axis=1), rows]),
        ["the IDWR trend table, with a column for each disease", _ZERO_NOTE],
    )


def _is_week(cell: str) -> bool:
    return re.fullmatch(r"\d\d?週", plain(cell)) is not None


def _is_week_header(line: Cells) -> bool:
    return not line[0] and [plain(cell) for cell in line[1:3]] == ["1週", "2週"]


def _with_zeros(cells: Cells) -> Cells:
    return np.where(np.isin(cells, ["-", "－", "−", "–"]), "0", cells)
