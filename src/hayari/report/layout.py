"""Which columns of runs.csv a summary shows, and under what headings."""

from typing import NamedTuple


class Shown(NamedTuple):
    outcome: str  # One that ends in a dot stands for all that start so.
    heading: str = ""  # {unit} is the run's unit of time.
    scale: float = 1
    as_change: bool = False  # The paired difference from the baseline.
    places: int | None = None


class Panel(NamedTuple):
    """A table with a row for each policy. Columns that the result lacks are left out."""

    title: str
    columns: list[Shown]
    note: str = ""
    only_fired: bool = False


PANELS = [
    Panel(
        "The outbreak under each policy",
        [
            Shown("attack_rate", "infected, %", 100),
            Shown("attack_rate", "change, points", 100, as_change=True),
            Shown("peak_incidence", "new cases at the peak"),
            Shown("peak_time", "peak {unit}"),
        ],
    ),
    Panel(
        "Vaccination",
        [
            Shown("doses", "doses", places=0),
            Shown("tests", "tests", places=0),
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
        "A trial compares the vaccinated with unvaccinated people like them. The other columns "
        "compare each group with its like in the paired baseline.",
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
    Panel("How often the trigger was reached", [Shown("fired", "replicates, %", 100)]),
    Panel(
        "The change in only those replicates where it fired",
        [
            Shown("attack_rate", "infected, points", 100, as_change=True),
            Shown("absences", "days absent ill", as_change=True),
            Shown("days_lost.teaching", "pupil-days lost", as_change=True),
        ],
        only_fired=True,
    ),
    Panel("Infected by role, %", [Shown("attack_rate.role.", scale=100)]),
    Panel("Infected by age, %", [Shown("attack_rate.age.", scale=100)]),
]
