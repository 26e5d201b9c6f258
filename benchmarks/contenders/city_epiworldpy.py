"""epiworldpy's SEIR on a static network with the layers and degrees of Covasim's hybrid one.

A stay ends each day with probability 1 / mean, so it is geometric with exactly that mean.
"""

import city_case as case
import numpy as np
from epiworldpy import UpdateFun
from epiworldpy.epimodels import ModelSEIR

TRANSMISSION = 0.0125  # per edge and day; tuned to the attack-rate band
MEAN_HOUSEHOLD = 2.0
SUSCEPTIBLE, EXPOSED, INFECTED, REMOVED = range(4)


def household_edges(rng, people):
    home = np.repeat(np.arange(people), rng.poisson(MEAN_HOUSEHOLD, people))[:people]
    for gap in range(1, np.bincount(home).max()):
        first = np.flatnonzero(home[:-gap] == home[gap:])
        yield np.array([first, first + gap], dtype=np.int32)


def random_edges(rng, members, contacts):
    source = np.repeat(members, contacts // 2)
    target = rng.choice(members, source.size)
    return np.array([source, target], dtype=np.int32)[:, source != target]


def layered_network(people, seed):
    rng = np.random.default_rng(seed)
    role = rng.choice(3, people, p=[0.20, 0.58, 0.22])  # at school, at work, neither
    layers = [
        *household_edges(rng, people),
        random_edges(rng, np.flatnonzero(role == 0), contacts=20),
        random_edges(rng, np.flatnonzero(role == 1), contacts=16),
        random_edges(rng, np.arange(people), contacts=20),  # the community
    ]
    return np.ascontiguousarray(np.hstack(layers))


def build(people, seed):
    model = ModelSEIR(
        "flu",
        prevalence=(case.initial_cases(people) + 0.5) / people,  # the count is rounded down
        transmission_rate=TRANSMISSION,
        incubation_days=case.LATENT,
        recovery_rate=1 / case.INFECTIOUS,
    )
    # ModelSEIR lets the exposed transmit. This native replacement keeps its fast push mode.
    model.set_state_function(SUSCEPTIBLE, UpdateFun.susceptible(exclude=[EXPOSED]))
    model.verbose_off()
    source, target = layered_network(people, seed)
    # A memoryview hands over plain integers without the memory of a list.
    model.agents_from_edgelist(memoryview(source), memoryview(target), people, directed=False)
    return model


def run(model, seed):
    model.run(case.DAYS, seed)


def summarise(model):
    counts = np.reshape(model.get_db().get_hist_total()["counts"], (-1, 4))
    final, person_days = counts[-1], counts[:-1].sum(axis=0)
    return case.outcomes(
        model.size(),
        susceptible=final[SUSCEPTIBLE],
        recovered=final[REMOVED],
        onsets=final[INFECTED] + final[REMOVED],
        latent=person_days[EXPOSED],
        infectious=person_days[INFECTED],
    )


if __name__ == "__main__":
    case.measure("epiworldpy", build, run, summarise, reusable=True)
