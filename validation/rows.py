"""What a study hands back: figures set against their sources, and tables of findings."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from validation.expected import STANDARD_ERRORS, Expected

AGREES, DIFFERS, NOT_RERUN = "agrees", "**differs**", "not rerun"


class NotRerun(Exception):
    """Says why a figure cannot be had."""


class Noisy(NamedTuple):
    value: float
    error: float  # Its standard error.


def mean(values: pd.Series) -> Noisy:
    return Noisy(values.mean(), values.sem())


@dataclass(frozen=True)
class Options:
    data: Path | None = None
    workers: int | None = None

    def file(self, *names: str) -> Path:
        """The first of these public files that is in the folder of `--data`."""
        for path in (self.data / name for name in names) if self.data else ():
            if path.is_file():
                return path
        raise NotRerun(f"it needs `{names[0]}` in `--data`")


@dataclass
class Row:
    """A figure of Hayari's beside one from elsewhere.

    `found` is a number, a Noisy, several of either, or words; or a function that gives one of
    those, or raises NotRerun. A row has a `reason` if and only if it is known to differ.
    """

    figure: str
    expected: Expected
    found: Any
    reason: str = ""
    example: str = ""  # Where it is not the study's first.
    source: str = ""  # Where it is not the study's own.
    shown: str = field(init=False, default="")
    tolerance: str = field(init=False, default="")
    verdict: str = field(init=False)

    def __post_init__(self) -> None:
        try:
            found = self.found() if callable(self.found) else self.found
        except NotRerun as why:
            self.verdict, self.reason = NOT_RERUN, f"{why}."
        else:
            self.verdict = AGREES if self._compare(found) else DIFFERS

    def _compare(self, found: Any) -> bool:
        expected = self.expected
        self.tolerance = expected.tolerance
        if not expected.bounds:
            self.shown = found
            return bool(found == expected.text)
        several = isinstance(found, Iterable) and not isinstance(found, Noisy)
        parts = [
            p if isinstance(p, Noisy) else Noisy(p, 0) for p in (found if several else [found])
        ]
        self.shown = "; ".join(
            _show(part, decimals, expected)
            for part, decimals in zip(parts, expected.decimals, strict=True)
        )
        if any(part.error for part in parts):
            self.tolerance += f"{' by' if expected.is_strict else ', and'} {STANDARD_ERRORS} SE"
        return expected.admits([p.value for p in parts], [p.error for p in parts])

    @property
    def fault(self) -> str:
        both = f"{self.figure}: {self.shown} against {self.expected.text} ({self.tolerance})"
        if self.verdict == DIFFERS and not self.reason:
            return f"{both} differs, and no reason is given"
        if self.verdict == AGREES and self.reason:
            return f"{both} now agrees, so its reason must go"
        return ""


class Published(Row):
    """Against a figure or a claim in print."""


class Reference(Row):
    """Against an independent calculation, unless `source` says what else."""


def cannot(why: str) -> Callable[[], None]:
    def refuse() -> None:
        raise NotRerun(why)

    return refuse


@dataclass(frozen=True)
class Findings:
    """Figures that no source gives. `rows` may be a function, which may raise NotRerun."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]] | Callable[[], Sequence[Sequence[object]]]


@dataclass(frozen=True)
class Study:
    examples: tuple[str, ...]
    source: str
    rerun: Callable[[Options], Iterable[Row | Findings | str]]  # Text is a paragraph of method.

    @property
    def name(self) -> str:
        return self.examples[0]


def with_margin(value: float, margin: float, form: str = ".1f", scale: float = 1) -> str:
    return f"{value * scale:{form}} ±{margin * scale:{form.lstrip('+')}}"


def _show(part: Noisy, decimals: int, expected: Expected) -> str:
    """With as many decimals as the source has, and three significant digits at least."""
    scale, unit = (100, "%") if expected.is_percent else (1, "")
    value, error = part.value * scale, part.error * scale
    if math.isfinite(value) and not math.isclose(value, round(value, decimals), abs_tol=1e-5):
        decimals = max(decimals, 2 - math.floor(math.log10(abs(value))))
    is_year = 1900 < value < 2100 and "," not in expected.text
    text = f"{value:z{'' if is_year else ','}.{decimals}f}{unit}"
    return f"{text} (SE {error:.2g})" if error else text
