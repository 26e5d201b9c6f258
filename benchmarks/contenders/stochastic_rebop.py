"""rebop's Rust core, without its xarray wrapper, on mass-action rates: its fastest kind."""

from functools import partial

import rebop
from stochastic_case import DAYS, INFECTIOUS, LATENT, R0, Case, measure


def run(case: Case, sparse: bool) -> float:
    core = rebop.Gillespie().gillespie
    core.add_reaction(R0 / INFECTIOUS / case.people, ["S", "I"], ["E", "I"])
    core.add_reaction(1 / LATENT, ["E"], ["I"])
    core.add_reaction(1 / INFECTIOUS, ["I"], ["R"])
    core.set_init({"S": case.people - case.infectious, "I": case.infectious})
    spared = 0
    for seed in range(case.runs):
        _, levels = core.run(DAYS, DAYS, params={}, seed=seed, sparse=sparse)
        spared += levels["S"][-1]
    return 1 - spared / case.runs / case.people


if __name__ == "__main__":
    measure("rebop", partial(run, sparse=False), partial(run, sparse=True))
