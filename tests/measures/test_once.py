"""`once`, and the warning for a trigger that chatters."""

import pytest
from measures.sir import CASES, ENGINES, measure, sir
from pytest import approx
from small_worlds import of

import hayari

NOISY = {"run.engine": "stochastic", "run.replicates": 40}
SMALL = {"population.size": 5000, "model.initial.I": 50, "run.replicates": 20, "run.duration": 80}


def masks(factor=0.8, **timing):
    return measure("multiply", {"beta": factor}, cost_per_day=1, **timing)


def days_and_chatter(scenario, policy="p"):
    result = hayari.run(scenario, workers=1)
    return of(result.runs, policy)["cost"], [w for w in result.warnings if "chatters" in w]


def test_the_case_is_warned_of_and_the_advice_works():
    scenario = hayari.load(CASES / "once.toml")
    days, warnings = days_and_chatter(scenario, "once")
    assert list(days) == approx([3]) and not warnings
    days, (warning,) = days_and_chatter(scenario.replace(NOISY), "once")
    assert days.mean() > 4
    assert warning.startswith("policies.once") and "once = true" in warning
    days, warnings = days_and_chatter(
        scenario.replace(NOISY | {"policies.once.1.once": True}), "once"
    )
    assert list(days) == approx([3] * 40) and not warnings
    through = NOISY | {"policies.once.1.until": "I / N < 0.05"}
    assert not days_and_chatter(scenario.replace(through), "once")[1]


@pytest.mark.parametrize("engine", ENGINES)
def test_once_is_neither_renewed_nor_fired_again(engine):
    changes = SMALL | {"run.engine": engine}
    for timing in ({}, {"check_every": 1}):
        closure = masks(0, when="I > 200", length=2, **timing)
        assert days_and_chatter(sir(closure, **changes))[0].min() > 2
        days, warnings = days_and_chatter(sir(closure | {"once": True}, **changes))
        assert days.to_numpy() == approx(2) and not warnings


def test_once_with_until_is_the_first_closure():
    """With no transmission, cases halve in ln 2 / gamma."""
    closure = masks(0, when="I > 1000", until="I < 500", once=True)
    assert list(days_and_chatter(sir(closure))[0]) == approx([0.693147 / 0.25], rel=1e-5)


@pytest.mark.parametrize("engine", ["stochastic", "agents"])
def test_chatter_is_seen_in_a_small_population(engine):
    chattering = masks(when="I > 500", length=3, renew=False)
    assert days_and_chatter(sir(chattering, **SMALL, **{"run.engine": engine}))[1]


@pytest.mark.parametrize("engine", ENGINES)
def test_thresholds_too_close_together_chatter(engine):
    changes = SMALL | {"run.engine": engine, "run.replicates": 3}
    close = masks(0, when="I > 200", until="I < 195")
    assert "less than a day" in days_and_chatter(sir(close, **changes))[1][0]
    for advised in ({"for": 7}, {"check_every": 1}, {"until": "I < 100"}):
        assert not days_and_chatter(sir(close | advised, **changes))[1]


@pytest.mark.parametrize("every", [1, 7])
def test_a_start_in_each_real_wave_is_no_chatter(every):
    closure = masks(0, when="I > 1000", length=7, renew=False)
    changes = NOISY | {"run.duration": 56, "run.every": every}
    days, warnings = days_and_chatter(sir(closure, **changes))
    assert days.min() > 14 and not warnings


def test_a_measure_that_holds_a_few_cases_at_its_threshold_is_no_chatter():
    closure = masks(0.3, when="I / N > 0.01", length=7, renew=False)
    changes = NOISY | {"population.size": 2000, "model.initial.I": 10}
    days, warnings = days_and_chatter(sir(closure, **changes))
    assert days.mean() > 50 and not warnings


@pytest.mark.parametrize(
    ("when", "changes"),
    [
        ("I[a] / N[a] > gamma / 5", {"strata.sizes": {"a": 1, "b": 1}, "run.engine": "stochastic"}),
        ("I[a] / N > gamma / 5", {"model.strains": ["a", "b"], "run.engine": "agents"}),
    ],
)
def test_chatter_is_seen_in_one_stratum_or_strain(when, changes):
    assert days_and_chatter(sir(masks(when=when, length=3, renew=False), **SMALL, **changes))[1]


def test_a_sweep_warns_once():
    scenario = sir(masks(when="I > 500", length=3, renew=False), **SMALL | NOISY)
    result = hayari.sweep(scenario, grid={"beta": [0.5, 0.52]}, workers=1)
    assert sum("chatters" in warning for warning in result.warnings) == 1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (masks(when="I > 5", length=2, renew=True), "renew: a measure that acts once is not"),
        ({"measure": "vaccinate", "coverage": 1, "every": 7}, '"every" or "once", not both'),
    ],
)
def test_what_contradicts_once_is_refused(given, message):
    with pytest.raises(hayari.InputError, match=message):
        sir(given | {"once": True})
