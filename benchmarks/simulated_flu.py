"""Simulate half a season of weekly cases per sentinel, with none of Hayari's own code.

python benchmarks/simulated_flu.py > src/hayari/examples/flu-waves-simulated.csv

Two strains that take turns give two waves, which the example's one strain has to follow.
"""

import datetime as dt

import numpy as np
from scipy.integrate import solve_ivp

FIRST, WEEKS, MISSING = dt.date.fromisocalendar(2030, 36, 1), 26, 9
PEOPLE, SEEN, SENTINELS, DISPERSION = 126e6, np.array([0.14, 0.2]), 5000, 200
R0, ARRIVE = np.array([1.35, 1.33]), np.array([0, 56])


def slopes(day: float, y: np.ndarray) -> np.ndarray:
    susceptible, latent, infectious = y.reshape(3, 2)
    season = 1 + 0.08 * np.cos(2 * np.pi * (day - 130) / 364)
    force = (R0 * season / 2.5 * infectious + 400 * (day > ARRIVE)) / PEOPLE
    infections = force * susceptible
    return np.concatenate([-infections, infections - latent / 2, latent / 2 - infectious / 2.5])


def main() -> None:
    rng, days = np.random.default_rng(1), 7 * np.arange(WEEKS + 1)
    start = [PEOPLE, PEOPLE, 1000, 0, 1000, 0]
    y = solve_ivp(slopes, (0, days[-1]), start, t_eval=days, rtol=1e-8, max_step=1).y
    means = SEEN @ -np.diff(y[:2] + y[2:4]) / PEOPLE * 100_000 / 31 * SENTINELS
    counts = rng.poisson(rng.gamma(DISPERSION, means / DISPERSION))
    print("# SIMULATED by benchmarks/simulated_flu.py. These are not real counts.")
    print("year,week,cases_per_sentinel")
    for number, count in enumerate(counts):
        year, week, _ = (FIRST + dt.timedelta(weeks=number)).isocalendar()
        print(f"{year},{week}," + f"{count / SENTINELS:.2f}" * (number != MISSING))


if __name__ == "__main__":
    main()
