"""Whether a run ends before its wave does, judged from the new infections of its last stretches."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hayari.engines.base import Batch, Columns
from hayari.errors import InputError, quote
from hayari.model.flows import reachable
from hayari.model.model import Model, understand
from hayari.model.parameters import Snapshot
from hayari.scenario.expression import Expression, Name, Number, call, fold
from hayari.scenario.operations import STRATUM_SUMS
from hayari.scenario.schema import Document
from hayari.study.curves import NEW

UNFINISHED, RISING = "wave.unfinished", "wave.rising"  # A sweep's columns.

_SHARE_TO_COME = 0.05  # Of the infections so far: with less to come, a wave is over.
_SHARE_OF_GAIN = 0.1  # With more than this still to come, infections averted may be only delayed.
_STRETCHES = 20  # In a run.
_ERRORS = 6  # Poisson standard errors that a trend must pass: many, as cases come in clusters.
_STEADY = 1.2  # An endemic disease's rate changes by less than this factor from stretch to stretch.
_NOISE, _ROUNDING = 1e3, 1e-13  # A solver's errors: in its tolerances, and in the people.

Array = NDArray[np.float64]


class Wave(NamedTuple):
    """At the end of a run. Each field is a number, or has one for each replicate."""

    so_far: Array
    to_come: Array  # If the latest fall goes on. It is infinite while the wave rises.

    @property
    def is_rising(self) -> NDArray[np.bool_]:
        return np.isinf(self.to_come)

    @property
    def is_unfinished(self) -> NDArray[np.bool_]:
        return self.to_come > _SHARE_TO_COME * self.so_far

    def may_undo(self, gain: Array | float) -> NDArray[np.bool_]:
        """Whether what is to come matters to a `gain` in infections."""
        return self.is_unfinished & (self.to_come > _SHARE_OF_GAIN * np.abs(gain))


class Waves:
    def __init__(self, model: Model) -> None:
        timeline = model.timeline
        self.can_persist = _is_replenished(model) or _has_imported_cases(model)
        self._times, self._is_random = timeline.times, model.document.run.is_random
        self._infections = model.infections
        noise = _NOISE * model.document.run.ode.tolerance * min(1, model.size)
        self._fewest = 1.0 if self._is_random else max(noise, _ROUNDING * model.size)
        # Whole weeks, where the run has room for them, so that weekends make no trend.
        week, stretch = 7 * timeline.day, timeline.duration / _STRETCHES
        unit = max(timeline.every, week) if timeline.duration >= 2 * week else timeline.every
        lengths = {unit * max(1, round(n * stretch / unit)) for n in (0, 1, 2)}
        self._lengths = sorted(n for n in lengths if 2 * n <= timeline.duration * (1 + 1e-9))

    def at_end(self, incidence: Array, replicates: int = 1) -> Wave:
        """Each row is by output time, and is one replicate or the mean of so many."""
        totals = incidence.cumsum(axis=1)
        times, so_far = self._times, totals[:, -1]
        to_come, trend = np.zeros(len(totals)), np.zeros(len(totals))
        steady = _STEADY if self.can_persist else 1
        slowest = 0.9 if self._is_random or self.can_persist else 0.99  # Fall that can be told.
        for length in self._lengths:
            earlier, middle = self._at(totals, times[-1] - length * np.array([2, 1])).T
            before, last = middle - earlier, so_far - middle
            chance = _ERRORS * np.sqrt(np.abs(before + last) / replicates) * self._is_random
            is_seen = last >= self._fewest
            rises, falls = last > before * steady + chance, before > last * steady + chance
            # The shortest stretch that shows a trend decides it.
            trend = np.where(trend, trend, 1.0 * (rises & is_seen) - falls)
            if self.can_persist:  # Only a rate above the usual one is a wave.
                usual = so_far * length / (times[-1] - times[0])
                is_seen &= last > np.where(falls, usual, 2 * usual) + chance
            ratio = last / np.maximum(before, np.maximum(last / slowest, 1e-300))
            to_come = np.maximum(to_come, is_seen * last * ratio / (1 - ratio))
        to_come[trend > 0] = math.inf
        if self.can_persist:
            to_come[self._recurs(totals)] = 0
        return Wave(so_far, to_come)

    def columns(self, batch: Batch, baseline: Batch) -> Columns:
        """For a sweep: whether a run's end cuts off infections that matter to its benefit, and
        whether it cuts off the peak."""

        def incidence(of: Batch) -> Array:
            nothing = np.zeros((len(of.starts), len(self._times)))
            return sum((of.series[name] for name in self._infections), nothing)

        wave = self.at_end(incidence(batch))
        averted = incidence(baseline).sum(axis=1) - wave.so_far
        return {UNFINISHED: 1.0 * wave.may_undo(averted), RISING: 1.0 * wave.is_rising}

    def _at(self, totals: Array, times: Array) -> Array:
        """The running totals at any times, by linear interpolation."""
        position = np.interp(times, self._times, np.arange(len(self._times)))
        left = np.minimum(position.astype(int), len(self._times) - 2)
        rise = totals[:, left + 1] - totals[:, left]
        return np.asarray(totals[:, left] + (position - left) * rise)

    def _recurs(self, totals: Array) -> NDArray[np.bool_]:
        """Where waves have come three times or more, a run cannot but end within one."""
        times = np.linspace(self._times[0], self._times[-1], 5 * _STRETCHES + 1)
        if len(self._lengths) and times[1] - times[0] < self._lengths[0]:
            times = np.arange(self._times[-1], self._times[0], -self._lengths[0])[::-1]
        new = np.diff(self._at(totals, times), axis=1)
        is_high = new > new.sum(axis=1, keepdims=True) / max(1, new.shape[1])
        return np.asarray((np.diff(is_high.astype(int), axis=1, prepend=0) > 0).sum(axis=1) >= 3)

    def by_policy(self, curves: pd.DataFrame, replicates: int) -> dict[str, Wave]:
        means = {
            str(p): t[NEW + "mean"].to_numpy() for p, t in curves.groupby("policy", sort=False)
        }
        found = self.at_end(np.array(list(means.values())), replicates)
        return {name: Wave(*wave) for name, *wave in zip(means, *found, strict=True)}


def waves_of(document: Document) -> Waves | None:
    """None for a stored scenario that an earlier version ran and this one refuses."""
    try:
        return Waves(understand(document))
    except InputError:
        return None


def wave_warnings(waves: Mapping[str, Wave]) -> list[str]:
    def names(chosen: list[str]) -> str:
        return ", ".join(map(quote, chosen))

    warnings = []
    if rising := [name for name, wave in waves.items() if wave.is_rising]:
        warnings.append(
            f"The wave is still rising when the run ends, under {names(rising)}. Totals and peaks "
            "are only those so far. Raise `run.duration`."
        )
    if rest := [name for name, wave in waves.items() if wave.is_unfinished and name not in rising]:
        warnings.append(
            f"The wave is not over when the run ends, under {names(rest)}. Totals are only those "
            "so far. Raise `run.duration`."
        )
    return warnings


def _is_replenished(model: Model) -> bool:
    """Whether births or lost immunity bring new people to be infected."""
    steps = [(flow.source, flow.target) for flow in model.flows if flow.target in model.living]
    infections = [flow for flow in model.flows if model.infects_people(flow)]
    at_risk = {flow.source for flow in infections}
    if None in at_risk or not at_risk.isdisjoint(reachable([None, *model.dead], steps) - {None}):
        return True
    return any(flow.source in reachable([flow.target], steps) for flow in infections)


def _has_imported_cases(model: Model) -> bool:
    """Whether, at the end of the run, someone can be infected while nobody else is."""
    levels = {name: model.size * (name not in model.infected) for name in model.compartments}
    levels["N"] = model.size
    snapshot = Snapshot(model.parameters, time=model.timeline.end)

    def of_call(operation: str, *arguments: Expression) -> Expression:
        return arguments[0] if operation in STRATUM_SUMS else call(operation, *arguments)

    def of_name(name: Name) -> Expression:
        return Number(levels[name.name]) if name.name in levels else name

    for flow in filter(model.infects_people, model.flows):
        rate = replace(flow.rate, tree=fold(flow.rate.tree, Number, of_name, of_call))
        if any(snapshot.value(rate, at, levels) > 0 for at in model.parameters.positions(rate)):
            return True
    return False
