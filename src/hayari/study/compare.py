"""Each policy against the baseline, replicate by replicate."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from hayari.scenario.schema import BASELINE

COLUMNS = [
    *("policy", "outcome", "subset", "replicates", "mean", "mean_low", "mean_high"),
    *("baseline", "difference", "low", "high"),
]


class Estimate(NamedTuple):
    """A mean and its 95% interval, which is NaN when one random replicate cannot give it."""

    mean: float
    low: float
    high: float


def estimate(values: ArrayLike, is_random: bool) -> Estimate:
    """Student's interval, over the values that are defined."""
    sample = np.asarray(values, dtype=float)
    sample = sample[np.isfinite(sample)]
    if not len(sample):
        return Estimate(math.nan, math.nan, math.nan)
    mean, margin = float(sample.mean()), math.nan if is_random else 0.0
    if len(sample) > 1:
        margin = float(
            stdtrit(len(sample) - 1, 0.975) * sample.std(ddof=1) / math.sqrt(len(sample))
        )
    return Estimate(mean, mean - margin, mean + margin)


def compare(runs: pd.DataFrame, is_random: bool) -> pd.DataFrame:
    """A row for each policy and outcome. A triggered policy also gets rows for when it fired."""
    by_policy = {
        name: table.drop(columns="policy").set_index("replicate")
        for name, table in runs.groupby("policy", sort=False)
    }
    rows = []
    for name, table in by_policy.items():
        subsets = {"all": table}
        if is_random and "fired" in table and table["fired"].any() and name != BASELINE:
            subsets["fired"] = table[table["fired"] == 1]
        for subset, own in subsets.items():
            baseline = by_policy[BASELINE].loc[own.index]
            for outcome in own:
                ours, theirs = own[outcome].to_numpy(float), baseline[outcome].to_numpy(float)
                if name != BASELINE and (defined := int(np.isfinite(ours).sum())):
                    reference = estimate(theirs[np.isfinite(ours)], is_random).mean
                    mean, difference = estimate(ours, is_random), estimate(ours - theirs, is_random)
                    rows.append((name, outcome, subset, defined, *mean, reference, *difference))
    return pd.DataFrame(rows, columns=COLUMNS)
