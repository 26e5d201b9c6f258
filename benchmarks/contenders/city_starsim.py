"""Starsim's SEIR on its static hybrid network (households, schools, workplaces, community).

A stay ends at the first step at or after its drawn time, so stays are drawn geometric, in whole
days, to keep their means.
"""

import city_case as case
import starsim as ss
from scipy.stats import geom

BETA = 0.0212  # per contact and day, before the layers' weights; tuned to the attack-rate band

ss.options.set(crn=False)  # faster than its default, and a lone run needs no common random numbers


def build(people, seed):
    disease = ss.SEIR(
        beta=ss.probperday(BETA),
        init_prev=ss.choose_n(case.initial_cases(people)),
        dur_exp=ss.Dist(dist=geom, p=1 / case.LATENT),
        dur_inf=ss.Dist(dist=geom, p=1 / case.INFECTIOUS),
        p_death=0,
    )
    sim = ss.Sim(
        n_agents=people,
        diseases=disease,
        networks=ss.HybridNet(),
        dur=ss.days(case.DAYS),
        dt=ss.days(1),
        rand_seed=seed,
        verbose=0,
    )
    return sim.init()


def run(sim, _seed):
    sim.run()


def summarise(sim):
    results = sim.results.seir
    return case.outcomes(
        sim.pars.n_agents,
        susceptible=results.n_susceptible[-1],
        recovered=results.n_recovered[-1],
        onsets=results.n_infectious[-1] + results.n_recovered[-1],
        latent=results.n_exposed[:-1].sum(),
        infectious=results.n_infectious[:-1].sum(),
    )


if __name__ == "__main__":
    case.measure("starsim", build, run, summarise)
