"""When to close a class: the means, the paper's check against data, and its regression."""

import math
from collections.abc import Iterator

import pandas as pd

import hayari
from validation.expected import between, binomial_ends, each, rounded, stated
from validation.rows import Noisy, Options, Published, Reference, Row
from validation.studies.common import ROOT, by_policy

SEASONS, SWEEPS = 10_000, 20
KEYS = ["a", "threshold", "days"]
# By a, threshold and days: absences, their SD and infections; and closures.
MEANS = {
    (0.00025, None, None): ("12.2; 9.7; 3.74", None),
    (0.001, 5, 3): ("68.0; 26.6; 20.7", "0.81"),
    (0.00125, None, None): ("92.9; 32.3; 28.0", None),
    (0.002, 3, 5): ("141.3; 31.0; 42.3", "6.7"),
    (0.002, None, None): ("163.1; 37.6; 48.4", None),
}
HIGH_RATES = [0.00125, 0.0015, 0.00175, 0.002]


def rerun(options: Options) -> Iterator[Row | str]:
    yield (
        f"Means are of {SEASONS:,} seasons. The references took hourly steps, which add up to 3%. "
        "The regression is of the example's sweep, 576 points of 50 replicates. Each point has "
        "random numbers of its own, as the paper's F tests assume. Significance is at 5%, over "
        f"{SWEEPS} sweeps with different seeds."
    )
    scenario = hayari.load("classroom")
    yield from _means(scenario, options)
    yield _against_bunkyo(scenario, options)
    yield from _coefficients(scenario, options)
    yield from _significance(scenario, options)


def _means(scenario: hayari.Scenario, options: Options) -> Iterator[Row]:
    for (a, threshold, days), (expected, closures) in MEANS.items():
        rule = {"threshold": threshold, "days": days} if closures else {}
        changed = scenario.replace({"run.replicates": SEASONS}, a=a, **rule)
        result = hayari.run(changed, policies=None if rule else [], workers=options.workers)
        runs = by_policy(result.runs)["closure" if rule else "baseline"]
        case = f"`a` = {a}, " + (f"{days} days at {threshold} absent" if rule else "no closure")
        found = [runs["absences"].mean(), runs["absences"].std(), runs["infections"].mean()]
        yield Reference(f"{case}: absences; their SD; infections", stated(expected, 0.06), found)
        if closures:
            yield Reference(f"{case}: closures", stated(closures, 0.1), runs["closures"].mean())


def _against_bunkyo(scenario: hayari.Scenario, options: Options) -> Row:
    data = pd.read_csv(ROOT / "tests" / "fixtures" / "bunkyo_ili_2000.csv", parse_dates=["date"])
    stored = scenario.replace({"run.stored_replicates": 2000})
    series = by_policy(hayari.run(stored, workers=options.workers).series)["closure"]
    # A row at midnight holds the roll call of the day before.
    dates = (series["time.date"] - pd.Timedelta(days=1)).to_numpy()
    shares = series["absent.at_roll_call"] / scenario.to_dict()["population"]["size"]
    model = shares.groupby(dates).agg(["mean", "std"]).loc[data["date"]].reset_index()
    inside = abs(data["cases"] / data["enrolled"] - model["mean"]) <= model["std"]
    return Published(
        f"Days of {len(data)} on which Bunkyo's absence is within one SD of the mean: a weak check",
        between("the data fit", 15, tolerance="15 or more, as in the reference"),
        inside.sum(),
    )


def _regression(scenario: hayari.Scenario, options: Options) -> pd.DataFrame:
    table = hayari.sweep(scenario, choose=[], workers=options.workers).regression
    table = table.query("policy == 'closure' and response == 'outcome'").fillna({"stratum": "all"})
    table["error"] = (table["high"] - table["low"]) / (2 * 1.96)
    return table.set_index(["stratum", "key"]).sort_index()


def _coefficients(scenario: hayari.Scenario, options: Options) -> Iterator[Row]:
    overall = _regression(scenario, options).loc["all"].loc[KEYS]
    coefficients, fit = overall["coefficient"], overall["R2"].iloc[0]
    yield Published(
        "Standardised coefficients of `a`; the threshold; the days closed. The SE is that of a "
        "difference between two sweeps.",
        rounded("0.9909; 0.0293; -0.0066"),
        map(Noisy, coefficients, overall["error"] * math.sqrt(2)),
    )
    yield Published(
        "R² of that regression",
        rounded("0.98"),
        fit,
        "the paper's means scatter a little more. Its stays and its outside source are not "
        "published, so the model here is not quite the same.",
    )
    ranges = [(0.985, 0.997), (0.02, 0.04), (-0.02, 0.02)]
    for key, (low, high) in zip(KEYS, ranges, strict=True):
        expected = between(f"{low} to {high}", low, high)
        yield Reference(f"Standardised coefficient of `{key}`", expected, coefficients[key])
    yield Reference("R²", between("over 0.975", 0.975), fit)
    brief = _regression(scenario.replace(mild=1), options).loc["all", "threshold"]
    yield Reference(
        "The threshold's coefficient if the mild stage lasts one day",
        between("vanishes", 0, 0, tolerance="0"),
        Noisy(*brief[["coefficient", "error"]]),
    )


def _significance(scenario: hayari.Scenario, options: Options) -> Iterator[Row]:
    upper = scenario.replace({"sweep.grid.a": HIGH_RATES})
    seeds = range(1, SWEEPS + 1)
    p = pd.concat(
        [_regression(upper.replace({"run.seed": s}), options)["p"] for s in seeds], axis=1
    )
    shares = (p < 0.05).mean(axis=1).drop("all").rename(float, level="stratum").sort_index()
    threshold, days = (shares.xs(key, level="key") for key in KEYS[1:])
    by_chance = binomial_ends(0.05, SWEEPS)[1]
    significant = between(
        "significant", by_chance + 1 / SWEEPS / 2, tolerance=f"over the {by_chance:.0%} of chance"
    )
    rates = "; ".join(map(str, HIGH_RATES))
    yield Published(
        f"Sweeps in which the threshold is significant, at `a` = {rates}",
        each(significant, len(HIGH_RATES)),
        threshold,
    )
    yield Published(
        "Sweeps in which the days closed are significant, at `a` = 0.0015",
        significant,
        days[0.0015],
        "the paper found this at one `a` of eight, as chance alone does in a third of sweeps.",
    )
    for figure, text, chance, found in [
        ("the threshold is significant, at `a` = 0.00125", "55%", 0.55, [threshold.iloc[0]]),
        ("it is, at each higher `a`", "95% or more", 0.95, threshold.iloc[1:]),
        (f"the days closed are, at `a` = {rates}", "only by chance", 0.05, days),
    ]:
        low, high = binomial_ends(chance, SWEEPS)
        expected = between(text, low, high, tolerance=f"{low:.0%} to {high:.0%}, binomial")
        yield Reference(f"Sweeps in which {figure}", each(expected, len(found)), found)
