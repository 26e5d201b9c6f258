"""The city benchmark's epidemic, and how every contender measures and reports it."""

import argparse
import gc
import json
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from importlib.metadata import version
from typing import TypeVar

PEOPLE = 1_246_732
DAYS = 180
LATENT = 3.5
INFECTIOUS = 3.0
INITIAL_CASES = 600
ATTACK_RATES = (0.35, 0.50)
WARM_UP_PEOPLE = 20_000

Model = TypeVar("Model")


def initial_cases(people: int) -> int:
    """Keep the share of initial cases, so that a smaller city has the same epidemic curve."""
    return max(1, round(INITIAL_CASES * people / PEOPLE))


def outcomes(
    people: int, *, susceptible: int, recovered: int, onsets: int, latent: int, infectious: int
) -> dict[str, float]:
    """Summarise a run from its final counts and the person-days spent latent and infectious.

    Person-days per exit estimates a geometric stay's mean even if the epidemic is unfinished.
    """
    return {
        "attack_rate": float(1 - susceptible / people),
        "latent_days": float(latent / onsets),
        "infectious_days": float(infectious / recovered),
    }


def peak_mib() -> float | None:
    if sys.platform == "win32":
        return None
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def measure(
    package: str,
    build: Callable[[int, int], Model],
    run: Callable[[Model, int], object],
    summarise: Callable[[Model], dict[str, float]],
    *,
    reusable: bool = False,
) -> None:
    """Warm up, time `build(people, seed)` and `run(model, seed)`, and print one line of JSON.

    A `reusable` model is built once and run with every seed; any other is built for each run.
    """
    parser = argparse.ArgumentParser()
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--people", type=int, default=PEOPLE, help="a smaller city, for tuning")
    options = parser.parse_args()

    run(build(WARM_UP_PEOPLE, 0), 0)
    figures = defaultdict(list)
    for seed in range(1, options.repeats + 1):
        if seed == 1 or not reusable:
            model = None  # free the last one first
            gc.collect()
            start = time.perf_counter()
            model = build(options.people, seed)
            figures["build_s"].append(time.perf_counter() - start)
        start = time.perf_counter()
        run(model, seed)
        figures["run_s"].append(time.perf_counter() - start)
        if seed == 1:
            peak = peak_mib()  # of one build and one run, whatever the number of repeats
        for name, value in summarise(model).items():
            figures[name].append(value)
    print(json.dumps({"version": version(package), "peak_mib": peak, **figures}))
