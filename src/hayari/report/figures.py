"""Numbers as people read them."""

import math

from hayari.study.compare import Estimate


def decimals(value: Estimate) -> int:
    """Three significant digits of the mean or the margin, whichever is larger."""
    size = max(abs(value.mean), 0 if math.isnan(value.high) else value.high - value.mean)
    return 0 if size == 0 or size >= 100 else min(8, 2 - math.floor(math.log10(size)))


def with_margin(
    value: Estimate, scale: float = 1, signed: bool = False, places: int | None = None
) -> str:
    """`12.3 ±0.4`, or `-` for what is not defined."""
    if math.isnan(value.mean):
        return "-"
    value = Estimate(*(scale * end for end in value))
    places = decimals(value) if places is None else places
    text = f"{value.mean:{'+' * (signed and value.mean != 0)},.{places}f}"
    margin = value.high - value.mean
    if not margin > 1e-9 * abs(value.mean):
        return text
    step = 10.0**-places  # Rounded up, so that a margin never reads as 0.
    return f"{text} ±{math.ceil(margin / step) * step:,.{places}f}"


def percent_with_interval(value: Estimate, unit: str = "%") -> str:
    """`12.3% (95% interval 11.9 to 12.7)`."""
    value = Estimate(*(100 * end for end in value))
    places = max(1, decimals(value))
    text = f"{value.mean:,.{places}f}{unit}"
    if not value.high > value.low:
        return text
    return f"{text} (95% interval {value.low:,.{places}f} to {value.high:,.{places}f})"
