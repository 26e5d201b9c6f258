"""Draw points from a density with emcee's ensemble of walkers."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import emcee
import numpy as np

from hayari.inference.fitting.convergence import effective_size, r_hat
from hayari.inference.fitting.proposals import Bells
from hayari.inference.fitting.ridge import Ridge
from hayari.inference.likelihoods import Array


class Goal(NamedTuple):
    """Sampling stops once every unknown meets both figures, or after `steps`."""

    r_hat: float
    effective_size: float
    steps: int
    round: int  # The steps between looks.


class Chains(NamedTuple):
    points: Array  # By walker, step and unknown.
    r_hat: Array
    effective_size: Array

    def meet(self, goal: Goal) -> bool:
        is_mixed = self.r_hat.max() <= goal.r_hat
        return bool(is_mixed and self.effective_size.min() >= goal.effective_size)


def sample(
    log_density: Callable[[Array], float],
    ridge: Ridge,
    seeds: Sequence[Array],
    goal: Goal,
    rng: np.random.Generator,
) -> Chains:
    """`seeds` are points spread over the density, for the walkers to start from.

    Most steps propose from a copy of the density, made again after each round. Differential
    evolution finds what the copy misses. The first third of the steps is discarded.
    """

    def bounded(straightened: Array) -> float:
        point = straightened + ridge.crest(straightened)
        return log_density(point) if 0 <= point.min() <= point.max() <= 1 else -math.inf

    size, bells = len(ridge.centre), Bells.one(ridge.centre, ridge.covariance)
    walkers = max(16, 4 * size)
    starts = [seed - ridge.crest(seed) for seed in np.clip(seeds, 1e-9, 1 - 1e-9)]
    state = _first_state(bounded, Bells.one(np.zeros(size), ridge.covariance), starts, walkers, rng)
    path = np.empty((0, walkers, size))
    while True:
        moves = [(emcee.moves.MHMove(bells.propose), 0.75), (emcee.moves.DEMove(sigma=0.2), 0.25)]
        sampler = emcee.EnsembleSampler(walkers, size, bounded, moves=moves)
        sampler.log_prob_fn = bounded  # emcee's wrapper prints any exception, even a Ctrl-C.
        steps = min(max(goal.round, len(path) // 4), goal.steps - len(path))
        state = sampler.run_mcmc(state, steps, skip_initial_state_check=True)
        path = np.concatenate([path, sampler.get_chain()])
        kept = path[len(path) // 3 :].transpose(1, 0, 2)
        points = np.clip(kept + ridge.crest(kept), 0, 1)
        by_unknown = points.transpose(2, 0, 1)
        chains = Chains(points, *(np.array([*map(f, by_unknown)]) for f in (r_hat, effective_size)))
        if chains.meet(goal) or len(path) >= goal.steps:
            return chains
        bells = Bells.over(kept.reshape(-1, size), rng)


def _first_state(
    log_density: Callable[[Array], float],
    jitter: Bells,
    seeds: Sequence[Array],
    walkers: int,
    rng: np.random.Generator,
) -> Any:
    """Each walker starts near a seed, so that they agree in the end only if they have mixed."""
    points, densities = [], []
    for number in np.resize(rng.permutation(len(seeds)), walkers).tolist():
        seed = seeds[number]
        least = log_density(seed) - 2 * len(seed)
        for shrink in (*0.7 ** np.arange(1, 30), 0.0):
            point = seed + shrink * jitter.sample(1, rng)[0]
            if (density := log_density(point)) > least:
                break
        points.append(point)
        densities.append(density)
    random = np.random.RandomState(rng.integers(2**32)).get_state()
    return emcee.State(np.array(points), log_prob=np.array(densities), random_state=random)
