"""What tells people apart, and choosing people by it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hayari.errors import InputError, require_known
from hayari.scenario.schema.base import MAX_AGE, Band, Group
from hayari.scenario.schema.population import Population


@dataclass(frozen=True)
class Traits:
    """Arrays with an entry for each person, or for each set of people who are alike."""

    spec: Population
    age: NDArray[Any]
    role: NDArray[Any]  # Positions in `spec.roles`,
    town: NDArray[Any]  # and in `spec.towns`.
    train: NDArray[Any]

    def matches(self, group: Group) -> NDArray[np.bool_]:
        chosen = np.ones(len(self.age), dtype=bool)
        if group.stratum:
            raise InputError('the engine "agents" has no strata', group.at("stratum"))
        if group.age:
            if not self.spec.ages:
                raise InputError("this needs population.ages", group.at("age"))
            chosen &= ages_in(group.age)[self.age]
        for key, names, values in (
            ("role", self.spec.roles, self.role),
            ("town", self.spec.towns, self.town),
        ):
            if wanted := getattr(group, key):
                for name in wanted:
                    require_known(name, names, key, group.at(key))
                chosen &= np.array([name in wanted for name in names])[values]
        if group.train is not None:
            chosen &= self.train == group.train
        return chosen


def ages_in(bands: list[Band]) -> NDArray[np.bool_]:
    """For each age, whether one of `bands` holds it."""
    return np.logical_or.reduce([band.holds(np.arange(MAX_AGE + 1)) for band in bands])  # type: ignore[no-any-return]
