"""Time exact runs of a stochastic SEIR model, in a class and in a town.

Prints a Markdown table. Exits with 1 if a contender fails; a missed target is only reported.
"""

import sys

import harness
from contenders.stochastic_case import CASES, DAYS, INFECTIOUS, LATENT, R0
from harness import Contender, Result

CONTENDERS = (
    Contender("hayari", "stochastic_hayari.py"),
    Contender("rebop", "stochastic_rebop.py", ("rebop==0.9.2",), target=1),
)
COLUMNS = (
    "People",
    "Package",
    "Version",
    "Attack rate",
    "Runs a second",
    "Time / Hayari's",
    "Target",
)
NOTES = f"""\
R0 {R0:g}, latent {LATENT:g} days, infectious {INFECTIOUS:g} days; {DAYS} days with daily output.
Hayari is timed through `hayari.run`, which also counts the flows and builds its tables.
rebop is timed through its Rust core, without xarray, in the faster of its dense and sparse forms.
Its version is the last for Python 3.11.
Times are CPU times, and leave out imports and compilation."""


def row(
    people: int, contender: Contender, result: Result | None, hayari: Result | None
) -> list[str]:
    if result is None:
        return [f"{people:,}", contender.name, "failed"]
    own = result[str(people)]
    seconds = min(own["run_s"])
    cells = [f"{people:,}", contender.name, result["version"], f"{own['attack_rate']:.1%}"]
    cells.append(f"{1 / seconds:,.0f}")
    if hayari:
        ratio = seconds / min(hayari[str(people)]["run_s"])
        cells.append(f"{ratio:.2f}x")
        if contender.target:
            verdict = "holds" if ratio >= contender.target else "missed"
            cells.append(f"{contender.target:g}x: {verdict}")
    return cells


def main() -> int:
    results, repeats = harness.run_chosen(CONTENDERS, __doc__, repeats=10)
    ours = results.get(CONTENDERS[0])
    rows = [row(case.people, *pair, ours) for case in CASES for pair in results.items()]
    print(harness.table(COLUMNS, rows), NOTES, sep="\n\n")
    print(f"Passes: {repeats}. Times are those of the fastest pass.")
    print(f"Hardware: {harness.hardware()}")
    return int(None in results.values())


if __name__ == "__main__":
    sys.exit(main())
