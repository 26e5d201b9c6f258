"""laser-generic's SEIR in one well-mixed node: it has no contact structure within a node.

Its timers count whole days and would round a continuous stay, so stays are drawn geometric.
"""

import os

os.environ["TQDM_DISABLE"] = "1"  # read when tqdm is imported

import city_case as case
import numba
import numpy as np
from laser.core import PropertySet
from laser.core.utils import grid
from laser.generic import SEIR, Model

BETA = 0.44  # per day; tuned to the attack-rate band


def geometric(mean):
    @numba.njit(nogil=True)
    def stay(_tick, _node):
        return np.float32(np.random.geometric(1 / mean))

    return stay


# Made once: the kernels are compiled anew for each distribution that they are given.
LATENT_STAY = geometric(case.LATENT)
INFECTIOUS_STAY = geometric(case.INFECTIOUS)


def build(people, seed):
    scenario = grid(M=1, N=1, population_fn=lambda _row, _column: people)
    scenario["E"] = case.initial_cases(people)
    scenario["S"] -= scenario["E"]
    model = Model(scenario, PropertySet({"nticks": case.DAYS, "beta": BETA, "seed": seed}))
    # Later stages step first, or a timer would lose a day in the step that sets it.
    model.components = [
        SEIR.Susceptible(model),
        SEIR.Recovered(model),
        SEIR.Infectious(model, INFECTIOUS_STAY),
        SEIR.Exposed(model, LATENT_STAY, INFECTIOUS_STAY),
        SEIR.Transmission(model, LATENT_STAY),
    ]
    return model


def run(model, _seed):
    model.run()


def summarise(model):
    nodes = model.nodes
    return case.outcomes(
        model.people.count,
        susceptible=nodes.S[-1].sum(),
        recovered=nodes.R[-1].sum(),
        onsets=nodes.newly_infectious.sum(),
        latent=nodes.E[:-1].sum(),
        infectious=nodes.I[:-1].sum(),
    )


if __name__ == "__main__":
    case.measure("laser-generic", build, run, summarise)
