"""The studies that need only differential equations, and no data."""

import math
from collections.abc import Iterator

import hayari
from validation.expected import Expected, above_zero, between, exact, rounded, stated
from validation.rows import Options, Published, Reference, Row
from validation.studies.common import outcomes

THRESHOLDS = [0.005, 0.01, 0.02, 0.04, 0.06, 0.1]
ATTACK_RATES = {
    3: "0.580379; 0.610210; 0.650061; 0.680088; 0.721442; 0.740202",
    5: "0.562931; 0.591829; 0.597256; 0.657596; 0.662721; 0.702027",
    7: "0.555333; 0.560036; 0.649275; 0.696732; 0.730410; 0.667633",
}
# The critical birth rate; the levels at t = 10; the equilibrium; the limit; the growth rate.
HOSTS = {
    "host-patterns": ("0.5", "293.72177; 22.43277", "500; 250; 75", exact("600; 0.1")),
    "host-patterns-recovery": ("0.5", "328.16192; 10.01346", "600; 300; 90", exact("700; 0.1")),
    "host-patterns-immunity": (
        "0.4",
        "322.08090; 9.55395",
        "600; 400; 120; 200",
        rounded("764.5751; 0.164575"),
    ),
}
RUBELLA = {
    0.3: ("0.699922; 0.664883; 0.650965", "3.503898; 0.142591; 1.418621"),
    0.5: ("0.499241; 0.473999; 0.451217", "2.524216; 0.139874; 1.108235"),
    0.8: ("0.180978; 0.168840; 0.129049", "1.213757; 0.151249; 0.629718"),
}


def seir(_: Options) -> Iterator[Row | str]:
    yield "No published result is at hand, so there are only references."
    found = outcomes(hayari.load("seir"))
    yield Reference("R0", rounded("1.422039"), hayari.check("seir")["R0"])
    yield Reference("Ever infected", rounded("658,425.42"), found["final_size"])
    yield Reference("Most infectious at once", rounded("28,253.151"), found["most_infectious"])
    yield Reference("The day of that peak", rounded("152.64868"), found["most_infectious_day"])


def closure_threshold(_: Options) -> Iterator[Row]:
    scenario = hayari.load("closure-threshold").replace({"outcomes": None})
    runs = hayari.sweep(scenario, workers=1, **{"grid.theta": THRESHOLDS}).runs
    rates = runs.query("policy == 'closure'").set_index(["days", "theta"])["attack_rate"]
    yield Published(
        "Closing at 4% infectious: the attack rate with 7 days less that with 5",
        above_zero("a longer closure can be worse"),
        rates[7, 0.04] - rates[5, 0.04],
    )
    yield Published(
        "Closing for 7 days: the attack rate with a threshold of 6% less that with 10%",
        above_zero("a lower threshold can be worse"),
        rates[7, 0.06] - rates[7, 0.1],
    )
    none = outcomes(scenario)["attack_rate"]
    yield Reference("Attack rate with no closure", stated("0.796846", 1e-5), none)
    for days, expected in ATTACK_RATES.items():
        figure = f"Attack rate, closing for {days} days at `theta` = "
        figure += "; ".join(map(str, THRESHOLDS))
        yield Reference(figure, stated(expected, 1e-5), rates[days][THRESHOLDS])


def host_patterns(_: Options) -> Iterator[Row]:
    for name, (critical, at_ten, equilibrium, growth) in HOSTS.items():
        scenario = hayari.load(name)
        fates = (hayari.check(scenario.replace(b=b))["long_run"] for b in (0.1, 0.3, 0.6))
        yield Published(
            "The pattern at birth rates `b` of 0.1; 0.3; 0.6",
            Expected("dwindles; endemic; grows without bound"),
            "; ".join(fate["pattern"] for fate in fates),
            example=name,
        )
        ends = hayari.check(scenario, thresholds="b").thresholds.iloc[0]
        falling, growing = (
            hayari.run(scenario.replace(b=b)).series.set_index("time") for b in (0.1, 0.6)
        )
        settled = outcomes(scenario.replace({"run.duration": 1000})).filter(like="_at_end")
        rate = math.log(growing["infected"][200] / growing["infected"][199])
        for figure, expected, found in [
            (
                "endemic from; up to `b` =",
                exact(f"0.2; {critical}"),
                ends[["endemic_from", "endemic_to"]],
            ),
            (
                "`b` = 0.1: healthy; infected at t = 10",
                rounded(at_ten),
                falling.loc[10, ["healthy", "infected"]],
            ),
            ("`b` = 0.3: each compartment's equilibrium", exact(equilibrium), settled),
            (
                "`b` = 0.6: limit of the healthy; growth rate",
                growth,
                [growing["healthy"].iloc[-1], rate],
            ),
        ]:
            yield Reference(figure, expected, found, example=name)


def rubella(_: Options) -> Iterator[Row]:
    scenario = hayari.load("rubella")
    results = {immune: hayari.run(scenario.replace(immune=immune)) for immune in RUBELLA}
    rates = {k: r.runs.set_index("policy")["attack_rate"] for k, r in results.items()}
    ratios = {
        k: r.comparison.query("outcome == 'benefit_cost_ratio'").set_index("policy")["mean"]
        for k, r in results.items()
    }
    yield Published("Attack rate, 30% immune", rounded("about 0.7"), rates[0.3]["baseline"])
    yield Published(
        "Benefit over cost of doses at random, 30%; 80% immune",
        rounded("3.5; 1.2"),
        [ratios[immune]["at random"] for immune in (0.3, 0.8)],
    )
    never_pays = between("always below 1", high=1, tolerance="1 at most")
    yield Published(
        "The highest benefit over cost of testing everyone, 30 to 80% immune",
        never_pays,
        max(ratio["test everyone"] for ratio in ratios.values()),
    )
    yield Published(
        "The same, if testing stops when the doses run out",
        never_pays,
        max(ratio["test until doses run out"] for ratio in ratios.values()),
        "the report's claim holds only if everyone is tested, also after the last dose is given.",
    )
    for immune, (attack, ratio) in RUBELLA.items():
        yield Reference(
            f"{immune:.0%} immune: attack rate with no doses; at random; after a test",
            stated(attack, 1e-4),
            rates[immune][["baseline", "at random", "test everyone"]],
        )
        yield Reference(
            f"{immune:.0%} immune: benefit over cost at random; testing all; until doses run out",
            stated(ratio, 1e-4),
            ratios[immune][["at random", "test everyone", "test until doses run out"]],
        )
