"""Run contenders one after another, each on one core and in its own environment.

A contender is a script that takes `--repeats N` and ends its output with one line of JSON:

    {"version": "1.0", "build_s": [0.5], "run_s": [0.41, 0.40], "peak_mib": 290, ...}

Only the standard library is used here, so that no contender's dependencies reach another's.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
import venv
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

HERE = Path(__file__).resolve().parent
ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")
} | {"VECLIB_MAXIMUM_THREADS": "1"}
CAN_PIN = hasattr(os, "sched_setaffinity")

Result = dict[str, Any]


@dataclass(frozen=True)
class Contender:
    name: str
    script: str  # a file in contenders/
    requirements: tuple[str, ...] = ()  # with none, it runs in the current interpreter
    target: float | None = None  # the least multiple of Hayari's run time that it should take


def interpreter(contender: Contender) -> Path:
    """Return the contender's Python, making its environment if it is missing or out of date."""
    if not contender.requirements:
        return Path(sys.executable)
    folder = HERE / ".venvs" / contender.name
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = folder / "installed.txt"  # written last, so an interrupted install starts over
    wanted = " ".join(contender.requirements)
    if not (python.exists() and stamp.exists() and stamp.read_text() == wanted):
        print(f"{contender.name}: installing {wanted}", file=sys.stderr)
        venv.create(folder, clear=True, with_pip=True)
        install = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*install, *contender.requirements], stdout=sys.stderr, check=True)
        stamp.write_text(wanted)
    return python


def run(contender: Contender, repeats: int) -> Result | None:
    """Return the contender's result, or None after saying on standard error why it failed."""
    try:
        python = interpreter(contender)
        print(f"{contender.name}: running", file=sys.stderr)
        output = subprocess.run(
            [python, HERE / "contenders" / contender.script, "--repeats", str(repeats)],
            env=os.environ | ONE_THREAD,
            preexec_fn=_pin_to_one_core if CAN_PIN else None,
            stdout=subprocess.PIPE,
            text=True,
            check=True,
        ).stdout
        result: Result = json.loads(output.rstrip().rpartition("\n")[2])
    except (OSError, subprocess.CalledProcessError, json.JSONDecodeError) as error:
        print(f"{contender.name}: failed: {error}", file=sys.stderr)
        return None
    return result


def run_chosen(
    contenders: Sequence[Contender], description: str | None, repeats: int
) -> tuple[dict[Contender, Result | None], int]:
    """Run those that the command line asks for. Returns their results, and the repeats."""
    names = [contender.name for contender in contenders]
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--only", nargs="+", choices=names, default=names, metavar="NAME", help=", ".join(names)
    )
    parser.add_argument(
        "--repeats", type=int, default=repeats, metavar="N", help=f"default: {repeats}"
    )
    options = parser.parse_args()
    if options.repeats < 1:
        parser.error("--repeats must be at least 1")
    chosen = [contender for contender in contenders if contender.name in options.only]
    return {contender: run(contender, options.repeats) for contender in chosen}, options.repeats


def _pin_to_one_core() -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


COST_COLUMNS = ("Build s", "Run s", "Peak MiB", "Run / Hayari's", "Target")


def cost_cells(contender: Contender, result: Result, hayari: Result | None) -> list[str]:
    """Fill COST_COLUMNS. Times are medians."""
    seconds = median(result["run_s"])
    ratio = seconds / median(hayari["run_s"]) if hayari else None
    target = "-" if contender.target is None else f"{contender.target:g}x"
    if contender.target is not None and ratio is not None:
        target += ": holds" if ratio >= contender.target else ": missed"
    return [
        f"{median(result['build_s']):.2f}",
        f"{seconds:.2f}",
        "-" if result["peak_mib"] is None else f"{result['peak_mib']:.0f}",
        "-" if ratio is None else f"{ratio:.1f}x",
        target,
    ]


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Lay out a Markdown table, filling short rows with dashes."""
    cells = [[*row, *["-"] * (len(header) - len(row))] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)


def hardware() -> str:
    processor = platform.processor() or platform.machine()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        for line in cpuinfo.read_text().splitlines():
            if line.startswith("model name"):
                processor = line.partition(":")[2].strip()
    memory = ""
    if hasattr(os, "sysconf"):
        memory = f", {os.sysconf('SC_PHYS_PAGES') * os.sysconf('SC_PAGE_SIZE') / 2**30:.0f} GiB"
    return (
        f"{processor}, {os.cpu_count()} cores{memory}, {platform.system()}, "
        f"Python {platform.python_version()}. "
        f"Each contender has one thread{', pinned to one core' if CAN_PIN else ''}."
    )
