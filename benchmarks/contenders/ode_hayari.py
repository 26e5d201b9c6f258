"""The bundled `seir` scenario, through the solver that runs and fits use."""

from ode_case import TIMES, Solve, measure

import hayari
from hayari.engines.ode.solver import Solver
from hayari.model.model import understand


def build(tolerance: float) -> Solve:
    scenario = hayari.load("seir").replace({"run.ode.tolerance": tolerance})
    solver = Solver(understand(scenario._document), free=["beta"], flows=[])
    return lambda beta: solver.solve(TIMES, {"beta": beta}).level("I")


if __name__ == "__main__":
    measure(hayari.__version__, build)
