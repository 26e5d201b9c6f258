"""Numbers of a sweep as people read them."""

import math
from typing import NamedTuple

from hayari.report.figures import with_interval, with_margin
from hayari.study.compare import Estimate
from hayari.study.sweep.benefits import as_label


class Scale(NamedTuple):
    """A share is shown in percent, and a change in it in percentage points."""

    name: str
    is_share: bool

    def cell(self, value: float, low: float = math.nan, high: float = math.nan) -> str:
        return with_margin(Estimate(value, low, high), 100 if self.is_share else 1)

    def level(self, value: float) -> str:
        return self.cell(value) + "%" * self.is_share

    def change(self, value: float, low: float = math.nan, high: float = math.nan) -> str:
        unit = " percentage points" * self.is_share
        return with_interval(Estimate(value, low, high), 100 if self.is_share else 1, unit)

    def heading(self, response: str) -> str:
        if response == "outcome":
            return self.name + ", %" * self.is_share
        return "benefit" + ", percentage points" * self.is_share


def scale_of(outcome: str) -> Scale:
    return Scale(
        outcome, outcome.partition(".")[0] in ("attack_rate", "efficacy", "died_out", "fired")
    )


def plain(value: float) -> str:
    return Scale("", False).cell(value)


def fixed(value: float, places: int) -> str:
    return f"{value:z.{places}f}" if math.isfinite(value) else "-"


def percent(share: float) -> str:
    """Only none reads as 0, and only all as 100."""
    if 0 < share < 0.005 or 0.995 <= share < 1 - 1e-12:
        return f"{min(max(100 * share, 0.1), 99.9):.1f}"
    return fixed(100 * share, 0)


def f_value(f: float) -> str:
    return f"{f:,.0f}" if 1000 <= f < math.inf else fixed(f, 1)


def p_value(p: float) -> str:
    return fixed(p, 4)


def setting(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else as_label(value)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def core_time(hours: float) -> str:
    if hours < 0.1:
        return f"{plain(hours * 3600)} core-seconds"
    return f"{plain(hours)} core-hours"
