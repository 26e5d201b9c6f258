"""Simulate transmission trees under isolation, with none of Hayari's own code.

python benchmarks/simulated_trees.py > src/hayari/examples/smallpox-tree.csv
"""

import heapq
import itertools
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

INCUBATION = (12, 2.5)  # Mean and SD, in days.
DELAYS = (*range(9), math.inf)

HEADER = """\
# A SIMULATED smallpox outbreak. No real cases are in this table.
# It stands in for Tilburg in 1951 (Nishiura 2014); its isolation dates are not at hand.
# Assumed: effectiveness 97%; R 3 without isolation; no superspreading; isolation 0 to 8 days
# after onset or never; infectiousness from onset with mean 6 days and SD 3.
# Run: hayari estimate isolation smallpox-tree.csv --incubation 12 --incubation-sd 2.5"""


def simulate_tree(
    rng: np.random.Generator,
    effectiveness: float,
    cases: int = 150,
    *,
    reproduction: float = 3,
    dispersion: float = math.inf,
    lead: float = 0,
    delays: Sequence[float] = DELAYS,
    index_cases: int = 10,
) -> pd.DataFrame:
    """The cases up to the day of the `cases`th onset. An outbreak that ends before is redrawn.

    Infectiousness is a gamma with mean 6 and SD 3 that starts `lead` days before onset.
    """

    def gamma(mean: float, sd: float, size: int) -> np.ndarray:
        return rng.gamma((mean / sd) ** 2, sd**2 / mean, size)

    rows: list[tuple] = []
    while len(rows) < cases:
        rows, order = [], itertools.count()
        waiting = [(0, next(order), None) for _ in range(index_cases)]
        while waiting and (len(rows) < cases or waiting[0][0] <= rows[-1][2]):
            onset, _, infector = heapq.heappop(waiting)
            name, delay = f"C{len(rows) + 1:03}", rng.choice(delays)
            rows.append((name, infector, onset, delay))
            own = 1 if math.isinf(dispersion) else rng.gamma(dispersion, 1 / dispersion)
            days = np.floor(gamma(6, 3, rng.poisson(reproduction * own)) - lead)
            days = days[(days < delay) | (rng.random(len(days)) >= effectiveness)]
            for later in days + gamma(*INCUBATION, len(days)).round():
                heapq.heappush(waiting, (onset + int(later), next(order), name))
    return pd.DataFrame(rows, columns=["case", "infector", "onset", "delay"])


def example() -> str:
    tree = simulate_tree(np.random.default_rng(1951), 0.97, index_cases=1)
    start = np.datetime64("2001-01-01")
    tree["isolated"] = [
        "never" if math.isinf(day) else str(start + int(day)) for day in tree.onset + tree.delay
    ]
    tree["onset"] = [str(start + day) for day in tree.onset]
    return HEADER + "\n" + tree.drop(columns="delay").to_csv(index=False, lineterminator="\n")


if __name__ == "__main__":
    print(example(), end="")
