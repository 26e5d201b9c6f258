"""Say how a scenario was understood, without running it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hayari.engines import make_engine
from hayari.errors import in_file
from hayari.model.model import understand
from hayari.report.grid import Summary
from hayari.report.page import as_html
from hayari.report.terminal import as_text
from hayari.report.understanding import summarise_facts
from hayari.scenario.scenario import Scenario, as_scenario
from hayari.study.facts import gather_facts


@dataclass(frozen=True, repr=False)
class Check:
    """How a scenario was understood. Printing it says so in words; `check["R0"]` reads one fact."""

    _facts: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """Everything, as `hayari check --json` prints it."""
        return dict(self._facts)

    def __getitem__(self, key: str) -> Any:
        return self._facts[key]

    def _summary(self) -> Summary:
        return summarise_facts(self._facts)

    def __repr__(self) -> str:
        return as_text(self._summary())

    def _repr_html_(self) -> str:
        return as_html(self._summary(), whole_page=False)


def check(scenario: Scenario | str | Path) -> Check:
    """Raise InputError for whatever `run` would refuse before it starts, or else describe it."""
    scenario = as_scenario(scenario)
    with in_file(scenario.name):
        model = understand(scenario._document)
        engine = make_engine(model)
        engine.prepare()
        return Check({"title": scenario.title, **gather_facts(model, engine, scenario.to_dict())})
