"""The two runs that Higuchi and Saito left for a larger machine. Both are cut down here."""

import math
from collections.abc import Iterator

import pandas as pd

import hayari
from validation.expected import Expected, between, exact, rounded
from validation.rows import Findings, Noisy, Options, Published, Reference, Row, cannot
from validation.studies.common import by_policy

SCALE, FRACTION = 0.1, 0.0001
PREFECTURES = [("Wards", "Tokyo"), "Kanagawa", "Saitama", "Chiba"]
# Measured once, by `hayari sweep tokyo-robustness --fraction 0.001`. For each plan: its mean
# benefit, the 5th and 95th percentiles, and the share of the 200 points at which it was best.
RECORDED = {
    "students_employees": ("29.2", "17.0 to 44.9", "62%"),
    "students": ("24.4", "15.9 to 35.6", "33%"),
    "children": ("24.0", "15.0 to 35.7", "2%"),
    "riders_first": ("23.2", "11.4 to 35.9", "2%"),
    "employees": ("20.0", "7.6 to 32.4", "2%"),
    "random": ("19.3", "10.9 to 29.4", ""),
    "suburbs": ("17.8", "10.9 to 25.9", ""),
    "city_centre": ("16.0", "9.9 to 22.9", ""),
    "elderly": ("10.1", "5.3 to 16.4", ""),
    "at_home": ("2.2", "1.2 to 3.5", ""),
}


def metro(options: Options) -> Iterator[Row | Findings | str]:
    scenario = hayari.load("tokyo-metro")
    city = scenario.to_dict()["population"]
    people = pd.Series({name: town["people"] for name, town in city["towns"].items()})
    trips = pd.DataFrame(
        (home, to, mode, count)
        for home, destinations in city["places"]["company"]["trips"].items()
        for to, modes in destinations.items()
        for mode, count in modes.items()
    ).set_axis(["home", "to", "mode", "trips"], axis=1)
    entering = trips[trips["to"].str.startswith("Wards") & ~trips["home"].str.startswith("Wards")]

    def by_mode(table: pd.DataFrame) -> pd.Series:
        return table.groupby("mode")["trips"].sum() / table["trips"].sum()

    yield (
        "The authors never ran this model, so only its inputs can be compared. It is run here at "
        f"{SCALE:.0%} of its size, first cases too. [Performance](performance.md) has the whole."
    )
    yield Published(
        "People in Tokyo; Kanagawa; Saitama; Chiba",
        exact("13,159,388; 9,048,331; 7,194,556; 6,216,289"),
        [people[people.index.str.startswith(start)].sum() for start in PREFECTURES],
        source="census (2010)",
    )
    yield Published(
        "Commutes in the table of trips: by rail; by car; by rail into the 23 wards",
        rounded("46.7%; 22.4%; 80%"),
        [
            *by_mode(trips)[["rail", "car"]],
            by_mode(entering)["rail"],
        ],
        source="census (2000)",
    )
    yield Published(
        "Commuters into the wards who arrive from 08 to 09 h; the Chuo line's peak load",
        Expected("half; 158%"),
        cannot("the example's lines and hours are assumed, and were not made to match these"),
        source="transport statistics (2000, 2023)",
    )
    small = scenario.replace({"population.scale": SCALE})
    runs = by_policy(hayari.run(small, workers=options.workers).runs)
    counts = hayari.check(small)["population"]["people"]
    share, employees = counts["who ride a train"] / counts["role employee"], counts["role employee"]
    yield Reference(
        "Employees of the built city who ride a train",
        rounded("46.7%"),
        Noisy(share, math.sqrt(share * (1 - share) / employees)),
        source="tuning target",
    )
    yield Findings(
        "At that size:",
        ["Plan", "Infected, in each replicate"],
        [
            [f"`{plan}`", "; ".join(f"{rate:.1%}" for rate in of["attack_rate"])]
            for plan, of in runs.items()
        ],
    )


def robustness(options: Options) -> Iterator[Row | Findings | str]:
    scenario = hayari.load("tokyo-robustness")
    trial = hayari.sweep(scenario, dry_run=True, workers=options.workers).to_dict()
    sweep = hayari.sweep(scenario, fraction=FRACTION, workers=options.workers)
    spread = sweep.distributions.set_index(["response", "policy"]).sort_index()
    points = int(spread["points"].max())

    def mean(response: str, policy: str, scale: int) -> Noisy:
        found = spread.loc[response, policy]
        return Noisy(scale * found["mean"], scale * found["sd"] / math.sqrt(points))

    yield (
        f"The command runs {points} of the design's points at full size (`--fraction {FRACTION}`). "
        "Their means are set against a larger run of Hayari's own, which is recorded below. The SE "
        "is over the points."
    )
    yield Published(
        "Runs in the whole design, without the baselines",
        exact("2,000,000"),
        trial["design"]["points"] * len(scenario.to_dict()["policies"]),
    )
    yield Published(
        "Hours for the whole design: theirs on nodes, Hayari's on cores, by `--dry-run`",
        between("10,000,000", 10**6.5, 10**7.5, tolerance="that power of ten"),
        round(trial["design"]["core_hours"], -1),
        "Hayari's work follows the cases, and not every person's every minute. Its figure is "
        "scaled up from a few runs on the machine that wrote this page.",
    )
    source = "recorded run"
    none = mean("outcome", "baseline", 1)
    yield Reference("Infected with no vaccine", rounded("39.2%"), none, source=source)
    for plan, (benefit, *_) in RECORDED.items():
        found = mean("benefit", plan, 100)
        yield Reference(f"Benefit of `{plan}`, points", rounded(benefit), found, source=source)
    yield Findings(
        "**The recorded run**, which this command does not repeat, was `hayari sweep "
        "tokyo-robustness --fraction 0.001`: 200 points, or 2,200 full-size runs, with one "
        "replicate shared by the points. With no vaccine, 18.1% to 58.0% were infected. "
        "`students_employees` was never over 5.6 points behind the best plan. The first cases "
        "accounted for 35% of the variance in its benefit, the company factor for 31% and the "
        "vaccine's strength for 15%.",
        ["Plan", "Benefit, points: 5% to 95% of the points", "Points at which it was best"],
        [[f"`{plan}`", *rest] for plan, (_, *rest) in RECORDED.items()],
    )
