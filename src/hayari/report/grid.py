"""Text and tables ready to show, on a terminal or on a page."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Grid:
    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""


@dataclass(frozen=True)
class Summary:
    title: str
    sentences: list[str]
    grids: list[Grid]
