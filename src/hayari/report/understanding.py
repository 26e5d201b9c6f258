"""The facts of `check`, in words and tables."""

from typing import Any

from hayari.report.grid import Grid, Summary


def summarise_facts(facts: dict[str, Any]) -> Summary:
    run = facts["run"]
    seeds = ", ".join(
        f"{seed['people']:,.10g} in {seed['compartment']}"
        + (f" ({seed['strain']})" if seed["strain"] else "")
        for seed in facts["initial"]
    )
    first = facts["compartments"][0]
    sentences = [
        f'Engine "{run["engine"]}": {run["duration"]:g} {run["time_unit"]}s from {run["start"]}, '
        f"{run['replicates']:,} replicate(s), seed {run['seed']}.",
        f"{facts['people']:,.10g} people: "
        + (f"{seeds}, the rest in {first}." if seeds else f"all in {first}."),
        f"Infected compartments: {', '.join(facts['infected']) or 'none'}. "
        f"Infectious: {', '.join(facts['infectious']) or 'none'}.",
        *(f"Warning: {warning}" for warning in facts["warnings"]),
    ]
    grids = [
        _flows(facts),
        _parameters(facts),
        *_population(facts.get("population", {})),
        _policies(facts),
    ]
    return Summary(facts["title"], sentences, [grid for grid in grids if grid.rows])


def _flows(facts: dict[str, Any]) -> Grid:
    rows = []
    for name, flow in facts["flows"].items():
        rate = flow.get("rate") or f"share {flow['share']}, when the stay ends"
        notes = ["infection"] * flow["infection"] + [f"{flow['stages']} stages"] * (
            flow["stages"] > 1
        )
        rows.append(
            [name, f"{flow['from'] or '(new)'} -> {flow['to'] or '(gone)'}", rate, ", ".join(notes)]
        )
    return Grid("Flows", ["flow", "moves", "rate per person", ""], rows)


def _parameters(facts: dict[str, Any]) -> Grid:
    rows = []
    for name, parameter in facts["parameters"].items():
        value, written = parameter["value"], parameter["definition"]
        shown = (
            "; ".join(f"{k}: {v:.6g}" for k, v in value.items())
            if isinstance(value, dict)
            else f"{value:.12g}"
        )
        rows.append(
            [name, "", shown]
            if shown == written
            else [name, written, shown if isinstance(value, dict) else f"{value:.6g}"]
        )
    return Grid("Parameters", ["name", "definition", "at the start"], rows)


def _population(facts: dict[str, Any]) -> list[Grid]:
    people = [[name, f"{count:,}"] for name, count in facts.get("people", {}).items()]
    places = [
        [kind, f"{size['places']:,}", f"{size['mean_people']:,.1f}", f"{size['most_people']:,}"]
        for kind, size in facts.get("places", {}).items()
    ]
    return [
        Grid("People", ["group", "people"], people),
        Grid("Places", ["kind", "places", "mean users", "most users"], places),
    ]


def _policies(facts: dict[str, Any]) -> Grid:
    rows = [
        [
            name,
            measure["measure"],
            _inline({k: v for k, v in measure.items() if k != "measure"})[1:-1],
        ]
        for name, measures in facts["policies"].items()
        for measure in measures
    ]
    return Grid("Policies, beside the baseline", ["policy", "measure", "settings"], rows)


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return str(value).lower() if isinstance(value, bool) else str(value)
