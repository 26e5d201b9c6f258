"""What each policy costs, and the cost of the illness that it leaves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hayari.engines.base import Batch, Columns
from hayari.errors import InputError, quote, require_known
from hayari.model.model import Model
from hayari.model.parameters import Given
from hayari.model.strata import read_strata
from hayari.model.tables import ANYWHERE, Position
from hayari.scenario.schema.costs import Costs


@dataclass(frozen=True)
class Prices:
    """Taken at the start of the run, and not discounted."""

    items: dict[str, float]  # By the engine's count: "doses" and "tests".
    flows: dict[str, float]  # By the name of a series.
    time: dict[str, list[float]]  # For each policy's measures, per unit of time in force.

    def columns(self, policy: str, batch: Batch, baseline: Batch) -> Columns:
        cost = batch.in_force @ np.array(self.time[policy])
        for item, price in self.items.items():
            cost = cost + price * batch.outcomes.get(item, 0)
        if not self.flows:
            return {"cost": cost}
        illness = self._illness(batch)
        benefit = self._illness(baseline) - illness
        return {
            "cost": cost,
            "cost.illness": illness,
            "benefit": benefit,
            "net_benefit": benefit - cost,
        }

    def _illness(self, batch: Batch) -> NDArray[np.float64]:
        for name in self.flows.keys() - batch.series.keys():
            raise InputError(f"this engine keeps no series {quote(name)}", "costs.flows")
        counts = np.array([batch.series[name].sum(axis=1) for name in self.flows])
        return np.asarray(np.array(list(self.flows.values())) @ counts)


def read_prices(model: Model) -> Prices | None:
    """None for a scenario that puts a price on nothing."""
    parameters, spec = model.parameters, model.document.costs
    per_day = {n: [m.spec.cost_per_day for m in p.measures] for n, p in model.policies.items()}
    if spec is None and not any(map(any, per_day.values())):
        return None
    spec = spec or Costs()

    def price(given: Given | None, position: Position = ANYWHERE) -> float:
        return parameters.number(given, position, low=0, names={"N": model.size}) if given else 0.0

    flows: dict[str, float] = {}
    strata = read_strata(model)
    for name, given in spec.flows.items():
        require_known(name, [flow.name for flow in model.flows], "flow", spec.at("flows"))
        if model.document.strata and parameters.tables_behind(parameters.define(given)):
            flows |= {f"{name}[{s}]": price(given, strata.position(s)) for s in strata.labels}
        else:
            flows[name] = price(given)
    return Prices(
        {"doses": price(spec.dose), "tests": price(spec.test)},
        flows,
        {name: [price(p) / model.timeline.day for p in some] for name, some in per_day.items()},
    )
