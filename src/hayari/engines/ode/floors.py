"""The absolute error that the solver is allowed in each unknown."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from hayari.engines.ode.equations import Equations
from hayari.engines.ode.kernels import Vector

# A level above zero is followed in relative terms right down to _FAINTEST, so that an outbreak
# which all but dies out comes back when the equations say, and not when rounding does.
_FAINTEST = 1e-60


def error_floors(y: Vector, tolerance: float, noisy: Sequence[int]) -> Vector:
    """An unknown that is zero takes the smallest's scale, and a `noisy` one the largest's."""
    levels = y.tolist()
    floor = tolerance * max(min([1.0, *filter(None, levels)]), 1e-12)
    floors = np.array([_FAINTEST if level else floor for level in levels])
    if noisy:
        floors[noisy] = max(1e-6 * tolerance * max(levels), floor)
    return floors


def noisy_unknowns(equations: Equations) -> list[int]:
    """Those that a varying rate feeds, directly or through others, and no infection does.

    A rate such as `1 - share_admitted` starts from nothing at a corner, or is mostly rounding error
    while it is small, so what it feeds cannot be followed in relative terms. The newly infected
    still are, which keeps the steps short enough for the whole of a faint outbreak.
    """
    moves, varying = equations.moves.tolist(), set(equations.code[:, 1].tolist())
    caused = zip(moves, equations.causes, strict=False)
    infections = [move for move, cause in caused if cause.flow and cause.flow.infection]
    newly_infected, forces = {move[1] for move in infections}, {move[2] for move in infections}
    onward: dict[int, list[int]] = defaultdict(list)
    waiting: list[int] = []
    for source, target, rate, counter in moves:
        if source >= 0 and rate not in forces:
            onward[source] += [target, counter]
            waiting += [target, counter] if rate in varying else []
    noisy = set()
    while waiting:
        if (slot := waiting.pop()) >= 0 and slot not in noisy and slot not in newly_infected:
            noisy.add(slot)
            waiting += onward[slot]
    return sorted(noisy)
