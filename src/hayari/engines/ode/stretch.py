"""Three ways across a stretch of time in which no measure is due and no rate jumps.

Each takes the unknowns `y` at `start`, fills a row for each of `times` that it passes, and gives
the time that it reached and the unknowns then. It sets HALT in `values` if it failed.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np
from scipy.integrate import LSODA, ODEintWarning, odeint

from hayari.engines.interpreter import Code, Registers
from hayari.engines.ode import kernels
from hayari.engines.ode.kernels import FIRST, HALT, STALLED, Moves, Vector
from hayari.engines.ode.watch import NODES, Watch, curve_through

# A level above zero is followed in relative terms right down to _FAINTEST, so that an outbreak
# which all but dies out comes back when the equations say, and not when rounding does.
_FAINTEST = 1e-60


class System(NamedTuple):
    """The arguments of the right-hand side."""

    code: Code
    moves: Moves
    values: Registers
    out: Vector


class Stretch(NamedTuple):
    system: System
    y: Vector
    start: float
    end: float
    times: Vector
    rows: Vector


def at_one_go(stretch: Stretch, tolerance: float, longest: float) -> tuple[float, Vector]:
    system, y, start, end, times, rows = stretch
    elapsed = np.empty(len(times) + 2)
    elapsed[0], elapsed[1:-1], elapsed[-1] = start, times, end
    elapsed -= start
    with warnings.catch_warnings():
        warnings.simplefilter("error", ODEintWarning)
        try:
            path = odeint(
                kernels.right_hand_side(),
                y,
                elapsed,
                system,
                rtol=tolerance,
                atol=_floors(y, tolerance),
                tcrit=elapsed[-1:],
                hmax=longest if longest < math.inf else 0.0,
                mxstep=2**30,  # The right-hand side halts a solver that makes no headway.
            )
        except (ODEintWarning, FloatingPointError):
            system.values[HALT] = system.values[HALT] or STALLED
            return start, y
    rows[:] = path[1:-1]
    return end, path[-1]


def step_by_step(
    stretch: Stretch, tolerance: float, longest: float, watch: Watch
) -> tuple[float, Vector]:
    """Stops at the first change in what `watch` watches."""
    system, y, start, end, times, rows = stretch
    slopes, values = kernels.right_hand_side(), system.values
    solver = LSODA(
        lambda elapsed, y: slopes(np.ascontiguousarray(y), elapsed, *system),
        0.0,
        y,
        end - start,
        rtol=tolerance,
        atol=_floors(y, tolerance),
        max_step=longest,
    )
    now, row = start, 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # The status says the same.
        while now < end:
            solver.step()
            if values[HALT] or solver.status == "failed":
                values[HALT] = values[HALT] or STALLED
                break
            reached = end if solver.status == "finished" else min(start + solver.t, end)
            if reached == now:
                continue
            dense = solver.dense_output()
            if (passed := int(times.searchsorted(reached))) > row:
                rows[row:passed] = dense(times[row:passed] - start).T
                row = passed
            curve = curve_through(y, dense(now - start + (reached - now) * NODES).T)
            if (change := watch.first_change(now, reached, curve)) < math.inf:
                return change, values[FIRST : FIRST + len(y)].copy()
            now, y = reached, curve.sum(axis=0)
    return now, y


def in_fixed_steps(stretch: Stretch, step: float, origin: float) -> tuple[float, Vector]:
    """The steps keep to a grid from `origin`. One is cut short where the stretch ends within it."""
    system, y, start, end, times, rows = stretch
    first, last = (
        math.floor((start - origin) / step + 1e-9),
        math.ceil((end - origin) / step - 1e-9),
    )
    edges = np.concatenate([[start], origin + step * np.arange(first + 1, last), [end]])
    y = y.copy()
    kernels.fixed_steps(y, edges, times, rows, *system)
    return end, y


def _floors(y: Vector, tolerance: float) -> Vector:
    """The absolute error allowed in each unknown. One that is zero takes the smallest's scale."""
    levels = y.tolist()
    floor = tolerance * max(min([1.0, *filter(None, levels)]), 1e-12)
    return np.array([_FAINTEST if level else floor for level in levels])
