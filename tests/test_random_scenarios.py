"""What must hold in any scenario, tried on random ones.

For a longer search, name other seeds in the environment, as in HAYARI_SEEDS=1000:1500.
"""

import math
import os
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from random_scenarios import DOSE, DURATION, PEOPLE, SIZES, TEST, RandomScenario
from scipy import stats

import hayari

SEEDS = range(*map(int, os.environ.get("HAYARI_SEEDS", "0:16").split(":")))
ENGINES = ("ode", "stochastic", "agents")
REPLICATES = 24
# Standard errors allowed: a right engine fails one comparison in 100,000, and some 300 are made.
T = stats.t.isf(0.5e-5, REPLICATES - 1)
STRATA_IN = {None: [*SIZES], "0-64": ["0-19", "20-64"], "20+": ["20-64", "65+"]}

for_every_seed = pytest.mark.parametrize("seed", SEEDS)


def willing(seed):
    return [engine for engine in ENGINES if engine not in RandomScenario(seed).refusals]


def measure(scenario):
    """A row for each replicate of the plan."""
    result = hayari.run(scenario, workers=1)
    runs, series = (t[t["policy"] == "plan"] for t in (result.runs, result.series))
    found = runs.set_index("replicate")[["attack_rate", "doses", "tests", "cost.illness"]].copy()
    by_replicate = runs.set_index("replicate")
    found["cost of days"] = by_replicate["cost"] - DOSE * found["doses"] - TEST * found["tests"]
    found["S on the way"] = series[series["time"] == 15].set_index("replicate")["S"]
    if "attack_rate.vaccinated" in runs:
        of_the_dosed = by_replicate["attack_rate.vaccinated"].fillna(0) * found["doses"]
        found["cases among the dosed"] = of_the_dosed
    for flow in ("births", "deaths"):
        found[flow] = series.groupby("replicate")[flow].sum() if flow in series else 0
    return found


@cache
def measured(seed, engine):
    return measure(RandomScenario(seed).on(engine, REPLICATES))


def starts(campaign):
    return np.arange(campaign.get("at", 0), DURATION, campaign.get("every", DURATION))


def supply_of(campaign):
    """Its doses for each round, and its doses a day for each day on which some round can run."""
    rounds = starts(campaign)
    spans = np.minimum(np.diff([*rounds, DURATION]), campaign.get("for", DURATION))
    by_day = campaign.get("doses_per_day", math.inf) * spans.sum()
    return min(by_day, campaign.get("doses", math.inf) * len(rounds))


def coverage_of(campaigns):
    """The most doses in a closed population: for each group, the highest coverage asked of it."""
    highest = {}
    for campaign in campaigns:
        free = set(SIZES)
        for group in campaign.get("who", [{}]):
            members = frozenset(free.intersection(STRATA_IN.get(group.get("age"), group.values())))
            highest[members] = max(highest.get(members, 0), campaign.get("coverage", 1))
            free -= members
    return sum(share * SIZES[age] for members, share in highest.items() for age in members)


@for_every_seed
def test_doses_never_pass_people_coverage_or_supply(seed):
    case = RandomScenario(seed)
    tables = {engine: measured(seed, engine) for engine in willing(seed)}
    if "ode" in tables:
        tables["fixed steps"] = measure(case.on("ode").replace({"run.ode.step": case.step}))
    # A group gains room when one of the dosed leaves it or a newcomer joins. Ageing moves
    # 3,000 / 20 + 5,000 / 45 people a year, and each does both: 86 in a run, and 150 at the most.
    aged = 150 * ("ageing" in case.strata)
    checks = [(name, found, case.campaigns) for name, found in tables.items()]
    for campaign in (c for c in case.campaigns if "every" in c):  # No other's supply can hide it.
        engine = case.rng.choice(willing(seed))
        alone = measure(case.on(engine).replace({"policies.plan": [campaign]}))
        checks.append((f"alone on {engine}", alone, [campaign]))
    for name, found, campaigns in checks:
        doses = found["doses"] - 1e-4
        assert (doses <= PEOPLE + found["births"]).all(), name
        assert (doses <= sum(map(supply_of, campaigns))).all(), name
        room = coverage_of(campaigns) + found["births"] + found["deaths"] + aged
        assert (doses <= room).all(), name


NO_STRENGTH = [
    {"measure": "multiply", "parameters": {"beta": 1}, "at": 4.2, "for": 9},
    {"measure": "multiply", "parameters": {"gamma": 1}, "when": "I / N > 0.03", "for": 2},
    {"measure": "vaccinate", "coverage": 0, "every": 11},
    {"measure": "vaccinate", "doses": 0, "when": "I / N > 0.03"},
    {"measure": "vaccinate", "doses_per_day": 0, "at": 8.1},
    {"measure": "set", "parameters": {"beta": 0}, "at": 5, "for": 0},
    {"measure": "set", "parameters": {"beta": 0}, "when": "I > N"},
]


def weakened(measure, rng):
    """With its timing, and its doses if it has any, but no effect."""
    if measure["measure"] == "vaccinate":
        useless = rng.choice([{"take": 0}, {"susceptibility": 1, "infectious_period": 1}])
        return measure | {"vaccine": measure["vaccine"] | useless}
    if measure["measure"] == "isolate":
        return measure | {"compliance": 0}
    same = {name: name if measure["measure"] == "set" else 1 for name in measure["parameters"]}
    return measure | {"parameters": same}


@for_every_seed
def test_a_measure_of_zero_strength_changes_nothing(seed):
    case = RandomScenario(seed)
    policies = {
        "plan": case.plan,
        "added": case.plan + case.rng.sample(NO_STRENGTH, 3),
        "weakened": [weakened(measure, case.rng) for measure in case.plan],
    }
    for engine in willing(seed):
        result = hayari.run(case.on(engine).replace({"policies": policies}), workers=1)
        series = result.series.set_index("policy")
        spent = result.runs.set_index("policy")[["doses", "tests", "cost"]]
        for table, one, other in (
            (series, "weakened", "baseline"),
            (series, "added", "plan"),
            (spent, "added", "plan"),
        ):
            expected = table.loc[other].to_numpy(float)
            solver = 1e-5 * (engine == "ode")
            found = table.loc[one].to_numpy(float)
            assert found == approx(expected, rel=solver + 1e-12, abs=100 * solver), (engine, one)


def disagreements(ours, theirs):
    """The outcomes whose means differ by more than chance.

    The equations are the limit of large numbers. A mean is biased against it by up to 0.4 standard
    deviations where an outcome has a kink, as when a quota may or may not be filled. And doses and
    days are rounded to whole people.
    """
    columns = ours.columns.intersection(theirs.columns)
    spreads = pd.DataFrame([t[columns].std() for t in (ours, theirs) if len(t) > 1])
    margin = T * np.sqrt((spreads**2).sum() / REPLICATES) + 0.4 * spreads.max() * (len(spreads) < 2)
    means = ours[columns].mean(), theirs[columns].mean()
    gaps = (means[0] - means[1]).abs()
    return {
        name: (means[0][name], means[1][name], margin[name])
        for name in columns
        if not gaps[name] <= margin[name] + 0.002 * means[0][name] + 1e-6
    }


@for_every_seed
def test_the_engines_agree_or_refuse_by_name(seed):
    case, engines = RandomScenario(seed), willing(seed)
    for engine, name in case.refusals.items():
        with pytest.raises(hayari.InputError) as refusal:
            hayari.run(case.on(engine))
        assert f'"{engine}"' in str(refusal.value)
        assert re.search(name, str(refusal.value))
    for number, one in enumerate(engines):
        for other in engines[:number]:
            assert not disagreements(measured(seed, one), measured(seed, other)), (one, other)


def test_most_scenarios_run_on_all_three_engines():
    assert np.mean([len(willing(seed)) == 3 for seed in SEEDS]) >= 0.6


@pytest.mark.parametrize("fault", ["transmission", "recovery", "doses", "days"])
def test_the_comparison_sees_a_fault_of_a_tenth(fault):
    """The equations are made wrong on purpose. Not every scenario is sensitive to every fault."""
    seen = []
    for seed in [seed for seed in SEEDS if "ode" in willing(seed)][:7]:
        case = RandomScenario(seed)
        for values, keys in (
            (case.parameters, {"transmission": ["beta"], "recovery": ["gamma"]}),
            *((c, {"doses": ["coverage", "doses", "doses_per_day"]}) for c in case.campaigns),
            *((m, {"days": ["cost_per_day"]}) for m in case.plan),
        ):
            values |= {key: 0.9 * values[key] for key in keys.get(fault, []) if key in values}
        seen.append(bool(disagreements(measure(case.on("ode")), measured(seed, "stochastic"))))
    assert np.mean(seen) >= 0.7
