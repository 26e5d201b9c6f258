"""The columns of runs.csv that every engine has."""

import numpy as np

from hayari.engines.base import Batch, Columns
from hayari.model.model import Model
from hayari.model.policies import Policy


def outcomes(model: Model, policy: Policy, batch: Batch) -> Columns:
    series = batch.series
    incidence = np.zeros(series[model.compartments[0]].shape)
    for flow in model.flows:
        if flow.infection:
            incidence += series[flow.name]
    at_start = sum(series[name][:, 0] for name in model.infected)
    strains = max(1, len(model.document.model.strains))
    people = np.sum([series[name][:, 0] for name in model.compartments], axis=0) / strains
    columns: Columns = {
        "attack_rate": (at_start + incidence.sum(axis=1)) / people,
        "peak_incidence": incidence.max(axis=1),
        "peak_time": model.timeline.times[incidence.argmax(axis=1)],
        **batch.outcomes,
    }
    if policy.is_triggered:
        triggered = [measure.is_triggered for measure in policy.measures]
        columns["fired"] = batch.starts[:, triggered].any(axis=1).astype(float)
    return columns
