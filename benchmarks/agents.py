"""The agent engine's own speed targets. Run it on an idle machine: `agents.py [PART ...]`."""

import argparse
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from statistics import median

import harness
from contenders.city_case import peak_mib

import hayari

COMMAND = [sys.executable, "-m", "hayari"]
METRO_PEOPLE = 35_618_564


def seconds(work, repeats=1):
    """The median time of `work`, and its last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return median(times), result


def warmed(scenario):
    hayari.run(scenario.replace({"run.duration": 1e-6, "run.replicates": 1}), workers=1)
    return scenario


def workers():
    city = warmed(hayari.load("tokyo-vaccination").replace({"policies": {}, "run.replicates": 12}))
    one, two = (seconds(lambda n=n: hayari.run(city, workers=n), 3)[0] for n in (1, 2))
    yield "Corridor, 360 days, one worker", f"{one / 12:.2f} s a run"
    yield "Two workers over one (target 1.7)", f"{one / two:.2f}"


def classroom():
    scenario = warmed(hayari.load("classroom").replace({"run.replicates": 20_000}))
    taken, result = seconds(lambda: hayari.run(scenario, workers=1), 3)
    yield (
        "Classroom seasons a second, one worker (target 10,000)",
        f"{len(result.runs) / taken:,.0f}",
    )


def closures():
    rule = {"measure": "close", "place": "class", "absent_share": 0.2, "for": 4}
    changes = {"policies": {"classes": [rule]}, "contrasts": {}, "run.replicates": 3}
    city = warmed(hayari.load("tokyo-closures").replace(changes))
    alone, _ = seconds(lambda: hayari.run(city, policies=[], workers=1), 3)
    both, result = seconds(lambda: hayari.run(city, workers=1), 3)
    infections = result.runs.groupby("policy")["infections"].sum()
    without, closing = alone / infections["baseline"], (both - alone) / infections["classes"]
    yield "tokyo-closures, per infection", f"{without * 1e6:.2f} µs"
    yield "With class closure over without (target 1.5 at most)", f"{closing / without:.2f}"


def commands():
    with tempfile.TemporaryDirectory() as folder:
        options = {"cwd": folder, "env": os.environ | {"NUMBA_CACHE_DIR": folder}}

        def run(*arguments):
            subprocess.run([*COMMAND, *arguments], capture_output=True, check=True, **options)

        def interrupt(after):
            with subprocess.Popen(
                [*COMMAND, "run", "tokyo-vaccination"], stderr=subprocess.DEVNULL, **options
            ) as process:
                time.sleep(after)
                process.send_signal(signal.SIGINT)
                return seconds(process.wait)[0]

        yield "hayari --help", f"{seconds(lambda: run('--help'), 5)[0]:.2f} s"
        compiling = [interrupt(after) for after in (0.5, 1.5, 12)]
        yield (
            "The demo, with compilation",
            f"{seconds(lambda: run('run', 'tokyo-vaccination'))[0]:.0f} s",
        )
        yield "The demo, afterwards", f"{seconds(lambda: run('run', 'tokyo-vaccination'))[0]:.0f} s"
        yield "Ctrl-C, slowest of four moments", f"{max(*compiling, interrupt(5)):.2f} s"


def sizes():
    """Each size has a process of its own, for its peak memory. That starts at this process's
    peak, so this part goes first."""
    for people in (100_000, 1_200_000, 12_000_000, METRO_PEOPLE):
        command = [sys.executable, __file__, "--metro", str(people)]
        figures = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        text = "{attack_rate:.1%} infected; build {build:.1f} s, run {run:.2f} s, "
        yield (
            f"tokyo-metro, {people:,} people",
            (text + "{each:.2f} µs an infection, {mib:,.0f} MiB").format(**figures),
        )


def one_size(people):
    """The first cases stay at 600, so that a small city's outbreak does not die out."""
    metro = hayari.load("tokyo-metro").replace({"policies": {}, "run.replicates": 1})
    warmed(metro.replace({"population.scale": 0.001}))
    metro = metro.replace(
        {"population.scale": people / METRO_PEOPLE, "model.initial.E.people": 600}
    )
    build, _ = seconds(lambda: warmed(metro))
    run, result = seconds(lambda: hayari.run(metro, workers=1))
    outcome = result.runs.iloc[0]
    figures = {"build": build, "run": run, "each": run / outcome["infections"] * 1e6}
    print(json.dumps({**figures, "attack_rate": outcome["attack_rate"], "mib": peak_mib() or 0}))


def main():
    parts = {part.__name__: part for part in (sizes, workers, classroom, closures, commands)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--metro", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.metro:
        return one_size(options.metro)
    rows = [row for name in options.parts or parts for row in parts[name]()]
    print(harness.table(("What", "Measured"), rows))
    print(harness.hardware().partition(" Each")[0])


if __name__ == "__main__":
    main()
