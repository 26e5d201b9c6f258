"""Which charts each kind of result has."""

from typing import TYPE_CHECKING

from hayari.report.charts.chart import Chart

if TYPE_CHECKING:
    from hayari.api.answer import Answer


def charts_of(answer: "Answer") -> list[Chart]:
    return []
