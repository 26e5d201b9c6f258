"""Ebola's R0 from early growth, the projection from it, and the fit to Liberia's deaths."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import pandas as pd

import hayari
from validation.expected import exact, rounded
from validation.rows import Findings, Options, Published, Reference, Row
from validation.studies.common import SHORT_CHAIN, WHO, interval, outcomes


class Country(NamedTuple):
    column: str
    R0: str
    published: str  # Ever infected; deaths.
    reference: str  # Ever infected in daily steps; by the differential equations.
    slope: str
    reports: str


COUNTRIES = {
    "ebola-growth": Country(
        "Cases_Liberia",
        "1.61",
        "2,716,818; 1,536,373",
        "2,724,491.8; 2,712,242.5",
        "0.034559",
        "66",
    ),
    "ebola-growth-guinea": Country(
        "Cases_Guinea", "1.13", "2,531,893; 1,680,522", "2,533,656.2; 2,529,618.4", "0.011952", "74"
    ),
    "ebola-growth-sierra-leone": Country(
        "Cases_SierraLeone",
        "1.37",
        "2,852,623; 1,084,952",
        "2,916,865.9; 2,908,784.3",
        "0.036435",
        "57",
    ),
}
GENERATION_TIME = {"generation_time": 15.3, "generation_sd": 9.3}


def rerun(options: Options) -> Iterator[Row | Findings | str]:
    @cache
    def growth(name: str) -> pd.DataFrame:
        reading = {"values": COUNTRIES[name].column, "cumulative": True, "until": "2014-10-29"}
        found = hayari.estimate_growth(options.file(*WHO), **GENERATION_TIME, **reading)
        return found.estimates.set_index(["method", "quantity"]).sort_index()

    def slope(name: str) -> pd.Series:
        return growth(name).loc["log_cumulative", "growth_rate"]

    yield (
        "`ebola-growth` is Liberia. Growth is that of WHO's counts from 22 March to 29 October "
        "2014. The fatalities are derived from the published deaths and final sizes."
    )
    for name, country in COUNTRIES.items():
        days = hayari.load(name).to_dict()["parameters"]["infectious"]
        yield Published(
            f"R0 = 1 + rT, taking T as the paper's {days:g} infectious days",
            rounded(country.R0),
            lambda name=name, days=days: 1 + days * slope(name)["value"],
            "the paper's T is not known, and no one T gives all three of its figures.",
            name,
        )
        yield from _projection(name, country)
        for figure, expected, column in [
            ("slope r of log cumulative cases", rounded(country.slope), "value"),
            ("reports behind it", exact(country.reports), "points"),
        ]:
            yield Reference(figure, expected, lambda n=name, c=column: slope(n)[c], example=name)
    yield from _control()
    yield Findings(
        "The T that each published R0 implies, and the sounder estimate from new cases. Its "
        "generation time is *assumed*: a mean of {generation_time} days and an SD of "
        "{generation_sd}.".format(**GENERATION_TIME),
        ["Example", "T implied, days", "R0 from new cases (95% interval)"],
        lambda: [
            [
                f"`{name}`",
                f"{(float(country.R0) - 1) / slope(name)['value']:.1f}",
                "none: the curve bends"
                if pd.isna((r0 := growth(name).loc["new_cases", "R0"])["value"])
                else interval(r0, ".2f"),
            ]
            for name, country in COUNTRIES.items()
        ],
    )
    yield Findings(
        "The fit to Liberia's deaths, which has no reference value:",
        ["Parameter", "Estimate (95% interval)", "Status"],
        lambda: [
            [f"`{name}`", interval(row, ".3g"), row.fillna("")["status"]]
            for name, row in hayari.fit(
                "ebola-growth", options.file(*WHO), steps=SHORT_CHAIN["steps"]
            )
            .estimates.query("kind == 'parameter'")
            .iterrows()
        ],
    )


def _projection(name: str, country: Country) -> Iterator[Row]:
    def sizes(found: pd.Series) -> list[float]:
        return [found["final_size"], found["final_size"] - found["step_error.final_size"]]

    scenario = hayari.load(name)
    found = outcomes(scenario)
    gap = abs(found["final_size"] / sum(rounded(country.published).bounds[0]) * 2 - 1)
    nudged = outcomes(scenario.replace(R0=float(country.R0) - 0.005))
    play = 1 - nudged["final_size"] / found["final_size"]
    yield Published(
        "Ever infected; deaths",
        rounded(country.published),
        found[["final_size", "all_deaths"]],
        f"by {gap:.2%}. The rounding of R0 to two decimals can account for {play:.2%}"
        + ("." if gap < play else ", and the rest is unexplained."),
        name,
    )
    yield Reference(
        "ever infected, in daily steps; by differential equations",
        rounded(country.reference),
        sizes(found),
        "the reference adds its first case on top of the population. The next row does so too.",
        name,
    )
    people = scenario.to_dict()["population"]["size"]
    rate = f"R0 / infectious * I / {people}"
    on_top = scenario.replace({"population.size": people + 1, "model.flows.infections.rate": rate})
    yield Reference(
        "the same, with the first case on top",
        rounded(country.reference),
        sizes(outcomes(on_top)),
        example=name,
    )


def _control() -> Iterator[Row | Findings]:
    scenario = hayari.load("ebola-growth")
    on_day = {
        day: outcomes(scenario.replace(control_day=day), "control") for day in (163, 165, 166)
    }
    size = {day: found["final_size"] for day, found in on_day.items()}
    figure = "With R cut to 0.8 from day 165: ever infected; deaths"
    found = on_day[165][["final_size", "all_deaths"]]
    yield Published(
        figure,
        rounded("6,828; 3,861"),
        found,
        f"the gap is worth two days of growth: a cut on day 163 gives {size[163]:,.0f} infected.",
    )
    yield Reference(figure, rounded("7,411.8; 4,191"), found)
    yield Reference(
        "More infected, if that is a day later", rounded("4%"), size[166] / size[165] - 1
    )
    error = on_day[165]["step_error.final_size"]
    yield Findings(
        "What daily steps do to the epidemic that is cut short on day 165:",
        ["Ever infected, by differential equations", "Error of daily steps"],
        [[f"{size[165] - error:,.0f}", f"{error / (size[165] - error):+.0%}"]],
    )
