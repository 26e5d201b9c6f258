"""Read one sheet of an Excel workbook."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from hayari.data.cells import key
from hayari.data.grid import (
    MAX_UNPACKED_BYTES,
    Grid,
    as_text,
    require_size,
    require_unpacked_size,
)
from hayari.errors import InputError, quote, suggest

_FILLED_CELL = re.compile(rb'[<:]c (?:[^>]*? )?r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')
_SHARED_STRING_USE = re.compile(rb't="s"[^>]*>\s*<(?:\w+:)?v>(\d{1,9})<')
_CHUNK = 1 << 22


def read_workbook(content: bytes, sheet: str | None) -> Grid:
    try:
        if content.startswith(b"PK"):
            _require_small(zipfile.ZipFile(io.BytesIO(content)))
        return _read_sheet(CalamineWorkbook.from_filelike(io.BytesIO(content)), sheet)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError(
            "this workbook is damaged or has a password. Save it again as .xlsx or CSV."
        ) from None


def _read_sheet(book: CalamineWorkbook, wanted: str | None) -> Grid:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    elif not (names := [sheet.name for sheet in sheets if key(sheet.name) == key(wanted)]):
        raise InputError(f"unknown sheet {quote(wanted)}. {suggest(wanted, book.sheet_names)}")
    filled = [sheet for sheet in map(book.get_sheet_by_name, names) if sheet.height]
    # A cover sheet of notes has one column, and does not compete with a table.
    tables = [sheet for sheet in filled if sheet.width > 1 and sheet.height > 1] or filled
    if not tables:
        raise InputError("the workbook is empty" if wanted is None else "the sheet is empty")
    if len(tables) > 1:
        raise InputError(
            f"several sheets hold tables: {', '.join(quote(sheet.name) for sheet in tables[:12])}. "
            "Choose one with the option `sheet`, or save it as a file of its own."
        )
    rows = tables[0].to_python(skip_empty_area=False)
    cells = np.array([as_text(cell) for row in rows for cell in row], dtype=object)
    return Grid(cells.reshape(len(rows), -1), f"Excel, sheet {quote(tables[0].name)}")


def _require_small(archive: zipfile.ZipFile) -> None:
    """Measure an .xlsx first: calamine fills in every cell up to the farthest one, in memory."""
    names = archive.namelist()
    if "xl/workbook.xml" not in names:
        raise InputError("this is an archive, not an .xlsx workbook. Save it as .xlsx or CSV.")
    require_unpacked_size(sum(member.file_size for member in archive.infolist()))
    sheets = [name for name in names if re.fullmatch(r"xl/worksheets/[^/]+", name)]
    cells = 0
    for name in sheets:
        height = width = 0
        for chunk in _whole_rows(archive, name):
            if found := _FILLED_CELL.findall(chunk):
                width = max(width, *map(_column_number, {letters for letters, _ in found}))
                height = max(height, *map(int, {row for _, row in found}))
                require_size(height, cells + height * width)
        cells += height * width
    if "xl/sharedStrings.xml" in names:
        # A text is stored once, however many cells hold it.
        sizes = [len(text) for text in archive.read("xl/sharedStrings.xml").split(b"</si>")]
        if max(sizes) * cells > MAX_UNPACKED_BYTES:
            chunks = (chunk for name in sheets for chunk in _whole_rows(archive, name))
            uses = (int(use) for chunk in chunks for use in _SHARED_STRING_USE.findall(chunk))
            require_unpacked_size(sum(sizes[use] for use in uses if use < len(sizes)))


def _whole_rows(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    rest = b""
    with archive.open(name) as member:
        while chunk := member.read(_CHUNK):
            rows, _, rest = (rest + chunk).rpartition(b"row>")
            yield rows
    yield rest


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
