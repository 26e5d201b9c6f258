"""The published studies' reference values, through the bundled examples."""

import math

import pytest
from pytest import approx
from scipy.optimize import brentq

import hayari

HOSTS = ["host-patterns", "host-patterns-recovery", "host-patterns-immunity"]


def check(example: str, threshold: str | tuple[()] = (), **parameters: float) -> hayari.Check:
    return hayari.check(hayari.load(example).replace(parameters), thresholds=threshold)


def test_seir() -> None:
    found = check("seir")
    assert found["R0"] == approx(1.422039, abs=5e-7)
    assert found["R0_formula"] == "beta * infectious"
    assert found["final_size"] == approx(658_425.42, abs=0.005)
    rate = found["growth_rate"]
    assert (1 + 3.5 * rate) * (1 + 3 * rate) == approx(found["R0"])


def test_no_closure() -> None:
    assert check("closure-threshold")["attack_rate"] == approx(0.796846, abs=1e-6)


def test_ebola_isolation_threshold() -> None:
    found = check("ebola-isolation", "days_to_isolation")
    assert found["R0"] == approx(1.334211, abs=5e-7)
    assert found["R0_formula"] == "beta / (gamma + tau)"
    threshold = found["thresholds"]["days_to_isolation"]
    assert (threshold["value"], threshold["no_epidemic"]) == (approx(3.448276, abs=5e-7), "below")


@pytest.mark.parametrize(
    ("days", "infected"), [(3, 10.00), (4, 6_697_442), (5.2, 13_795_791), (7, 17_841_160)]
)
def test_ebola_isolation_final_size(days: float, infected: float) -> None:
    found = check("ebola-isolation", days_to_isolation=days)
    assert found["final_size"] == approx(infected, rel=2e-7, abs=0.005)


@pytest.mark.parametrize(
    ("example", "number", "reference"),
    [
        ("ebola-growth-guinea", 1.13, 2_529_618.4),
        ("ebola-growth", 1.61, 2_712_242.5),
        ("ebola-growth-sierra-leone", 1.37, 2_908_784.3),
    ],
)
def test_ebola_growth(example: str, number: float, reference: float) -> None:
    found = check(example)
    people = found["people"]

    def final_size(susceptible: float) -> float:
        return brentq(lambda z: 1 - susceptible * math.expm1(-number * z / people) - z, 2, people)

    assert found["R0"] == approx(number)
    assert found["final_size"] == approx(final_size(people - 1), abs=0.05)
    # The reference adds the first case to the population, and the examples take it from there.
    assert found["final_size"] == approx(reference, abs=2)


@pytest.mark.parametrize(("immune", "attack"), [(0.3, 0.699922), (0.5, 0.499241), (0.8, 0.180978)])
def test_rubella(immune: float, attack: float) -> None:
    found = check("rubella", "immune", immune=immune)
    assert found["attack_rate"] == approx(attack, abs=1e-6)
    assert found["R0"] == approx(13 * (1 - immune))
    assert found["herd_immunity_threshold"] == approx(12 / 13)
    assert found["thresholds"]["immune"]["value"] == approx(12 / 13)
    assert found["share_to_immunise"] == approx(1 - 1 / found["R0"])


def test_bse() -> None:
    found = check("bse", "alpha")
    assert found["R0"] == approx(0.264 * 5.8e-7 * 12_740_001 / 0.388)
    assert found["thresholds"]["alpha"]["value"] == approx(5.8e-7 / found["R0"])


@pytest.mark.parametrize("example", HOSTS)
def test_hosts_dwindle(example: str) -> None:
    found = check(example, b=0.1)
    assert (found["long_run"]["pattern"], found["long_run"]["rate"]) == ("dwindles", approx(-0.1))
    assert [(e["kind"], e["stability"]) for e in found["equilibria"]] == [("empty", "stable")]


@pytest.mark.parametrize(
    ("example", "levels", "most_births"),
    [
        (HOSTS[0], (500, 250, 75), 0.5),
        (HOSTS[1], (600, 300, 90), 0.5),
        (HOSTS[2], (600, 400, 120, 200), 0.4),
    ],
)
def test_hosts_settle(example: str, levels: tuple[int, ...], most_births: float) -> None:
    found = check(example, "b", b=0.3)
    assert found["long_run"]["pattern"] == "endemic"
    empty, endemic = found["equilibria"]
    assert (empty["stability"], endemic["stability"]) == ("unstable", "stable")
    assert tuple(endemic["levels"].values()) == approx(levels)
    assert found["thresholds"]["b"]["endemic"] == {
        "low": 0.2,
        "high": most_births,
        "below": "dwindles",
        "above": "grows without bound",
    }
    healthy = found["mean_stays"][0]
    assert (healthy["mean"], healthy["when_endemic"]) == approx((5, 1 / (0.2 + levels[1] / 1000)))


@pytest.mark.parametrize(
    ("example", "limit", "rate"),
    [(HOSTS[0], 600, 0.1), (HOSTS[1], 700, 0.1), (HOSTS[2], 764.5751, 0.164575)],
)
def test_hosts_grow(example: str, limit: float, rate: float) -> None:
    fate = check(example, b=0.6)["long_run"]
    assert fate["pattern"] == "grows without bound" and "infected" in fate["rising"]
    assert fate["levels"]["healthy"] == approx(limit, abs=5e-5)
    assert fate["rate"] == approx(rate, abs=5e-7)
