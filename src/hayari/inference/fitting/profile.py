"""Follow the profile likelihood of one quantity down both sides of the maximum.

Depth is the root of twice the fall in log-likelihood. It is the distance in standard errors if the
profile is a parabola, and nearly straight otherwise, so it is what steps aim at and interpolate.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hayari.inference.fitting.climb import Spot, Tether, climb, gradient_of, slope_at, visit
from hayari.inference.fitting.problem import Problem
from hayari.inference.fitting.quantities import Quantity
from hayari.inference.likelihoods import Array

_MOST_TRIES = 14  # For one depth on one side.
_CLOSE = 0.02  # As a share of the depth wanted. Interpolation does the rest.
_SLACK = 0.1  # Of a step.
_BETTER = 0.01  # A gain in log-likelihood that shows the maximum to be elsewhere.
_UNIFORM = 12.0  # The information in the bounds alone.


class HigherGround(Exception):
    def __init__(self, spot: Spot) -> None:
        self.spot = spot


class Mark(NamedTuple):
    distance: float  # From the estimate, outward.
    depth: float
    spot: Spot


class End(NamedTuple):
    value: float
    is_open: bool  # The profile went no further, and had not yet fallen to the depth wanted.
    point: Array


@dataclass(frozen=True)
class Profile:
    """Values are in the quantity's own terms: for an unknown, its coordinate."""

    quantity: Quantity
    centre: float
    sides: dict[int, list[Mark]]  # Under -1 and 1, outward from the maximum.

    def ends(self, depth: float) -> tuple[End, End]:
        """The outermost values that lie no deeper than `depth`."""
        return self._end(-1, depth), self._end(1, depth)

    def _end(self, side: int, depth: float) -> End:
        marks = self.sides[side]
        last = max(at for at, mark in enumerate(marks) if mark.depth <= depth)
        inner = marks[last]
        distance, point, is_open = inner.distance, inner.spot.point, False
        if last + 1 < len(marks):
            outer = marks[last + 1]
            share = (depth - inner.depth) / (outer.depth - inner.depth)
            distance += share * (outer.distance - distance)
            point = outer.spot.point if share > 0.5 else point
        elif inner.depth >= depth * (1 - _CLOSE):
            distance *= depth / inner.depth
        else:
            is_open = True
        return End(self.centre + side * distance, is_open, point)

    def marks(self) -> Iterator[tuple[float, Mark]]:
        """Each with its value, in rising order."""
        yield from ((self.centre - mark.distance, mark) for mark in self.sides[-1][:0:-1])
        yield from ((self.centre + mark.distance, mark) for mark in self.sides[1])


class Profiler:
    """`rivals` are other maxima, from which a profile may rise again. With `may_rise`, `profile`
    raises HigherGround at a point above `best`. Without, that counts as level with it."""

    def __init__(
        self, problem: Problem, best: Spot, rivals: Sequence[Spot], *, may_rise: bool
    ) -> None:
        self._problem, self.best, self._rivals = problem, best, rivals
        self._ceiling = best.log_likelihood + (_BETTER if may_rise else math.inf)
        with np.errstate(all="ignore"):
            information = np.nan_to_num(slope_at(problem, best).information, posinf=0, neginf=0)
        self._information = np.linalg.eigh(information)

    def covariance(self, scale: float = 1) -> Array:
        """Of the coordinates, by the curvature at the maximum."""
        sizes, axes = self._information
        covariance: Array = axes / (np.maximum(sizes, 0) / scale + _UNIFORM) @ axes.T
        return covariance

    def profile(self, quantity: Quantity, depths: Sequence[float]) -> Profile:
        """With a mark near each of the rising `depths`."""
        best, covariance = self.best, self.covariance()
        centre = quantity.at(best.point)
        gradient = gradient_of(self._problem, quantity.at, best.point)
        error = math.sqrt(gradient @ covariance @ gradient)
        sides = {side: [Mark(0.0, 0.0, best)] for side in (-1, 1)}
        if error > 1e-9 * abs(centre):
            for side, marks in sides.items():
                heading = side * covariance @ gradient / error**2
                walk = _Walk(self._problem, quantity, side, marks, heading, error, self._ceiling)
                for rival in self._rivals:
                    walk.add(rival)
                for depth in depths:
                    walk.reach(depth)
        return Profile(quantity, centre, sides)

    def fill_in(self, profile: Profile, gap: float, depth: float) -> None:
        """Add marks about `gap` apart, down to `depth`."""
        for side, marks in profile.sides.items():
            walk = _Walk(self._problem, profile.quantity, side, marks, np.empty(0), 0, math.inf)
            for inner, outer in itertools.pairwise([*marks]):
                pieces = round((outer.distance - inner.distance) / gap) * (inner.depth < depth)
                for distance in np.linspace(inner.distance, outer.distance, pieces + 1)[1:-1]:
                    behind = max((m for m in marks if m.distance < distance), key=_distance)
                    walk.step_to(distance, behind, outer)


def _distance(mark: Mark) -> float:
    return mark.distance


@dataclass
class _Walk:
    problem: Problem
    quantity: Quantity
    side: int
    marks: list[Mark]
    heading: Array  # At first: the change in the point for a unit of distance.
    error: float  # The standard error, by the information.
    ceiling: float
    is_blocked: bool = False

    def __post_init__(self) -> None:
        self._centre = self.quantity.at(self.marks[0].spot.point)
        self._room = math.inf
        if self.quantity.axis is not None:
            self._room = 1 - self._centre if self.side > 0 else self._centre

    def add(self, spot: Spot) -> float:
        """Mark a spot if it lies on this side, and give its distance."""
        if spot.log_likelihood > self.ceiling:
            raise HigherGround(spot)
        fall = self.marks[0].spot.log_likelihood - spot.log_likelihood
        distance = self.side * (self.quantity.at(spot.point) - self._centre)
        if distance > 0:
            self.marks.append(Mark(distance, math.sqrt(2 * max(fall, 0)), spot))
            self.marks.sort(key=_distance)
        return distance

    def reach(self, depth: float) -> None:
        for _ in range(_MOST_TRIES):
            marks = self.marks
            last = max(at for at, mark in enumerate(marks) if mark.depth <= depth)
            inner, near = marks[last], marks[last : last + 2]
            if any(abs(mark.depth - depth) <= _CLOSE * depth for mark in near):
                return
            if len(near) == 2:
                gap = near[1].distance - inner.distance
                if gap < 1e-3 * near[1].distance:
                    return
                share = (depth - inner.depth) / (near[1].depth - inner.depth)
                self.step_to(inner.distance + gap * min(max(share, 0.1), 0.9), inner, near[1])
            elif self.is_blocked or inner.distance >= self._room - 1e-9:
                return
            else:
                self._go_further(depth)

    def _go_further(self, depth: float) -> None:
        inner, before = self.marks[-1], self.marks[-2] if len(self.marks) > 1 else None
        step = depth * self.error
        if before:
            stride, rise = inner.distance - before.distance, inner.depth - before.depth
            step = stride * (depth - inner.depth) / rise if rise > 0 else math.inf
            step = min(step, 1.5 * max(inner.distance, self.error))
        step = min(step, self._room - inner.distance)
        for _ in range(3):
            reached = self.step_to(inner.distance + step, inner, before)
            if reached > inner.distance + 0.02 * step:
                return
            step /= 4
        self.is_blocked = True

    def step_to(self, distance: float, start: Mark, other: Mark | None) -> float:
        """Climb to the profile near `distance`, from a guess on the line through two marks."""
        step, heading = distance - start.distance, self.heading
        if other and other.distance != start.distance:
            heading = (other.spot.point - start.spot.point) / (other.distance - start.distance)
        # At its bound, an unknown is pulled past it, so that it comes to rest right there.
        beyond = step if distance >= self._room - 1e-9 else 0.0
        target = self._centre + self.side * (distance + beyond)
        tether = Tether(self.quantity.at, target, _SLACK * step / max(1, start.depth))
        guess = visit(self.problem, np.clip(start.spot.point + step * heading, 0, 1))
        spots = [s for s in (guess, start.spot) if s and not math.isnan(tether.strain(s.point))]
        spot = max(spots, key=lambda s: s.log_likelihood - tether.strain(s.point) ** 2 / 2)
        tolerance = 1e-3 * max(1, start.depth)
        return self.add(climb(self.problem, spot, tether, tolerance)[0])
