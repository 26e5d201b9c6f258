"""One chart, and the forms in which it is shown."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import altair


@dataclass(frozen=True)
class Chart:
    name: str  # Its key in the API, the same in every language.
    title: str
    caption: str  # How to read it.
    spec: dict[str, Any]  # Vega-Lite, with its data inline.


def as_altair(chart: Chart) -> "altair.TopLevelMixin":
    import altair

    return altair.Chart.from_dict({"title": chart.title, **chart.spec})


def as_markup(charts: Sequence[Chart]) -> list[str]:
    """Each chart as HTML that is safe to put in a page, without its title and caption."""
    import vl_convert

    return [vl_convert.vegalite_to_svg(chart.spec) for chart in charts]
