"""Carry the filtered particles on, period by period, and draw what would be observed."""

import math
from typing import NamedTuple

import numpy as np

from hayari.errors import InputError, quote
from hayari.inference.likelihoods import Array
from hayari.inference.observations import Observed
from hayari.inference.particles.filter import MAX_STOPS, Filter, Stop, at

QUANTILES = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
MAX_PERIODS = 1000


class Ahead(NamedTuple):
    """One series' next rows. Horizon 1 is the first."""

    observed: Observed
    ends: Array
    draws: Array  # By horizon and particle.


def period_of(filter_: Filter) -> float:
    """The length of a row. Every series must be a level or a count."""
    periods = []
    for observed in filter_.observed:
        rows = observed.rows
        if observed.kind not in ("count", "level"):
            cause = f"{quote(observed.name)} is a running total. Forecast the count per period."
            raise InputError(cause, filter_.spec.at("observe"))
        gaps = rows.end - rows.start if observed.kind == "count" else np.diff(np.unique(rows.end))
        periods += [float(np.sort(gaps)[(len(gaps) - 1) // 2])] if len(gaps) else []
    if not periods:
        raise InputError("one row does not say how far apart the rows are", filter_.spec.at())
    if max(periods) > 1.01 * min(periods):
        raise InputError(
            "the series must have one period for a forecast", filter_.spec.at("observe")
        )
    return min(periods)


def periods_left(filter_: Filter, position: float, period: float) -> int:
    """The whole periods from `position` to the end of the run."""
    left = math.floor((filter_.model.timeline.end - filter_.offset - position) / period + 1e-9)
    if left > MAX_PERIODS:
        cause = f"the run goes on for {left:,} periods after the data, past the limit of"
        raise InputError(f"{cause} {MAX_PERIODS:,} for a forecast", "run.duration")
    return max(left, 0)


def look_ahead(filter_: Filter, stop: Stop, period: float, count: int, seed: int) -> list[Ahead]:
    """`count` periods on from `stop`. The first draws do not depend on `count`."""
    rng, particles = np.random.default_rng([seed, stop.number]), stop.particles
    ends = stop.position + period * np.arange(1, count + 1)
    draws = np.zeros((len(filter_.observed), count, len(particles)))
    for h, end in enumerate(ends):
        leg = 3 * MAX_STOPS + stop.number * 2 * MAX_PERIODS + h  # Beyond those of the filter.
        earlier, particles = particles, filter_.moved(particles, seed, leg, end - period, end)
        for s, observed in enumerate(filter_.observed):
            mean = filter_.expected(observed, earlier, particles, end - period, end)
            draws[s, h] = observed.likelihood.sample(rng, mean, filter_.spread(observed, particles))
    return [Ahead(o, ends, own) for o, own in zip(filter_.observed, draws, strict=True)]


def quantiles_of(draws: Array) -> Array:
    """By horizon and quantile."""
    found: Array = np.quantile(draws, QUANTILES, axis=1).T
    return found


def peaks(ahead: Ahead) -> tuple[Array, Array]:
    """By particle, the end and the height of the highest row: seen, or to come."""
    observed, draws = ahead.observed, ahead.draws
    highest = int(observed.values.argmax())
    heights = np.vstack([np.full(draws.shape[1], observed.values[highest]), draws])
    ends = np.append(observed.rows.end[highest], ahead.ends)
    return ends[heights.argmax(axis=0)], heights.max(axis=0)


def by_end(ends: Array, values: Array) -> dict[float, float]:
    return {at(end): float(v) for end, v in zip(ends, values, strict=True) if not math.isnan(v)}
