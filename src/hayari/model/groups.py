"""Choose strata by a group's keys."""

from hayari.errors import InputError, quote, require_known
from hayari.model.parameters import Parameters
from hayari.scenario.schema.base import Group, band


def strata_in(group: Group, parameters: Parameters) -> list[str | None]:
    """The strata that make up `group`. A model without strata has one, labelled None."""
    for key in ("role", "town", "train"):
        if getattr(group, key) is not None:
            raise InputError(f'only the engine "agents" can choose by {key}', group.at(key))
    known = parameters.axes["stratum"]
    labels: list[str | None] = [*known] or [None]
    if group.stratum:
        for label in group.stratum:
            require_known(label, known, "stratum", group.at("stratum"))
        labels = [label for label in labels if label in group.stratum]
    if group.age:
        if not (known and parameters.has_ages):
            raise InputError(
                'this needs strata that are age ranges, or the engine "agents"', group.at("age")
            )
        ends = {s: [any(b.holds(end) for b in group.age) for end in band(s)] for s in labels}
        for cut in (label for label, (low, high) in ends.items() if low != high):
            raise InputError(f"this cuts through the stratum {quote(cut)}", group.at("age"))
        labels = [label for label in labels if all(ends[label])]
    return labels
