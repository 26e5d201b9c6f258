"""Climb to the nearest maximum of the likelihood, by damped Fisher scoring within the bounds.

The information needs only first differences of the expected values, so a step costs one solution
for each parameter. A general optimiser would take several times as many to learn the same.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from hayari.inference.fitting.problem import Problem
from hayari.inference.likelihoods import Array

_MOST_STEPS = 60
_MOST_REFUSALS = 12
_LEAST_DAMPING = 1e-3
_NOISE_NUDGE = 1e-3


class Spot(NamedTuple):
    point: Array
    means: list[Array]
    log_likelihood: float


class Tether(NamedTuple):
    """A spring that holds `quantity` near `target`. Wherever the climb ends, no other point with
    the same value of `quantity` nearby is higher: it is on the profile."""

    quantity: Callable[[Array], float]
    target: float
    slack: float

    def strain(self, point: Array) -> float:
        return (self.quantity(point) - self.target) / self.slack


class Slope(NamedTuple):
    gradient: Array
    information: Array


def visit(problem: Problem, point: Array) -> Spot | None:
    means = problem.means(point)
    height = problem.log_likelihood(point, means)
    return Spot(point, means, height) if means and height > -math.inf else None


def nudged(problem: Problem, point: Array, axis: int) -> tuple[Array, float]:
    moved, step = point.copy(), problem.unknowns[axis].nudge(point[axis])
    moved[axis] += step
    return moved, step


def gradient_of(problem: Problem, quantity: Callable[[Array], float], point: Array) -> Array:
    here = quantity(point)
    moves = (nudged(problem, point, axis) for axis in range(len(point)))
    return np.nan_to_num([(quantity(moved) - here) / step for moved, step in moves])


def slope_at(problem: Problem, spot: Spot) -> Slope:
    point, observed = spot.point, problem.observed

    def scaled(means: list[Array]) -> Array:
        pairs = zip(observed, means, strict=True)
        return np.concatenate([o.likelihood.scaled(mean) for o, mean in pairs])

    each = zip(observed, spot.means, problem.spreads(point), strict=True)
    sds = np.sqrt(np.concatenate([o.likelihood.variance(m, spread) for o, m, spread in each]))
    here = scaled(spot.means)
    jacobian = np.zeros((len(here), len(point)))
    for axis in range(len(problem.free)):
        moved, step = nudged(problem, point, axis)
        if means := problem.means(moved):
            jacobian[:, axis] = (scaled(means) - here) / (step * sds)
    gradient = jacobian.T @ ((scaled([o.values for o in observed]) - here) / sds)
    information = jacobian.T @ jacobian

    # A spread is orthogonal to the means, and its own slope needs no new solution.
    spread_by = {name for o in observed if o.spread for name in o.spread.reads}
    for axis, unknown in enumerate(problem.unknowns):
        if unknown.is_noise or unknown.name in spread_by:
            three = np.tile(point, (3, 1))
            step = _NOISE_NUDGE * (1 if unknown.is_log else max(point[axis], 1e-3))
            three[:, axis] = np.clip(point[axis], 2 * step, 1 - step) + step * np.arange(-1, 2)
            below, middle, above = (problem.log_likelihood(p, spot.means) for p in three)
            rise, bend = (above - below) / (2 * step), (2 * middle - above - below) / step**2
            if math.isfinite(bend):
                gradient[axis] += rise
                information[axis, axis] += max(bend, 5 * abs(rise))
    return Slope(gradient, information)


def climb(
    problem: Problem, spot: Spot, tether: Tether | None = None, tolerance: float = 1e-7
) -> tuple[Spot, bool]:
    """The summit, and whether it was reached: a further step promises less than `tolerance`."""

    def height(spot: Spot) -> float:
        return spot.log_likelihood - (tether.strain(spot.point) ** 2 / 2 if tether else 0)

    here, damping = height(spot), _LEAST_DAMPING
    for _ in range(_MOST_STEPS):
        with np.errstate(all="ignore"):
            gradient, information = slope_at(problem, spot)
        if tether:
            pull = gradient_of(problem, tether.strain, spot.point)
            gradient = gradient - tether.strain(spot.point) * pull
            information = information + np.outer(pull, pull)
        if not (np.isfinite(information).all() and np.isfinite(gradient).all()):
            return spot, False
        sizes, axes = np.linalg.eigh(information)
        sizes = np.maximum(sizes, 1e-15 * sizes.max())
        damping = max(damping / 10, _LEAST_DAMPING)
        for _ in range(_MOST_REFUSALS):
            step = _best_step(spot.point, gradient, sizes + damping, axes)
            promise = gradient @ step - step @ information @ step / 2
            if promise < tolerance:
                return spot, True
            trial = visit(problem, np.clip(spot.point + step, 0, 1))
            there = height(trial) if trial else -math.inf
            if there > here:
                break
            # Enough more damping to shorten the step markedly.
            damping = max(10 * damping, 2 * float(gradient @ step / (step @ step)))
        else:
            return spot, True  # On a kink, or at the solver's own precision.
        assert trial is not None
        if there - here < promise / 4:
            damping = max(30 * damping, 10 * float(gradient @ step / (step @ step)))
        spot, here = trial, there
    return spot, False


def _best_step(point: Array, gradient: Array, sizes: Array, axes: Array) -> Array:
    """The top of the quadratic, within the bounds."""
    step: Array = axes @ (axes.T @ gradient / sizes)
    if ((point + step >= 0) & (point + step <= 1)).all():
        return step
    root = np.sqrt(sizes)
    bounds = (-point, 1 - point)
    step = lsq_linear(root[:, None] * axes.T, axes.T @ gradient / root, bounds, method="bvls").x
    return step
