"""The problem of the stochastic benchmark, and how each contender is timed on it."""

import argparse
import json
import time
from collections.abc import Callable
from importlib.metadata import version
from typing import NamedTuple

R0, LATENT, INFECTIOUS, DAYS = 2.0, 1.9, 4.1, 200


class Case(NamedTuple):
    people: int
    infectious: int  # At the start.
    runs: int  # In one pass.


CASES = (Case(40, 1, 20_000), Case(100_000, 20, 50))


def measure(package: str, *forms: Callable[[Case], float]) -> None:
    """Each of `forms` does a case's runs and returns their mean attack rate."""
    parser = argparse.ArgumentParser()
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    result: dict[str, object] = {"version": version(package)}
    for case in CASES:
        seconds = []
        for run in forms:
            run(case._replace(runs=2))
            for _ in range(repeats):
                began = time.process_time()
                attack_rate = run(case)
                seconds.append((time.process_time() - began) / case.runs)
        result[str(case.people)] = {"attack_rate": attack_rate, "run_s": seconds}
    print(json.dumps(result))
