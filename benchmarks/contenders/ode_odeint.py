"""SEIR written by hand for scipy.integrate.odeint, on Python floats, which is its fastest form."""

import numpy as np
import scipy
from ode_case import INFECTIOUS, INITIAL_CASES, LATENT, PEOPLE, TIMES, Solve, measure
from scipy.integrate import odeint


def slopes(y: np.ndarray, _: float, beta: float) -> tuple[float, ...]:
    s, e, i, _ = y.tolist()
    infections, onsets, recoveries = beta * s * i / PEOPLE, e / LATENT, i / INFECTIOUS
    return -infections, infections - onsets, onsets - recoveries, recoveries


def build(tolerance: float) -> Solve:
    start = [PEOPLE - INITIAL_CASES, 0, INITIAL_CASES, 0]
    return lambda beta: odeint(slopes, start, TIMES, (beta,), rtol=tolerance, atol=tolerance)[:, 2]


if __name__ == "__main__":
    measure(scipy.__version__, build)
