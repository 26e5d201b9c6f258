"""Time repeated ODE solves with a changing parameter, at equal accuracy.

Prints a Markdown table. Exits with 1 if a contender fails; a missed target is only reported.
"""

import sys

import harness
from harness import Contender, Result

CONTENDERS = (
    Contender("hayari", "ode_hayari.py"),
    Contender("odeint", "ode_odeint.py", target=1),
    Contender("libroadrunner", "ode_roadrunner.py", ("libroadrunner==2.12.0", "antimony==3.3.0")),
)
COLUMNS = ("Package", "Version", "Tolerance", "Error", "ms a solve", "Time / Hayari's", "Target")
NOTES = """\
An SEIR model for a year with daily output, solved for each of 200 transmission rates.
Each contender uses the loosest tolerance at which no day's I is out by over 1e-6 of its peak.
Times are CPU times, and leave out imports, compilation and building the model."""


def row(contender: Contender, result: Result | None, hayari: Result | None) -> list[str]:
    if result is None:
        return [contender.name, "failed"]
    seconds = min(result["run_s"])
    cells = [contender.name, result["version"], f"{result['tolerance']:.1e}"]
    cells += [f"{result['error']:.1e}", f"{1000 * seconds:.3f}"]
    if hayari:
        ratio = seconds / min(hayari["run_s"])
        cells.append(f"{ratio:.2f}x")
        if contender.target:
            cells.append(
                f"{contender.target:g}x: {'holds' if ratio >= contender.target else 'missed'}"
            )
    return cells


def main() -> int:
    results, repeats = harness.run_chosen(CONTENDERS, __doc__, repeats=60)
    rows = [row(*pair, results.get(CONTENDERS[0])) for pair in results.items()]
    print(harness.table(COLUMNS, rows), NOTES, sep="\n\n")
    print(f"Passes over the rates: {repeats}. Times are those of the fastest pass.")
    print(f"Hardware: {harness.hardware()}")
    return int(None in results.values())


if __name__ == "__main__":
    sys.exit(main())
