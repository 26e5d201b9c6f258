"""Who is where at the start."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hayari.errors import InputError, quote, require_known
from hayari.model.parameters import Parameters
from hayari.model.tables import Position
from hayari.scenario.schema import Document
from hayari.scenario.schema.base import Group


@dataclass(frozen=True)
class Seed:
    """People who start outside the first compartment."""

    compartment: str
    people: float
    among: Group
    strain: str | None
    place: str

    @property
    def whole_people(self) -> int:
        if 0 < self.people < 0.5:
            cause = f"{self.people:g} rounds to nobody, and this engine counts whole people"
            raise InputError(cause, self.place)
        return math.floor(self.people + 0.5)


def read_initial(document: Document, parameters: Parameters) -> tuple[float, tuple[Seed, ...]]:
    """The size of the population, and the seeds."""
    model = document.model
    size = document.population.people
    if size is None and document.strata:
        size = sum(document.strata.sizes.values()) * document.population.scale
    seeds = []
    for compartment, entries in model.initial.items():
        require_known(compartment, model.compartments, "compartment", model.at("initial"))
        for entry in entries:
            if entry.strain is not None:
                require_known(entry.strain, model.strains, "strain", entry.at("strain"))
            strains: Sequence[str | None] = [entry.strain] if entry.strain else model.strains
            for strain in strains or [None]:
                names = {} if size is None else {"N": size}
                people = parameters.number(
                    entry.people, Position(strain=strain), low=0, names=names
                )
                seeds.append(Seed(compartment, people, entry.among, strain, entry.at()))
    first = model.compartments[0]
    for strain in dict.fromkeys(seed.strain for seed in seeds):
        placed = sum(seed.people for seed in seeds if seed.strain == strain)
        is_complete = any(seed.compartment == first and seed.strain == strain for seed in seeds)
        if size is None and is_complete:
            size = placed
        if size is not None and not math.isclose(placed, size) and (is_complete or placed > size):
            names_given = ", ".join(model.initial)
            cause = (
                f"this places {placed:,.10g} people ({names_given}) in a population of {size:,.10g}"
            )
            raise InputError(cause, model.at("initial"))
    if size is None:
        raise InputError(
            f"give the size, or give {quote(first)} in model.initial", "population.size"
        )
    if not 0 < size <= 1e12:
        raise InputError(f"there must be from 1 to 1e12 people, not {size:g}", "population")
    return size, tuple(seed for seed in seeds if seed.compartment != first)


def apportion(people: int, weights: ArrayLike) -> NDArray[np.int64]:
    """Split whole people in proportion to `weights`, by largest remainder."""
    shares = np.asarray(weights, dtype=float)
    exact = people * shares / shares.sum()
    whole: NDArray[np.int64] = np.floor(exact).astype(np.int64)
    whole[np.argsort(whole - exact, kind="stable")[: people - whole.sum()]] += 1
    return whole
