"""Show both fits of the season 2010/11: the particle filter's, and the best deterministic SEIR.

python benchmarks/flu_waves.py FILE

FILE is the IDWR's trend file, or a table of `year`, `week` and `cases_per_sentinel`.
"""

import sys

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

import hayari

SEASON = 2010
# Constant transmission. Everything that shapes its one wave is free.
DETERMINISTIC = {
    "run.engine": "ode",
    "walks": {},
    "winter": 0,
    "holiday": 0,
    "closed": 0,
    "parameters.seed": 1000,
    "model.initial": {"E": "seed", "I": "seed"},
    "fit.observe.likelihood": "least_squares",
    "fit.observe.dispersion": None,
    "fit.observe.denominator": None,
    "fit.steps": 100,
    "fit.estimate": {
        "R0": [1, 5],
        "infectious": [1, 20],
        "seen": [0.01, 1],
        "seed": [1, 1e6],
    },
    "arrivals": 0,
}


def followed(file: object, dispersion: float, particles: int = 10_000) -> hayari.Forecast:
    scenario = hayari.load("flu-waves").replace(dispersion=dispersion)
    return hayari.forecast(scenario, file, season=SEASON, particles=particles, policies=[])


def both_fits(file: object) -> pd.DataFrame:
    """The filter as it ships, and with the dispersion that is likeliest in this season."""
    scenario = hayari.load("flu-waves")
    shipped = scenario.to_dict()["parameters"]["dispersion"]
    passes = {dispersion: followed(file, dispersion) for dispersion in (shipped, 100, 200, 400)}
    best = max(passes, key=lambda dispersion: passes[dispersion].log_likelihood)
    print(
        "Log-likelihood by dispersion:", {k: round(p.log_likelihood, 1) for k, p in passes.items()}
    )
    table = passes[best].curves.set_index("time.date")[["observed", "value", "low", "high"]]
    table["as shipped"] = passes[shipped].curves["value"].to_numpy()
    fitted = hayari.fit(scenario.replace(DETERMINISTIC), file, season=SEASON).curves
    table["deterministic"] = fitted.set_index("time.date")["value"]
    return table.rename(columns={"value": "filter"})


def peaks(curve: pd.Series) -> int:
    """Those that stand at least 0.2 cases a sentinel above their surroundings."""
    return len(find_peaks(curve, prominence=0.2)[0])


if __name__ == "__main__":
    weeks = both_fits(sys.argv[1])
    print(weeks.round(2).to_string())
    for name in ("observed", "filter", "as shipped", "deterministic"):
        error = np.sqrt(((weeks[name] - weeks["observed"]) ** 2).mean())
        print(f"{name}: {peaks(weeks[name])} peak(s), root mean square error {error:.2f}")
