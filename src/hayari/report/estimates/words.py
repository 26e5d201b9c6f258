"""Estimates and settings as people read them."""

import math
from collections.abc import Iterable
from typing import Any

from hayari.report.figures import with_ends, with_named_ends
from hayari.report.language import say


def figure(value: float, scale: float = 1) -> str:
    """Three significant digits, or whole percentages when `scale` is 100."""
    if math.isinf(value):
        return say("infinity")
    if scale == 100:
        percent = 100 * value
        return f"{percent:z.{int(99 < round(percent, 1) < 100)}f}%"
    if abs(value) < 1e-9:
        return "0"
    places = 2 - math.floor(math.log10(abs(value)))
    return f"{value:.3g}" if abs(value) >= 1e9 else f"{value:z,.{min(max(places, 0), 6)}f}"


def cell(interval: Iterable[float], scale: float = 1) -> str:
    return with_ends(*(figure(number, scale) for number in interval))


def phrase(interval: Iterable[float], unit: str = "", scale: float = 1) -> str:
    value, low, high = (figure(number, scale) for number in interval)
    return with_named_ends(value + unit, low, high)


def in_days(interval: Iterable[float]) -> str:
    return phrase(interval, say(" days"))


def day(time: Any) -> str:
    return say("day {day:g}", day=time) if isinstance(time, int | float) else str(time)[:10]


def delay(settings: dict[str, Any], name: str, sd_name: str) -> str:
    given, sd = settings[name], settings.get(sd_name)
    if isinstance(given, dict):
        mean = sum(int(days) * chance for days, chance in given.items())
        return say("from a table, with a mean of {mean} days", mean=figure(mean))
    if sd is None:
        return say("with a mean of {mean:g} days", mean=given)
    return say("with a mean of {mean:g} days and an SD of {sd:g}", mean=given, sd=sd)
