"""Backtest `flu-waves`, as it ships, on each season of Japan's sentinel data.

python benchmarks/backtest.py FILE             2014/15 to 2018/19, which no setting was chosen on
python benchmarks/backtest.py FILE 2010 2013   the seasons that they were chosen on

FILE is the IDWR's trend file, or a table of `year`, `week` and `cases_per_sentinel`.
"""

import sys

import pandas as pd

import hayari
from hayari.inference.particles.backtest import scores

PARTICLES = 4000
SHOWN = ["forecasts", "wis", "baseline_wis", "relative_wis", "covered_50", "covered_90"]


def replay(scenario: object, file: object, years: range, particles: int) -> pd.DataFrame:
    tables = []
    for year in years:
        result = hayari.forecast(
            scenario, file, season=year, particles=particles, policies=[], backtest=True
        )
        fewest = result.filter["effective_particles"].min()
        tables.append(result.backtest.assign(season=f"{year}/{(year + 1) % 100}", fewest=fewest))
    return pd.concat(tables)


def main() -> None:
    first, last = map(int, sys.argv[2:] or (2014, 2018))
    table = replay("flu-waves", sys.argv[1], range(first, last + 1), PARTICLES)
    table["weeks"] = table["observed"].ge(1).map({True: "1 or more", False: "below 1"})
    for by in ("season", "horizon", "weeks"):
        print(
            scores(table, by)[[by, *SHOWN, "baseline_covered_90"]].round(3).to_string(index=False)
        )
    print("Fewest effective particles:", table.groupby("season")["fewest"].min().round(1).to_dict())


if __name__ == "__main__":
    main()
