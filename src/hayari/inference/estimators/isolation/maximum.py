"""Maximise one likelihood over the effectiveness and the profile, and find profile intervals."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np
from scipy.optimize import brentq, minimize

from hayari.inference.estimators.counts import Floats
from hayari.inference.estimators.isolation.likelihood import Kind, Likelihood, gamma_profiles

Quantity: TypeAlias = Callable[[Floats, Floats], Floats]  # Of profiles and their effectiveness.

DROP = 1.920729  # Half the 95% point of chi-squared with one degree of freedom.
ALMOST_ALL = 1 - 1e-5  # At 1, a single infection after isolation would make the likelihood zero.
_REACHES = (math.inf, *[0.5, 0.1, 2.0] * 4)
_STEP = 1e-6
_STEPS = _STEP * np.vstack([np.zeros(4), np.eye(4), -np.eye(4)])


class Maximum:
    """A point is the effectiveness, the profile's lead, and the logs of its shape and mean."""

    def __init__(self, likelihood: Likelihood, kind: Kind, most_effective: float = ALMOST_ALL):
        self.likelihood = likelihood
        self.kind = kind
        first, last = likelihood.days[[0, -1]]
        self._bounds = np.array(
            [(0, most_effective), (0, -first), (0, math.log(1000)), np.log([0.2, last - first])]
        )
        self._scale = len(likelihood.serial)
        self._log = self._with_gradient(lambda g, e: likelihood.log(kind, g, e) / self._scale)
        # The lead is the least determined, so starts are spread along it.
        centre = likelihood.serial.mean() - likelihood.mean_incubation
        self._found = []
        for lead in sorted({0, -first / 4, -first}):
            mean = max(centre + 0.5 + lead, 1)
            shape = (mean / max(likelihood.serial.std(), 1)) ** 2
            start = np.array([0.5, lead, math.log(shape), math.log(mean)])
            self._found.append(self._climb(start, lead=lead))
        self._found += [self._climb(start) for start in self._found]
        self.point = max(self._found, key=self._height)
        self.log_likelihood = self._height(self.point)
        self._profiled = [self.point]

    @property
    def best(self) -> tuple[Floats, Floats]:
        return self._unpack(self.point[None])

    def profile(self, effectiveness: float) -> float:
        """The greatest log likelihood at this effectiveness."""
        value = min(effectiveness, ALMOST_ALL)
        nearest = min(self._profiled, key=lambda point: abs(point[0] - value))
        tries = [self._climb(start, value) for start in (nearest, self._found[0])]
        self._profiled.append(max(tries, key=self._height))
        return self._height(self._profiled[-1])

    @cached_property
    def effectiveness(self) -> tuple[float, float, float]:
        @lru_cache
        def excess(value: float) -> float:
            # The root of the drop is nearly linear, so few steps find where it crosses.
            return math.sqrt(max(self.log_likelihood - self.profile(value), 0)) - math.sqrt(DROP)

        value = float(self.point[0])
        low, high = (
            end if excess(end) <= 0 else brentq(excess, value, end, xtol=1e-5) for end in (0.0, 1.0)
        )
        return 1.0 if value > ALMOST_ALL - _STEP else round(value, 9), low, high

    def interval(self, quantity: Quantity) -> tuple[float, float, float]:
        """The least and the most that a quantity can be while the likelihood stays near its top."""
        floor = self.log_likelihood - DROP
        measure = self._with_gradient(quantity)
        near_top = {
            "type": "ineq",
            "fun": lambda x: self._height(x) - floor,
            "jac": lambda x: self._log(x)[1] * self._scale,
        }
        inside = [p for p in (*self._found, *self._profiled) if self._height(p) > floor - 1e-3]
        ends = []

        def furthest(start: Floats, sign: int) -> Floats:
            """SLSQP can leap to where the likelihood is flat and stay, so it gets less room."""
            for reach in _REACHES:
                low, high = np.clip(start + np.array([[-reach], [reach]]), *self._bounds.T)
                reached = minimize(
                    lambda x: tuple(sign * part for part in measure(x)),
                    start,
                    method="SLSQP",
                    jac=True,
                    bounds=np.column_stack([low, high]),
                    constraints=near_top,
                    options={"ftol": 1e-7},
                ).x
                if self._height(reached) > floor - 1e-3:
                    is_free, start = abs(reached - start).max() < 0.999 * reach, reached
                    if is_free:
                        break
            return start

        for sign in (1, -1):
            best = min(inside, key=lambda point: sign * measure(point)[0])
            valid = [best, furthest(best, sign), furthest(self.point, sign)]
            ends.append(sign * min(sign * measure(x)[0] for x in valid))
        return measure(self.point)[0], ends[0], ends[1]

    def _climb(
        self, start: Floats, effectiveness: float | None = None, lead: float | None = None
    ) -> Floats:
        bounds = self._bounds.copy()
        for at, fixed in enumerate((effectiveness, lead)):
            if fixed is not None:
                bounds[at] = fixed
        start = start.clip(*bounds.T)
        reached = minimize(
            lambda x: tuple(-part for part in self._log(x)),
            start,
            method="SLSQP",
            jac=True,
            bounds=bounds,
            options={"ftol": 1e-8 / self._scale, "maxiter": 200},
        )
        return np.asarray(max(start, reached.x.clip(*bounds.T), key=self._height))

    def _height(self, point: Floats) -> float:
        return self._log(point)[0] * self._scale

    def _with_gradient(self, quantity: Quantity) -> Callable[[Floats], tuple[float, Floats]]:
        @lru_cache(256)
        def at(point: tuple[float, ...]) -> tuple[float, Floats]:
            values = quantity(*self._unpack(np.clip(point, *self._bounds.T) + _STEPS))
            return float(values[0]), (values[1:5] - values[5:]) / (2 * _STEP)

        return lambda point: at(tuple(point))

    def _unpack(self, points: Floats) -> tuple[Floats, Floats]:
        effectiveness, lead, log_shape, log_mean = points.T
        days = self.likelihood.days
        return gamma_profiles(days, lead, np.exp(log_shape), np.exp(log_mean)), effectiveness
