"""The values of one parameter between which the disease settles at an endemic level."""

from typing import NamedTuple

from hayari.model.analysis.dynamics import Dynamics
from hayari.model.analysis.equilibria import Equilibrium, Landscape
from hayari.model.analysis.long_run import follow, require_steady_rules
from hayari.model.analysis.search import ladders
from hayari.model.analysis.undefined import Allowance, Exhausted, Undefined

_REACH = 13  # Rungs of a ladder, which come to a factor of 1,024.
_HALVINGS = 24
_BEYOND = 0.05  # How far past an edge the pattern is looked at.


class Edge(NamedTuple):
    value: float | None  # None if the range goes on as far as was searched, or as is legal.
    beyond: str | None  # The long-run pattern on the other side.


class _Branch:
    """Follows a stable endemic equilibrium as the parameter moves."""

    def __init__(self, dynamics: Dynamics, name: str) -> None:
        self.dynamics, self.name = dynamics, name

    def landscape(self, value: float) -> Landscape:
        return Landscape(self.dynamics.at({self.name: value}))

    def at(self, value: float, near: Equilibrium | None = None) -> Equilibrium | None:
        """Raises Undefined for a value that the model does not allow."""
        landscape = self.landscape(value)
        guess = landscape.with_cases(landscape.start, 0.1)
        landscape.dynamics.flux(guess)
        is_same_start = (landscape.start == Landscape(self.dynamics).start).all()
        found = landscape.endemic(near.state, is_near=True) if near and is_same_start else None
        found = found or landscape.endemic(guess)
        return found if found and found.stability != "unstable" else None

    def edge(self, value: float, found: Equilibrium, ladder: list[float]) -> Edge:
        outside, is_legal, rungs, halvings = None, True, iter(ladder), 0
        while halvings < _HALVINGS:
            trial = next(rungs, None) if outside is None else (value + outside) / 2
            if trial is None:
                return Edge(None, None)
            halvings += outside is not None
            try:
                following = self.at(trial, found)
            except Exhausted:
                raise
            except Undefined:
                outside, is_legal = trial, False
                continue
            if following:
                value, found = trial, following
            else:
                outside, is_legal = trial, True
        if not is_legal or outside is None:
            return Edge(None, None)
        past = outside * (1 + _BEYOND if abs(outside) > abs(value) else 1 - _BEYOND)
        return Edge(float(f"{outside:.6g}"), self._pattern(past))

    def _pattern(self, value: float) -> str | None:
        try:
            landscape = self.landscape(value)
            landscape.dynamics.allowance = Allowance(self.dynamics.allowance.whole / 4)
            return follow(landscape).pattern
        except Undefined:
            return None


def endemic_range(dynamics: Dynamics, name: str, usual: float) -> tuple[Edge, Edge]:
    """The lower and upper edges of the range nearest to `usual`. `name` must be free."""
    require_steady_rules(dynamics)
    if not Landscape(dynamics).can_persist:
        raise Undefined("nobody is born or becomes susceptible again")
    branch = _Branch(dynamics, name)
    nearby = [ladder[:_REACH] if usual else ladder for ladder in ladders(usual)]
    for value in [usual, *(r[k] for k in range(len(nearby[1])) for r in nearby if k < len(r))]:
        try:
            found = branch.at(value)
        except Exhausted:
            raise
        except Undefined:
            continue
        if found:
            low, high = (branch.edge(value, found, r[:_REACH]) for r in ladders(value))
            return low, high
    raise Undefined("no value was found at which the disease settles")
