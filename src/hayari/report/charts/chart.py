"""One chart, and the forms in which it is shown."""

import ctypes
import html
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from hayari.report.charts.style import styled, wrapped

if TYPE_CHECKING:
    import altair

_MOST_GROWTH = 1.3  # Past this, a chart's text would be larger than the page's.


@dataclass(frozen=True)
class Chart:
    name: str  # Its key in the API, the same in every language.
    title: str
    caption: str  # How to read it.
    spec: dict[str, Any]  # Vega-Lite, with its data inline and without the style.


def as_altair(chart: Chart) -> "altair.TopLevelMixin":
    """With its title and caption, so that a saved picture can stand alone."""
    import altair

    title = {"text": wrapped(chart.title, 350), "subtitle": wrapped(chart.caption, 460)}
    kinds: dict[str, Any] = {
        "facet": altair.FacetChart,
        "concat": altair.ConcatChart,
        "layer": altair.LayerChart,
    }
    kind = next(kind for key, kind in kinds.items() if key in chart.spec)
    # Altair would check every row against the whole schema, which takes seconds.
    empty = styled(chart.spec | {"title": title})
    empty["data"] = {"values": []}
    made: altair.TopLevelMixin = kind.from_dict(empty, validate=False)
    made["data"]["values"] = chart.spec["data"]["values"]
    return made


def as_markup(charts: Sequence[Chart]) -> list[str]:
    """Each chart as an SVG element that is safe to put in a page, without its title and caption.

    It needs no script, and takes the width that it is given.
    """
    if not charts:
        return []
    _return_free_memory()
    import vl_convert

    drawn = (vl_convert.vegalite_to_svg(styled(chart.spec)) for chart in charts)
    return [_for_a_page(svg, chart) for svg, chart in zip(drawn, charts, strict=True)]


def _return_free_memory() -> None:
    """The renderer takes 100 MiB of its own, and glibc still holds more than that after a city's
    run. Giving it back first keeps the report from raising the peak."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _for_a_page(svg: str, chart: Chart) -> str:
    def with_own_ids(tag: re.Match[str]) -> str:
        return re.sub(r'( id="|"url\(#)', rf"\1{chart.name}-", tag[0])

    svg = re.sub(r'<[^<>]*(?: id="|"url\(#)[^<>]*>', with_own_ids, svg)
    width = float(svg.partition(' width="')[2].partition('"')[0])
    style = f"width:100%;max-width:{width * _MOST_GROWTH:.0f}px;height:auto;overflow:visible"
    label = html.escape(chart.title)
    return svg.replace("<svg ", f'<svg role="img" aria-label="{label}" style="{style}" ', 1)
