"""How fast Ebola cases must be isolated: the published model, and its fit to WHO's counts."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import xlogy

import hayari
from validation.expected import Expected, exact, rounded, stated
from validation.rows import Findings, Options, Published, Reference, Row
from validation.studies.common import SHORT_CHAIN, WHO, interval

POLICIES = ["in 3 days", "in 4 days", "baseline", "in 7 days"]
VARIANTS = {
    "as shipped": {},
    # Those now in isolation plus the reported deaths, as a sum of flows.
    "the paper's form": {
        "fit.observe.1.model": "isolations + reported_deaths - hospital_recoveries"
    },
    "increments": {
        "fit.increments": True,
        "fit.observe.1.likelihood": "negative_binomial",
        "fit.observe.2.likelihood": "negative_binomial",
    },
    "tau free": {"fit.estimate.tau": [1 / 60, 1]},
    "1 day": {"days_to_isolation": 1},
    "60 days": {"days_to_isolation": 60},
}


def rerun(options: Options) -> Iterator[Row | Findings | str]:
    yield (
        "The fits are to WHO's counts for the three countries, from 25 March to 18 November 2014, "
        "with isolation after 5.2 days. Only they depend on the tuned last date."
    )
    yield from _at_the_published_values()
    yield from _fits(options)


def _at_the_published_values() -> Iterator[Row]:
    scenario = hayari.load("ebola-isolation")
    check = hayari.check(scenario, thresholds="days_to_isolation")
    threshold = check.thresholds["value"].item()
    low, high = (hayari.check(scenario.replace(beta=beta))["R0"] for beta in (0.385, 0.395))
    yield Published(
        "R0, from the published estimates",
        rounded("1.32"),
        check["R0"],
        f"beta is printed as 0.39, which allows {low:.3f} to {high:.3f}.",
    )
    yield Published("Days to isolation below which no epidemic grows", rounded("3.4"), threshold)
    yield Reference(
        "R0; days to isolation at R0 = 1", rounded("1.334211; 3.448276"), [check["R0"], threshold]
    )
    result = hayari.run(scenario)
    runs = result.runs.set_index("policy").loc[POLICIES]
    day = result.series.query("policy == 'baseline' and time == 400").iloc[0]
    yield Reference(
        "Day 400: E; If; Ih; Dd; reported cases",
        stated("3,787.8981; 1,059.4866; 1,679.4988; 4,356.6367; 11,427.805", 1e-4),
        [*day[["E", "If", "Ih", "Dd"]], runs.loc["baseline", "reported_by_day_400"]],
    )
    yield Reference(
        "Ever infected, isolating after 3; 4; 5.2; 7 days",
        stated("10.00; 6,697,442; 13,795,791; 17,841,160", 1e-4),
        runs["ever_infected"],
    )
    yield Reference(
        "Most in isolation at once, likewise",
        stated("0.46; 95,921; 495,012; 925,229", 1e-4),
        runs["most_in_isolation"],
    )


def _fits(options: Options) -> Iterator[Row | Findings]:
    @cache
    def fit(variant: str = "as shipped") -> hayari.Fit:
        scenario = hayari.load("ebola-isolation").replace(VARIANTS[variant])
        return hayari.fit(scenario, options.file(*WHO), thresholds=[], **SHORT_CHAIN)

    def values(*names: str, variant: str = "as shipped") -> pd.Series:
        return fit(variant).estimates["value"][list(names)]

    def observed(variant: str = "as shipped") -> pd.DataFrame:
        return fit(variant).curves.dropna(subset="observed")

    def deviance(variant: str) -> float:
        seen, fitted = (observed(variant)[column] for column in ("observed", "value"))
        return float(2 * (xlogy(seen, seen / fitted) - seen + fitted).sum())

    def says(words: str, variant: str) -> str:
        return words if any(words in warning for warning in fit(variant).warnings) else "nothing"

    def spread_of_deviances() -> float:
        deviances = [deviance(variant) for variant in ("1 day", "as shipped", "60 days")]
        return float(np.ptp(deviances) / min(deviances))

    unknown = "which dates the paper fitted is not known, and Hayari counts reported cases as a "
    unknown += "running total, where the paper drops those who have recovered."
    yield Published("Fit: beta", rounded("0.39"), lambda: values("beta"), unknown)
    yield Published(
        "Fit: delta, the fatality at large",
        rounded("0.63"),
        lambda: values("delta"),
        "as for beta. The paper's own form of the cases does not recover it either.",
    )
    yield Published(
        "Fit: d, days from the first infection to 25 March", rounded("202"), lambda: values("d")
    )
    yield Published(
        "Fit: days to isolation, if set free",
        Expected("5.2"),
        lambda: says("not identified", "tau free"),
        "1 to 60 days fit about equally well, and Hayari says so.",
    )
    yield Reference(
        "Fit: dates; the last total of cases; of deaths",
        exact("101; 15,319; 5,444"),
        lambda: [observed()["time"].nunique(), *observed().groupby("series")["observed"].last()],
    )
    yield Reference(
        "Fit: beta; delta; d",
        stated("0.38436; 0.74574; 201.891", 1e-3),
        lambda: values("beta", "delta", "d"),
    )
    yield Reference(
        "Fit, with cases in the paper's form: delta; d",
        rounded("0.18; 271"),
        lambda: values("delta", "d", variant="the paper's form"),
    )
    yield Reference(
        "Fit: range of the deviance, isolating after 1, 5.2 and 60 days",
        rounded("0.3%"),
        spread_of_deviances,
    )
    yield Reference(
        "Fit: the warning on intervals from running totals",
        Expected("too narrow"),
        lambda: says("too narrow", "as shipped"),
    )
    forms = {"beta": ".3f", "delta": ".2f", "d": ".0f", "R0": ".3f"}
    yield Findings(
        "The fit to running totals, and the sounder one to their increments, with 95% intervals:",
        ["", *forms],
        lambda: [
            [label, *(interval(fit(variant).estimates.loc[n], form) for n, form in forms.items())]
            for variant, label in [
                ("as shipped", "Poisson on totals"),
                ("increments", "`--increments --likelihood negative_binomial`"),
            ]
        ],
    )
