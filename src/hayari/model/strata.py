"""Age groups or regions, each with every compartment, joined by a contact matrix."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hayari.errors import InputError, quote, require_known, suggest
from hayari.model.model import Model
from hayari.model.tables import ANYWHERE, Position
from hayari.scenario.expression import Call, Expression, Formula, Name, call, total, walk
from hayari.scenario.operations import STRATUM_SUMS
from hayari.scenario.schema.base import Group, band


@dataclass(frozen=True)
class Strata:
    """A model without strata has one, labelled None."""

    model: Model
    labels: list[str | None]
    sizes: NDArray[np.float64]
    contacts: NDArray[np.float64] | None  # The row is the person at risk.

    def position(self, label: str | None) -> Position:
        return (label and self.model.parameters.labelled(ANYWHERE, label)) or ANYWHERE

    def members(self, group: Group) -> list[str | None]:
        """The strata that make up `group`."""
        for key in ("role", "town", "train"):
            if getattr(group, key) is not None:
                raise InputError(f'only the engine "agents" can choose by {key}', group.at(key))
        labels = self.labels
        if group.stratum:
            for label in group.stratum:
                require_known(label, filter(None, labels), "stratum", group.at("stratum"))
            labels = [label for label in labels if label in group.stratum]
        if group.age:
            if self.labels == [None] or not self.model.parameters.has_ages:
                raise InputError(
                    'this needs strata that are age ranges, or the engine "agents"', group.at("age")
                )
            ends = {s: [any(b.holds(end) for b in group.age) for end in band(s)] for s in labels}
            for cut in (label for label, (low, high) in ends.items() if low != high):
                raise InputError(f"this cuts through the stratum {quote(cut)}", group.at("age"))
            labels = [label for label in labels if all(ends[label])]
        return labels

    def written_out(self, rate: Formula, label: str | None) -> Formula:
        """`rate` for one stratum: its names carry the label, and sums over strata are spelt out."""
        if label is None:
            return rate
        varying = {*self.model.parameters.definitions, *self.model.compartments, "N"}

        def within(tree: Expression, row: int) -> Expression:
            if isinstance(tree, Name) and tree.label is None and tree.name in varying:
                return Name(tree.name, self.labels[row])
            if not isinstance(tree, Call):
                return tree
            if tree.operation not in STRATUM_SUMS:
                return call(tree.operation, *(within(argument, row) for argument in tree.arguments))
            inner = tree.arguments[0]
            if any(isinstance(n, Call) and n.operation in STRATUM_SUMS for n in walk(inner)):
                raise InputError("one sum over strata cannot hold another", rate.place)
            if tree.operation == "total":
                return total(within(inner, column) for column in range(len(self.labels)))
            if self.contacts is None:
                raise InputError("contacts() needs the matrix strata.contacts", rate.place)
            weights = enumerate(self.contacts[row])
            return total(
                call("*", weight, within(inner, column)) for column, weight in weights if weight
            )

        return replace(rate, tree=within(rate.tree, self.labels.index(label)))


def read_strata(model: Model) -> Strata:
    spec = model.document.strata
    if spec is None:
        return Strata(model, [None], np.array([model.size]), None)
    labels = list(spec.sizes)
    sizes = np.array(list(spec.sizes.values()))
    contacts = None
    if spec.contacts is not None:
        for given in (list(spec.contacts), *map(list, spec.contacts.values())):
            for label in set(given) ^ set(labels):
                cause = f"the stratum {quote(label)} is missing from the matrix"
                if label in given:
                    cause = f"the label {quote(label)} is not a stratum. {suggest(label, labels)}"
                raise InputError(cause, spec.at("contacts"))
        contacts = np.array([[spec.contacts[row][column] for column in labels] for row in labels])
    return Strata(model, [*labels], sizes * model.size / sizes.sum(), contacts)
