"""Estimates and settings as people read them."""

import math
from collections.abc import Iterable
from typing import Any


def figure(value: float, scale: float = 1) -> str:
    """Three significant digits, or whole percentages when `scale` is 100."""
    if math.isinf(value):
        return "infinity"
    if scale == 100:
        percent = 100 * value
        return f"{percent:z.{int(99 < round(percent, 1) < 100)}f}%"
    if abs(value) < 1e-9:
        return "0"
    places = 2 - math.floor(math.log10(abs(value)))
    return f"{value:.3g}" if abs(value) >= 1e9 else f"{value:z,.{min(max(places, 0), 6)}f}"


def cell(interval: Iterable[float], scale: float = 1) -> str:
    value, low, high = interval
    return f"{figure(value, scale)} ({figure(low, scale)} to {figure(high, scale)})"


def phrase(interval: Iterable[float], unit: str = "", scale: float = 1) -> str:
    value, low, high = interval
    ends = f"{figure(low, scale)} to {figure(high, scale)}"
    return f"{figure(value, scale)}{unit} (95% interval {ends})"


def day(time: Any) -> str:
    return f"day {time:g}" if isinstance(time, int | float) else str(time)[:10]


def delay(settings: dict[str, Any], name: str, sd_name: str) -> str:
    given, sd = settings[name], settings.get(sd_name)
    if isinstance(given, dict):
        mean = sum(int(days) * chance for days, chance in given.items())
        return f"from a table, with a mean of {figure(mean)} days"
    return f"with a mean of {given:g} days" + ("" if sd is None else f" and an SD of {sd:g}")
