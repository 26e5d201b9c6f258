"""Time repeated ODE solves with a changing parameter, at equal accuracy.

Prints a Markdown table. Exits with 1 if a contender fails; a missed target is only reported.
"""

import argparse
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
    names = [contender.name for contender in CONTENDERS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only", nargs="+", choices=names, default=names, metavar="NAME", help=", ".join(names)
    )
    parser.add_argument("--repeats", type=int, default=60, metavar="N", help="default: 60")
    options = parser.parse_args()
    if options.repeats < 1:
        parser.error("--repeats must be at least 1")

    chosen = [contender for contender in CONTENDERS if contender.name in options.only]
    results = {contender.name: harness.run(contender, options.repeats) for contender in chosen}
    rows = [row(contender, results[contender.name], results.get("hayari")) for contender in chosen]
    print(harness.table(COLUMNS, rows), NOTES, sep="\n\n")
    print(f"Passes over the rates: {options.repeats}. Times are those of the fastest pass.")
    print(f"Hardware: {harness.hardware()}")
    return int(None in results.values())


if __name__ == "__main__":
    sys.exit(main())
