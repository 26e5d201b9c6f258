"""Which columns of runs.csv a summary shows, and under what headings."""

from typing import NamedTuple

NAMED = "*"  # Stands for the outcomes that the scenario names.


class Shown(NamedTuple):
    outcome: str  # One that ends in a dot stands for all that start so.
    heading: str = ""  # {unit} is the run's unit of time.
    scale: float = 1
    as_change: bool = False  # The paired difference from the baseline.
    places: int | None = None
    in_full: bool = False  # It may be a time such as 2014.25, which three digits would not tell.
    only_if_seen: bool = False  # Left out when every value is 0.


class Panel(NamedTuple):
    """A table with a row for each policy. Columns that the result lacks are left out."""

    title: str
    columns: list[Shown]
    note: str = ""
    only_random: bool = False
    only_fired: bool = False
    only_policies: bool = False  # Without the baseline's row.


PANELS = [
    Panel(
        "The outbreak under each policy",
        [
            Shown("infections", "new infections"),
            Shown("attack_rate", "attack rate, %", 100),
            Shown("attack_rate", "change, points", 100, as_change=True),
            Shown("peak_incidence", "new cases at the peak"),
            Shown("peak_time", "peak {unit}", in_full=True),
        ],
    ),
    Panel("The scenario's own outcomes", [Shown(NAMED, in_full=True)]),
    Panel(
        "Costs and benefits",
        [
            Shown("cost", "cost"),
            Shown("benefit", "benefit"),
            Shown("net_benefit", "net benefit"),
            Shown("benefit_cost_ratio", "benefit / cost"),
            Shown("cost_per_case_averted", "cost per infection averted"),
        ],
        "The cost is that of doses, tests and days in force. The benefit is the fall in the cost "
        "of illness.",
        only_policies=True,
    ),
    Panel(
        "The chance that the outbreak dies out early",
        [Shown("died_out", "replicates, %", 100, only_if_seen=True)],
        "Nobody is infected at the end, and the new infections are fewer than the population to "
        "the power 2/3: 100 of 1,000, or 10,000 of a million.",
    ),
    Panel(
        "Vaccination",
        [
            Shown("doses", "doses", places=0),
            Shown("tests", "tests", places=0, only_if_seen=True),
            Shown("attack_rate.unvaccinated", "unvaccinated infected, %", 100),
            Shown("attack_rate.vaccinated", "vaccinated infected, %", 100),
        ],
    ),
    Panel(
        "Efficacy: how much less infection, %",
        [
            Shown("efficacy.trial", "in a trial", 100, places=1),
            Shown("efficacy.vaccinated", "vaccinated", 100, places=1),
            Shown("efficacy.unvaccinated", "unvaccinated", 100, places=1),
            Shown("efficacy.overall", "everyone", 100, places=1),
        ],
        "Each group is compared with its like in the paired baseline, except in a trial, which "
        "compares the vaccinated with unvaccinated people like them. Infections before the dose "
        "count too, so a late campaign looks weaker than its vaccine.",
    ),
    Panel(
        "Closures and what measures cost in days",
        [
            Shown("closures", "closures"),
            Shown("days_lost.teaching", "pupil-days lost"),
            Shown("days_lost.working", "working days lost"),
            Shown("averted_per_day_lost", "infections averted per day lost"),
        ],
    ),
    Panel(
        "Illness",
        [
            Shown("absences", "days absent ill"),
            Shown("absences", "change", as_change=True),
            Shown("bedridden.peak", "newly in bed at the peak"),
            Shown("bedridden.peak_time", "peak {unit}"),
            Shown("bedridden.peak_time", "change", as_change=True),
        ],
    ),
    Panel(
        "How often the trigger was reached",
        [Shown("fired", "replicates, %", 100)],
        only_random=True,
    ),
    Panel(
        "The change in only those replicates where it fired",
        [
            Shown("attack_rate", "infected, points", 100, as_change=True),
            Shown("absences", "days absent ill", as_change=True),
            Shown("days_lost.teaching", "pupil-days lost", as_change=True),
            Shown("averted_per_day_lost", "infections averted per day lost"),
        ],
        only_fired=True,
    ),
    Panel(
        "How it spreads",
        [
            Shown("transmission.reproduction_number", "reproduction number"),
            Shown("transmission.generation_time", "generation time, {unit}s"),
            Shown("transmission.household_attack_rate", "household attack rate, %", 100),
        ],
        "As realised. The reproduction number is that of the cases before 2% have been infected.",
    ),
    Panel("Infected by role, %", [Shown("attack_rate.role.", scale=100)]),
    Panel("Infected by age, %", [Shown("attack_rate.age.", scale=100)]),
    Panel("Infected by stratum, %", [Shown("attack_rate.stratum.", scale=100)]),
    Panel(
        "The error of fixed steps",
        [Shown("step_error.")],
        "The result in fixed steps, less the solution of the differential equations.",
    ),
]

CONTRASTED = [
    Shown("attack_rate", "attack rate, points", 100),
    Shown("peak_time", "peak {unit}"),
    Shown("bedridden.peak", "newly in bed at the peak"),
    Shown("bedridden.peak_time", "its {unit}"),
]
