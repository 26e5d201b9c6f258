"""Simulate a table in the shape of WHO's Ebola counts, with none of Hayari's own code.

python benchmarks/simulated_ebola.py isolation > src/hayari/examples/ebola-isolation-simulated.csv
python benchmarks/simulated_ebola.py growth > src/hayari/examples/ebola-growth-simulated.csv

Each example's equations give the expected counts, and the reports are Poisson about them.
"""

import sys

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

FIRST = pd.Timestamp("2014-03-22")
SHARES = {"Guinea": 0.15, "Liberia": 0.45, "SierraLeone": 0.4}
BLANK = 0.2  # The chance that a country has no report on a date.


def isolation(days: np.ndarray) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    beta, tau, kappa, gamma, delta, mu, nu = 0.39, 1 / 5.2, 1 / 11.4, 0.1, 0.63, 0.5, 0.6

    def slopes(_: float, y: np.ndarray) -> list[float]:
        S, E, If, Ih, R = y[:5]
        infections, reported = beta * S * If / (S + E + If + R), gamma * delta * nu * If
        return [
            -infections,
            infections - kappa * E,
            kappa * E - (tau + gamma) * If,
            tau * If - gamma * Ih,
            gamma * (1 - delta) * If + gamma * (1 - mu * delta) * Ih,
            tau * If + reported,
            reported + gamma * mu * delta * Ih,
        ]

    times = days + 199  # 25 March ends on day 202.
    path = solve_ivp(slopes, (0, times[-1]), [22.1e6 - 1, 1, *[0] * 5], t_eval=times, rtol=1e-9).y
    return {country: (share * path[5], share * path[6]) for country, share in SHARES.items()}


def growth(days: np.ndarray) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    people, latent, infectious, fatality = 4.19e6, 2, 11.1, 0.5655
    S, E, ill, totals = people - 1, 0.0, 1.0, [(1.0, 0.0)]
    for day in range(days[-1] + 10):  # 22 March ends on day 10.
        infections = (1.61 if day < 165 else 0.8) / infectious * S * ill / people
        onsets, ends = E / latent, ill / infectious
        S, E, ill = S - infections, E + infections - onsets, ill + onsets - ends
        totals.append((totals[-1][0] + onsets, totals[-1][1] + fatality * ends))
    cases, deaths = np.array(totals)[days + 10].T
    return {"Liberia": (cases, deaths)}


TRUTHS = {
    "isolation": (isolation, "beta 0.39, delta 0.63, d 202, and 5.2 days to isolation"),
    "growth": (growth, "latent 2, infectious 11.1, d 10, control_day 165, R_after 0.8"),
}


def main(example: str) -> None:
    model, truth = TRUTHS[example]
    rng = np.random.default_rng(2014)
    days = np.unique([0, 3, *rng.choice(290, 110, replace=False)])
    dates = FIRST + pd.to_timedelta(days, "D")
    table = pd.DataFrame({"Date": [f"{d.month}/{d.day}/{d.year}" for d in dates], "Day": days})
    expected = model(days)
    is_blank = {country: (rng.random(len(days)) < BLANK) & (days > 3) for country in expected}
    for which, kind in enumerate(("Cases", "Deaths")):
        for country, totals in expected.items():
            counts = rng.poisson(np.diff(totals[which], prepend=0)).cumsum()
            table[f"{kind}_{country}"] = pd.Series(counts, dtype="Int64").mask(is_blank[country])
    print("# SIMULATED Ebola counts in the shape of WHO's table. No real reports are in it.")
    print(f"# Made from the example ebola-{example} with {truth}.")
    print(table[::-1].to_csv(index=False, lineterminator="\n"), end="")


if __name__ == "__main__":
    main(sys.argv[1])
