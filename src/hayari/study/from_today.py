"""Compare the scenario's policies from the filter's last state on, with the stochastic engine."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from hayari.engines.base import Columns, Stop
from hayari.engines.stochastic.onward import run_onward
from hayari.inference.likelihoods import Array
from hayari.inference.particles.filter import Filter
from hayari.model.model import Model
from hayari.model.policies import Policy, idle_measures, read_policies
from hayari.study.compare import compare
from hayari.study.threads import available_cores, in_threads


def compare_from_today(
    filter_: Filter, model: Model, names: Sequence[str], particles: Array, times: Array
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The comparison, each policy's expected observations, and warnings.

    `times` begin with today. The first of `names` is the baseline. A measure with no `at` starts
    today. The policy that was in force during the data goes on under each.
    """
    timeline = replace(model.timeline, start=float(times[0]), duration=float(times[-1] - times[0]))
    in_force, swarm = filter_.swarm.policy, filter_.swarm
    own = read_policies(model.document, model.parameters, timeline, is_resumed=True)
    policies = [Policy(n, [*in_force.measures, *own[n].measures]) for n in names]
    count = model.document.forecast.replicates
    starts = particles[np.arange(count) * len(particles) // count]
    people, deviations = starts[:, : swarm.states], starts[:, swarm.width - len(model.walks) :]
    stop, onward = Stop(), replace(model, timeline=timeline)
    tasks = [partial(run_onward, onward, p, people, deviations, times, stop) for p in policies]
    try:
        results = list(in_threads(tasks, min(available_cores(), len(tasks))))
    finally:
        stop.request()
    runs, curves = [], []
    for name, series in zip(names, results, strict=True):
        outcomes = {"policy": name, "replicate": np.arange(1, count + 1)}
        if infections := [series[flow.name].sum(axis=1) for flow in model.flows if flow.infection]:
            outcomes["infections"] = np.sum(infections, axis=0)
        for target, means in _expected(filter_, series, times).items():
            outcomes[f"peak.{target}"] = means.max(axis=1)
            low, value, high = np.quantile(means, (0.05, 0.5, 0.95), axis=0)
            labels = {"policy": name, "target": target, "horizon": np.arange(1, len(times))}
            labels |= filter_.times(times[1:] - filter_.offset)
            curves.append(pd.DataFrame(labels | {"value": value, "low": low, "high": high}))
        runs.append(pd.DataFrame(outcomes))
    warnings = idle_measures([own[name] for name in names], timeline)
    return compare(pd.concat(runs), is_random=True), pd.concat(curves, ignore_index=True), warnings


def _expected(filter_: Filter, series: Columns, times: Array) -> dict[str, Array]:
    """By replicate and period. The engine counts each flow since the time before."""
    for name in filter_.swarm.flat.levels:
        if name.partition("[")[0] == "N":
            series[name] = np.sum(
                [series[c + name[1:]] for c in filter_.model.compartments], axis=0
            )
    after = {name: values[:, 1:] for name, values in series.items()} | {"t": times[1:]}
    before = dict.fromkeys(series, 0.0) | {"t": times[:-1]}
    return {o.name: o.expected(before, after, after) for o in filter_.observed}
