"""What every result can do: print, show in a notebook, chart and report itself."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING

from hayari.api.charts import charts_of
from hayari.report.charts.chart import as_altair
from hayari.report.grid import Summary
from hayari.report.language import speaking
from hayari.report.page import as_html
from hayari.report.terminal import as_text

if TYPE_CHECKING:
    import altair


class Answer(ABC):
    def charts(self, lang: str = "en") -> dict[str, "altair.TopLevelMixin"]:
        """The charts that this result calls for, by name."""
        with speaking(lang):
            return {chart.name: as_altair(chart) for chart in charts_of(self)}

    def report(self, lang: str = "en") -> str:
        """The report, as one HTML page that needs no network."""
        with speaking(lang):
            return as_html(self._summary())

    def _write_report(self, lang: str, file: Path) -> None:
        file.write_text(self.report(lang), encoding="utf-8")

    @abstractmethod
    def _summary(self) -> Summary: ...

    def __repr__(self) -> str:
        return as_text(self._summary())

    def _repr_html_(self) -> str:
        return as_html(self._summary(), whole_page=False)
