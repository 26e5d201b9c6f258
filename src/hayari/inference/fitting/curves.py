"""The fitted curves with their bands, the hidden compartments, and the projection."""

import math
from typing import Any

import numpy as np
import pandas as pd

from hayari.engines.ode.solver import Solver
from hayari.errors import InputError
from hayari.inference.fitting.climb import Spot
from hayari.inference.fitting.problem import Problem, schedule
from hayari.inference.likelihoods import Array
from hayari.inference.observations import Observed, Rows
from hayari.inference.result import TAILS

_MOST_TIMES = 400  # Of the states, and of the projection.
_NOISY_COPIES = 4000  # In all, over the draws.
_MOST_VALUES = 20_000_000


class Curves:
    """Times are those of the best fit. Draws with another origin are lined up by the data."""

    def __init__(self, problem: Problem, best: Spot) -> None:
        self._problem, self._best = problem, best
        model, observed = problem.model, problem.observed
        values = problem.unknowns.values(best.point)
        self._offset = problem.clock.offset(values)
        self._last = max(o.rows.end[-1] for o in observed)
        ahead = problem.spec.projection
        if ahead is None:
            ahead = (self._last - min(o.rows.end[0] for o in observed)) / 4
        self._grid = _grid(problem.clock.start(values), self._last, ahead, model.timeline.every)
        rows = [_with_future(o, self._last + ahead) for o in observed]
        self._schedule = schedule(rows, self._grid)
        self._solver = Solver(model, problem.policy, problem.free)
        flat = problem.solve(values, self._schedule, self._solver).course.equations.flat
        self._levels = [name for name in flat.levels if name.partition("[")[0] != "N"]
        self._flows = list(flat.counts)

    def tables(
        self, draws: Array, is_bayes: bool, rng: np.random.Generator
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The series and the states. A curve is the best fit's, or else the draws' median."""
        problem, solved = self._problem, []
        width = len(self._grid) * len(self._levels + self._flows)
        width += sum(len(rows.end) for rows in self._schedule.rows)
        for point in (self._best.point, *draws[: max(100, _MOST_VALUES // width)]):
            try:
                solved.append((*self._solve(point), problem.spreads(point)))
            except InputError:
                continue  # It fits the data, and breaks only in the projection.

        def band(curves: list[Array]) -> dict[str, Array]:
            low, middle, high = np.quantile(curves, (TAILS[0], 0.5, TAILS[1]), axis=0)
            value = middle if is_bayes else curves[0]
            return {"value": value, "low": np.minimum(low, value), "high": np.maximum(high, value)}

        frames = []
        residuals = problem.residuals(self._best.point, self._best.means)
        for at, observed in enumerate(problem.observed):
            rows, means = self._schedule.rows[at], [each[0][at] for each in solved]
            copies = max(1, min(_NOISY_COPIES, _MOST_VALUES // len(rows.end)) // len(solved))
            noisy = [
                observed.likelihood.sample(rng, np.tile(mean, (copies, 1)), each[2][at])
                for mean, each in zip(means, solved, strict=True)
            ]
            low, high = np.quantile(np.concatenate(noisy), TAILS, axis=0)
            future = np.full(len(rows.end) - len(observed.values), math.nan)
            columns = {
                "series": observed.name,
                "kind": observed.kind,
                **self._times(rows.time),
                "start": np.where(rows.start > -math.inf, rows.start + self._offset, math.nan),
                "end": rows.end + self._offset,
                "projected": 1 * (np.arange(len(rows.end)) >= len(observed.values)),
                "observed": np.append(observed.values, future),
                **band(means),
                "prediction_low": low,
                "prediction_high": high,
                "residual": np.append(residuals[at], future),
            }
            frames.append(pd.DataFrame(columns))
        names, count = [*self._levels, *self._flows], len(self._grid)
        grid = np.tile(self._grid, len(names))
        states = {
            "name": np.repeat(names, count),
            "kind": np.repeat(["level" if n in self._levels else "total" for n in names], count),
            **self._times(grid),
            "projected": 1 * (grid > self._last),
            **band([each[1] for each in solved]),
        }
        return pd.concat(frames, ignore_index=True), pd.DataFrame(states)

    def _solve(self, point: Array) -> tuple[list[Array], Array]:
        problem, when = self._problem, self._schedule
        values = problem.unknowns.values(point)
        solution = problem.solve(values, when, self._solver)
        states = np.array([*map(solution.level, self._levels), *map(solution.total, self._flows)])
        on_grid = states[:, when.positions.searchsorted(self._grid)]
        return problem.expected(values, when, solution), on_grid.ravel()

    def _times(self, positions: Array) -> dict[str, Any]:
        dates = self._problem.clock.dates(positions)
        return {"time": positions + self._offset} | ({} if dates is None else {"time.date": dates})


def _grid(start: float, last: float, ahead: float, every: float) -> Array:
    """From the start to the end of the projection, in steps that meet the end of the data."""
    step = every * max(1, math.ceil((last + ahead - start) / every / _MOST_TIMES))
    steps = np.arange(math.ceil((start - last) / step + 1e-9), math.ceil(ahead / step - 1e-9))
    return np.unique([min(start, last), *(last + step * steps), last, last + ahead])


def _with_future(observed: Observed, until: float) -> Rows:
    """The observed rows, and then more like them."""
    time, start, end = observed.rows
    gaps = end - start if observed.kind == "count" else np.diff(np.unique(end))
    if not len(gaps):
        return observed.rows
    period = float(np.sort(gaps)[len(gaps) // 2])
    count = math.floor((until - end[-1]) / period + 0.05)
    ends = end[-1] + period * np.arange(1, count + 1)[:: max(1, math.ceil(count / _MOST_TIMES))]
    starts = {"level": ends, "total": ends - math.inf}.get(observed.kind, ends - period)
    labels = ends - (end[-1] - time[-1])
    return Rows(np.append(time, labels), np.append(start, starts), np.append(end, ends))
