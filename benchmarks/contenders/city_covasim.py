"""Covasim on its hybrid population (households, schools, workplaces, community), cut down to SEIR.

Nobody has symptoms, so there is one infectious stay and no death. Waning is off, which also saves
time. Stays are drawn geometric, in whole days, in place of its rounded log-normal ones.
"""

import city_case as case
import covasim as cv
import starsim as ss
from scipy.stats import geom

BETA = 0.0235  # per contact and day, before the layers' weights; tuned to the attack-rate band

ss.options.set(crn=False)  # faster than its default, and a lone run needs no common random numbers


def build(people, seed):
    sim = cv.Sim(
        pop_size=people,
        pop_type="hybrid",
        pop_infected=case.initial_cases(people),
        n_days=case.DAYS,
        beta=BETA,
        dur_exp2inf=ss.Dist(dist=geom, p=1 / case.LATENT),
        dur_asym2rec=ss.Dist(dist=geom, p=1 / case.INFECTIOUS),
        rel_symp_prob=0,
        use_waning=False,
        rescale=False,
        rand_seed=seed,
        verbose=0,
    )
    return sim.init()


def run(sim, _seed):
    sim.run()


def summarise(sim):
    results = sim.diseases.covid.results
    return case.outcomes(
        sim.pars.n_agents,
        susceptible=results.n_susceptible[-1],
        recovered=results.n_recovered[-1],
        onsets=results.n_infectious[-1] + results.n_recovered[-1],
        latent=results.n_preinfectious[:-1].sum(),
        infectious=results.n_infectious[:-1].sum(),
    )


if __name__ == "__main__":
    case.measure("covasim", build, run, summarise)
