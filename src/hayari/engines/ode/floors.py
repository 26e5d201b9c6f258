"""The absolute error that the solver is allowed in each unknown."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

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
    source, target, rate, counter = equations.moves.T
    infects: NDArray[np.bool_] = np.zeros(len(rate), bool)
    infects[: len(equations.causes)] = [bool(t.flow and t.flow.infection) for t in equations.causes]
    passes = (source >= 0) & ~np.isin(rate, rate[infects])
    feeding = passes & np.isin(rate, equations.code[:, 1])
    noisy = np.zeros(len(equations.slots) + 1, bool)  # The last stands for -1, which is none.
    while feeding.any():
        noisy[target[feeding]] = noisy[counter[feeding]] = True
        noisy[target[infects]] = False
        passes &= ~feeding
        feeding = passes & noisy[source]
    return [int(slot) for slot in np.flatnonzero(noisy[:-1])]
