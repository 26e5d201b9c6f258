"""SEIR as SBML on libroadrunner, which compiles it with LLVM and solves it with CVODE."""

import antimony
import numpy as np
import roadrunner
from ode_case import INFECTIOUS, INITIAL_CASES, LATENT, PEOPLE, TIMES, Solve, measure

MODEL = f"""
S -> E; contact * S * I / {PEOPLE}
E -> I; E / {LATENT}
I -> R; I / {INFECTIOUS}
S = {PEOPLE - INITIAL_CASES}; E = 0; I = {INITIAL_CASES}; R = 0; contact = 0.5
"""


def build(tolerance: float) -> Solve:
    antimony.loadAntimonyString(MODEL)
    runner = roadrunner.RoadRunner(antimony.getSBMLString())
    runner.integrator.relative_tolerance = runner.integrator.absolute_tolerance = tolerance
    runner.timeCourseSelections = ["I"]

    def solve(beta: float) -> np.ndarray:
        runner.reset()
        runner["contact"] = beta
        return np.array(runner.simulate(TIMES[0], TIMES[-1], len(TIMES)))[:, 0]

    return solve


if __name__ == "__main__":
    measure(roadrunner.__version__, build)
