"""Text and tables ready to show, on a terminal or on a page."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Grid:
    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""

    def numeric_columns(self) -> list[int]:
        columns = range(1, len(self.header))
        return [c for c in columns if all(row[c][:1] in "0123456789+-<>" for row in self.rows)]


class Assumption(NamedTuple):
    name: str
    value: str
    mark: str = ""  # A key of `background.MARKS`.
    note: str = ""


@dataclass(frozen=True)
class Background:
    """What a result rests on, and how to get it again. Only a report shows it."""

    sentences: list[str]
    assumptions: dict[str, list[Assumption]]  # By the title of their table.
    how: str  # Where to give the command.
    command: str
    seed: int | None = None


@dataclass(frozen=True)
class Summary:
    title: str
    sentences: list[str]
    grids: list[Grid]
    warnings: Sequence[str] = ()
    background: Background | None = None
