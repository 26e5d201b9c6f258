"""Whom to vaccinate first in the commuter corridor, at its full size."""

import math
from collections.abc import Iterator

import pandas as pd
from scipy.stats import t

import hayari
from validation.expected import Expected, between, exact, rounded
from validation.rows import (
    Findings,
    Noisy,
    Options,
    Published,
    Reference,
    Row,
    cannot,
    mean,
    with_margin,
)
from validation.studies.common import by_policy

OVERALL, UNVACCINATED = "attack_rate", "attack_rate.unvaccinated"
FIRST, PAPER = "students_employees", "Saito et al. (2013)"
TARGETS = [FIRST, "random", "elderly", "at_home"]
CROWDED, SWEEP_REPLICATES = [FIRST, "riders_first", "random"], 3
# By plan, coverage and months: the simplified trial's figure, and whether Hayari's agrees with it.
TRIAL_RATES = {
    ("baseline", 0.6, 2): ("39%", False),
    (FIRST, 0.9, 1): ("0.7%", True),
    (FIRST, 0.6, 2): ("3.9%", False),
    (FIRST, 0.3, 3): ("20%", False),
    ("random", 0.6, 2): ("15%", False),
    ("at_home", 0.6, 2): ("48%", False),
}
Runs = dict[str, pd.DataFrame]


def rerun(options: Options) -> Iterator[Row | Findings | str]:
    scenario, workers = hayari.load("tokyo-vaccination"), options.workers
    flat = by_policy(hayari.run(scenario, workers=workers).runs)
    swept = hayari.sweep(
        scenario, policies=TARGETS, replicates=SWEEP_REPLICATES, choose=[], workers=workers
    ).runs
    grid = dict(iter(swept.groupby(["policy", "coverage", "months"])[UNVACCINATED]))
    crowded = hayari.run(scenario.replace(crowded=1), policies=CROWDED, workers=workers)
    yield (
        f"At full size, in {len(flat['baseline'])} replicates. Nothing is tuned. Unless a row says "
        "otherwise, the doses are enough for 60% of the students and employees, and take two "
        "months. The simplified trial is another program's one run of each plan, in a city with no "
        "shops or cram schools. The SE beside it is that of one run's difference from a mean."
    )
    yield from _published(scenario, flat, grid)
    yield from _people(scenario)
    yield from _trial(scenario, flat, grid, options)
    yield from _findings(flat, by_policy(crowded.runs), grid)


def _published(scenario: hayari.Scenario, flat: Runs, grid: dict) -> Iterator[Row]:
    none, first = flat["baseline"][OVERALL], mean(flat[FIRST][UNVACCINATED])
    yield Published("Infected with no vaccine", rounded("about 40%", 10), mean(none))
    rates = [runs.mean() for (policy, *_), runs in grid.items() if policy == FIRST]
    depends = (
        "the coverage and speed behind the published figure are not at hand. Over those that the "
        f"study tried, Hayari gives {min(rates):.1%} to {max(rates):.1%}."
    )
    figure = "The unvaccinated infected, when students and employees go first"
    yield Published(figure, between("5 to 10%", 0.05, 0.1), first)
    yield Published(figure, between("1 to 2%", 0.01, 0.02), first, depends, source=PAPER)
    yield Published(
        "The fall in their risk when doses go at random",
        between("little", high=0.25, tolerance="taken as 25% at most"),
        mean(1 - flat["random"][UNVACCINATED] / none),
        "random doses do protect the unvaccinated here, as they did in the simplified trial. The "
        "cause of the difference is not known.",
    )
    curve = scenario.to_dict()["population"]["lines"]["Chuo"]["crowding"]
    calculator = hayari.load("seir").replace({"parameters.crowded": 1})
    factors = (
        hayari.check(calculator.replace({"parameters.x": curve.replace("load", load)}))
        for load in ("0.02", "1")
    )
    yield Published(
        "The crowding factor at 2% of the peak load; at the peak",
        rounded("1; 16"),
        [factor["parameters"]["x"]["value"] for factor in factors],
        source="Saito's later simulator",
    )
    yield Published(
        "The time of one run",
        Expected("about five hours on eight cores"),
        cannot("it is another program's time. Hayari's is in [Performance](performance.md)"),
    )


def _people(scenario: hayari.Scenario) -> Iterator[Row]:
    check = hayari.check(scenario)
    people, counts = check["people"], check["population"]["people"]
    yield Reference("People", exact("1,246,732"), people, source="the study's towns")
    yield Reference(
        "Students; employees; at home",
        rounded("20%; 38%; 42%"),
        [
            Noisy(share, math.sqrt(share * (1 - share) / people))
            for share in (counts[f"role {r}"] / people for r in ("student", "employee", "at_home"))
        ],
        source="the study's ages and roles",
    )


def _trial(scenario: hayari.Scenario, flat: Runs, grid: dict, options: Options) -> Iterator[Row]:
    outings = ("cram_school", "shopping", "weekend_shopping")
    simplified = scenario.replace(
        {"run.replicates": 2} | {f"population.timetable.{name}": None for name in outings}
    )
    for (plan, coverage, months), (text, does_agree) in TRIAL_RATES.items():
        is_shipped = (coverage, months) == (0.6, 2)
        runs = flat[plan][UNVACCINATED] if is_shipped else grid[plan, coverage, months]
        found, reason = Noisy(runs.mean(), runs.std() * math.sqrt(1 + 1 / len(runs))), ""
        if not does_agree:
            alike = simplified.replace(coverage=coverage, months=months)
            result = hayari.run(alike, policies=[plan], workers=options.workers)
            reason = (
                "the trial is a simpler city. With no shops or cram schools, Hayari gives "
                f"{by_policy(result.runs)[plan][UNVACCINATED].mean():.1%}."
            )
        speed = "" if plan == "baseline" else f", {coverage:.0%} in {30 * months} days"
        figure = f"The unvaccinated infected: `{plan}`{speed}"
        yield Reference(figure, rounded(text), found, reason, source="simplified trial")


def _findings(flat: Runs, crowded: Runs, grid: dict) -> Iterator[Findings]:
    yield Findings(
        "Each plan. The last column is the fall in the risk of the unvaccinated, against the same "
        "mix of people with no vaccine.",
        ["Plan", "Doses", "Infected, %", "Of the unvaccinated, %", "`efficacy.unvaccinated`, %"],
        [
            [
                f"`{plan}`",
                f"{runs['doses'].mean():,.0f}",
                *(percent(runs[name]) for name in (OVERALL, UNVACCINATED)),
                "" if plan == "baseline" else percent(runs["efficacy.unvaccinated"]),
            ]
            for plan, runs in flat.items()
        ],
    )
    speeds = sorted({key[1:] for key in grid})
    yield Findings(
        f"The unvaccinated infected, %, by coverage and speed, in {SWEEP_REPLICATES} replicates:",
        ["Coverage", "Months", *(f"`{plan}`" for plan in TARGETS)],
        [
            [f"{share:.0%}", f"{months:g}", *(percent(grid[p, share, months]) for p in TARGETS)]
            for share, months in speeds
        ],
    )

    def column(runs: Runs) -> list[str]:
        none = runs["baseline"]
        return [
            percent(none["infections.place.train"] / none["infections"]),
            *(percent(runs[plan][OVERALL]) for plan in ("baseline", *CROWDED)),
            percent(runs["riders_first"][OVERALL] - runs[FIRST][OVERALL], "+.1f"),
        ]

    labels = [
        "Infections that are in trains, with no vaccine",
        *(f"Infected: `{plan}`" for plan in ("baseline", *CROWDED)),
        f"`riders_first` less `{FIRST}`",
    ]
    yield Findings(
        "Flat transmission in trains, as shipped, and crowded trains (`--set crowded=1`), in %:",
        ["", "Flat", "Crowded"],
        list(zip(labels, column(flat), column(crowded), strict=True)),
    )


def percent(shares: pd.Series, form: str = ".1f") -> str:
    return with_margin(shares.mean(), t.ppf(0.975, len(shares) - 1) * shares.sem(), form, 100)
