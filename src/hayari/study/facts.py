"""What `check` reports, as plain values."""

from collections.abc import Sequence
from typing import Any

from hayari.engines.base import Engine
from hayari.model.analysis.durations import label_of
from hayari.model.analysis.figures import analyse
from hayari.model.model import Model
from hayari.model.parameters import Definition, Snapshot
from hayari.scenario.expression import Formula


def gather_facts(
    model: Model, engine: Engine, content: dict[str, Any], thresholds: Sequence[str] = ()
) -> dict[str, Any]:
    run, timeline = model.document.run, model.timeline
    written = content.get("policies", {})
    return {
        "run": {
            "engine": run.engine,
            "start": timeline.date.isoformat() if timeline.date else timeline.start,
            "duration": run.duration,
            "time_unit": run.time_unit,
            "replicates": run.replicates if run.is_random else 1,
            "seed": run.seed,
        },
        "people": model.size,
        "strata": list(model.document.strata.sizes) if model.document.strata else [],
        "compartments": model.compartments,
        "infected": model.infected,
        "infectious": model.infectious,
        "initial": [
            {"compartment": seed.compartment, "strain": seed.strain, "people": seed.people}
            for seed in model.seeds
        ],
        "flows": {
            flow.name: {
                "from": flow.source,
                "to": flow.target,
                "share" if flow.ends_stay else "rate": flow.rate.text,
                "infection": flow.infection,
                "stages": flow.stages,
            }
            for flow in model.flows
        },
        "parameters": {name: _values(model, d) for name, d in model.parameters.definitions.items()},
        "policies": {
            n: m if isinstance(m := written.get(n, []), list) else [m] for n in model.policies
        },
        **engine.describe(),
        **analyse(model, thresholds),
        "warnings": engine.warnings,
    }


def _values(model: Model, definition: Definition) -> dict[str, Any]:
    """A parameter as written, and its value at the start: one, or one for each position."""
    snapshot = Snapshot(model.parameters, time=model.timeline.start)
    values = {
        label_of(position): snapshot.value(definition, position, {})
        for position in model.parameters.positions(definition)
    }
    written = definition.text if isinstance(definition, Formula) else f"by {definition.axis}"
    return {"definition": written, "value": values.get("", values)}
