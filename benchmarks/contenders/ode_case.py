"""The problem of the ODE benchmark, and how each contender is timed on it.

Only NumPy and the standard library are used here, which every contender has.
"""

import argparse
import json
import time
from collections.abc import Callable

import numpy as np

PEOPLE, INITIAL_CASES, LATENT, INFECTIOUS = 1_246_732, 30, 3.5, 3.0
TIMES = np.arange(366.0)
BETAS = np.linspace(0.45, 0.9, 200)
ACCURACY = 1e-6  # The largest error in I on any day, over the peak of I.
TOLERANCES = [10 ** (-power / 4) for power in range(16, 49)]

Solve = Callable[[float], np.ndarray]  # From beta to I on each day.


def reference(betas: np.ndarray, steps: int = 64) -> np.ndarray:
    """Classical Runge-Kutta in steps so short that its error is below 1e-9."""

    def slopes(y: np.ndarray) -> np.ndarray:
        infections, onsets = betas * y[0] * y[2] / PEOPLE, y[1] / LATENT
        return np.array([-infections, infections - onsets, onsets - y[2] / INFECTIOUS])

    y = np.outer([PEOPLE - INITIAL_CASES, 0.0, INITIAL_CASES], np.ones_like(betas))
    days, h = [y[2]], 1 / steps
    for _ in TIMES[1:]:
        for _ in range(steps):
            k1 = slopes(y)
            k2 = slopes(y + h / 2 * k1)
            k3 = slopes(y + h / 2 * k2)
            y = y + h / 6 * (k1 + 2 * k2 + 2 * k3 + slopes(y + h * k3))
        days.append(y[2])
    return np.array(days).T


def measure(version: str, build: Callable[[float], Solve]) -> None:
    """Find the loosest tolerance that gives ACCURACY at every beta, and time the solves at it."""
    parser = argparse.ArgumentParser()
    parser.add_argument("--repeats", type=int, default=5)
    repeats = parser.parse_args().repeats
    right = reference(BETAS)
    for tolerance in TOLERANCES:
        solve = build(tolerance)
        found = np.array([solve(beta) for beta in BETAS.tolist()])
        error = float((np.abs(found - right).max(axis=1) / right.max(axis=1)).max())
        if error <= ACCURACY:
            break
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        for beta in BETAS.tolist():
            solve(beta)
        seconds.append((time.process_time() - began) / len(BETAS))
    result = {"version": version, "tolerance": tolerance, "error": error, "run_s": seconds}
    print(json.dumps(result))
