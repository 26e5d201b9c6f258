"""Write the assumed towns, lines and trips of the example `tokyo-metro`.

Only the prefectures' totals (census of 2010) and three shares of commuting (census of 2000) are
real. The towns are even steps along radial lines, and the trips follow a gravity model whose
shares by mode are solved to give those three.
"""

import csv
from pathlib import Path

import numpy as np
from scipy.optimize import fsolve
from scipy.special import expit

FOLDER = Path(__file__).parents[1] / "src" / "hayari" / "examples"
CENSUS = {"Tokyo": 13_159_388, "Kanagawa": 9_048_331, "Saitama": 7_194_556, "Chiba": 6_216_289}
RAIL, CAR, RAIL_INTO_WARDS = 0.467, 0.224, 0.8

# Each radial line: the ward at which it meets the loop, and the prefecture that it serves.
RADIALS = {
    "West": "Tokyo",
    "Southwest": "Kanagawa",
    "South": "Kanagawa",
    "Southeast": "Chiba",
    "East": "Chiba",
    "Northeast": "Saitama",
    "North": "Saitama",
    "Northwest": "Tokyo",
}
WARDS_SHARE = 0.68  # of Tokyo
OUTWARDS = [0.3, 0.27, 0.23, 0.2]  # of a radial's people
STEP, LOOP_STEP = 13, 7  # minutes
JOBS_IN_WARDS, PATIENCE, OWN_TOWN = 4.0, 28, 9.0  # the gravity model


def write(name, header, rows):
    with (FOLDER / f"tokyo-metro-{name}.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def towns():
    """Each town's name, radial, steps out from the loop, and people."""
    rows = []
    for prefecture, total in CENSUS.items():
        in_wards = WARDS_SHARE * (prefecture == "Tokyo")
        shares = [
            (f"Wards {name}", k, 0, in_wards / 8) for k, name in enumerate(RADIALS) if in_wards
        ]
        shares += [
            (f"{prefecture} {name} {step}", k, step, (1 - in_wards) * share / 2)
            for k, (name, served) in enumerate(RADIALS.items())
            for step, share in enumerate(OUTWARDS, 1)
            if served == prefecture
        ]
        people = np.diff(np.round(np.cumsum([0, *(row[3] for row in shares)]) * total)).astype(int)
        rows += [(*row[:3], count) for row, count in zip(shares, people, strict=True)]
    return [np.array(column) for column in zip(*rows, strict=True)]


def main():
    names, radial, step, people = towns()
    in_wards = step == 0
    jobs = people * np.where(in_wards, JOBS_IN_WARDS, 1)
    counts = [
        people // 9000,
        np.round(jobs / jobs.sum() * 120_000).astype(int),
        people // 2500,
        people // 25_000,
    ]
    write(
        "towns",
        ["town", "people", "school", "company", "shop", "park"],
        zip(names, people, *counts, strict=True),
    )

    stops = [(list(RADIALS)[k], n, s * STEP) for n, k, s in zip(names, radial, step, strict=True)]
    for line, order in (("Loop south", [0, 1, 2, 3, 4]), ("Loop north", [4, 5, 6, 7, 0])):
        stops += [(line, names[k], LOOP_STEP * position) for position, k in enumerate(order)]
    write(
        "lines",
        ["line", "stop", "minutes", "every", "cars"],
        [(*stop, 2, 40) for stop in sorted(stops, key=lambda s: (s[0], s[2]))],
    )

    around = np.minimum((radial[:, None] - radial) % 8, (radial - radial[:, None]) % 8)
    minutes = np.where(
        around, (step[:, None] + step) * STEP + around * LOOP_STEP, abs(step[:, None] - step) * STEP
    )
    is_own = minutes == 0
    trips = (
        jobs
        * np.exp(-minutes / PATIENCE)
        * np.where(is_own, OWN_TOWN * np.where(in_wards, 0.15, 1), 1)
    )
    trips *= (people * 0.383 / trips.sum(axis=1))[:, None]  # The employees of each town.

    def by_mode(knobs):
        rail = ~is_own * np.where(in_wards, expit(knobs[0]), expit(knobs[1]))
        car = np.where(is_own, expit(knobs[2]) * ~in_wards, 1 - rail)
        return trips * np.array([rail, car, 1 - rail - car])

    def misses(knobs):
        rail, car, _ = by_mode(knobs)
        entering = np.ix_(~in_wards, in_wards)
        into_wards = rail[entering].sum() / trips[entering].sum()
        return [
            rail.sum() / trips.sum() - RAIL,
            car.sum() / trips.sum() - CAR,
            into_wards - RAIL_INTO_WARDS,
        ]

    knobs = fsolve(misses, np.zeros(3))
    assert np.abs(misses(knobs)).max() < 1e-6, misses(knobs)
    table = np.round(by_mode(knobs)).astype(int)
    write(
        "trips",
        ["from", "to", "mode", "trips"],
        [
            (names[a], names[b], ("rail", "car", "walk")[mode], table[mode, a, b])
            for a, b, mode in np.argwhere(table.transpose(1, 2, 0) >= 100)
        ],
    )


if __name__ == "__main__":
    main()
