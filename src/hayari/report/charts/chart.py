"""One chart, and the forms in which it is shown."""

import ctypes
import html
import json
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from hayari.report.charts import renderer
from hayari.report.charts.style import JAPANESE_FONTS, styled, wrapped

if TYPE_CHECKING:
    import altair

_GROWTH = "var(--growth, 1.3)"  # A page that lets a chart grow further makes its text smaller.
_WIDE = re.compile("[\u200c\u200d\u2014\u3000-\u9fff\uff01-\uff60]+")
_STAND_IN = re.compile("\u2014+[\u200c\u200d]+")
_UNSEEN = str.maketrans("01", "\u200c\u200d")


@dataclass(frozen=True)
class Chart:
    name: str  # Its key in the API, the same in every language.
    title: str
    caption: str  # How to read it.
    spec: dict[str, Any]  # Vega-Lite, with its data inline and without the style.
    is_withheld: bool = False  # It shows a verdict that is withheld, so reports leave it out.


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
    return [_for_a_page(_drawn(chart.spec), chart) for chart in charts]


def _drawn(spec: dict[str, Any]) -> str:
    """The renderer takes four times as long to measure text in a Japanese font, and may have none.

    So it lays out em dashes, which are as wide, numbered in characters that have no width.
    """
    stand_ins: dict[str, str] = {}

    def stand_in(wide: re.Match[str]) -> str:
        dashes = "\u2014" * len(wide[0])
        return stand_ins.setdefault(wide[0], dashes + f"{len(stand_ins):b}".translate(_UNSEEN))

    plain = json.loads(_WIDE.sub(stand_in, json.dumps(spec, ensure_ascii=False)))
    svg = renderer.as_svg(styled(plain))
    if not stand_ins:
        return svg
    words = {dashes: text for text, dashes in stand_ins.items()}
    fonts = f'font-family="Arial, {JAPANESE_FONTS}" font-size'
    svg = svg.replace('font-family="sans-serif" font-size', fonts)
    return _STAND_IN.sub(lambda dashes: words[dashes[0]], svg)


def _return_free_memory() -> None:
    """The renderer takes 100 MiB of its own, and glibc still holds more than that after a city's
    run. Giving it back first keeps the report from raising the peak."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _for_a_page(svg: str, chart: Chart) -> str:
    """The renderer's ids count on from whatever it drew before. One result must give one page."""
    numbers: dict[str, int] = {}

    def own_id(found: re.Match[str]) -> str:
        return f"{found[1]}{chart.name}-{numbers.setdefault(found[2], len(numbers))}"

    def with_own_ids(tag: re.Match[str]) -> str:
        return re.sub(r'( id="|"url\(#)([^")]*)', own_id, tag[0])

    svg = re.sub(r'<[^<>]*(?: id="|"url\(#)[^<>]*>', with_own_ids, svg)
    width = float(svg.partition(' width="')[2].partition('"')[0])
    style = f"width:100%;max-width:calc({width:.0f}px * {_GROWTH});height:auto;overflow:visible"
    label = html.escape(chart.title)
    return svg.replace("<svg ", f'<svg role="img" aria-label="{label}" style="{style}" ', 1)
