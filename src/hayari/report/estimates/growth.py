"""The growth rate, doubling time and R0 in words."""

from typing import Any

import pandas as pd

from hayari.report.estimates.words import cell, day, delay, figure, phrase
from hayari.report.grid import Grid

_METHODS = {"new_cases": "from new cases", "log_cumulative": "from log cumulative cases"}
_HEADINGS = {
    "growth_rate": "growth rate a day",
    "doubling_time": "doubling time, days",
    "halving_time": "halving time, days",
    "R0": "R0",
}


def describe(
    tables: dict[str, pd.DataFrame], settings: dict[str, Any]
) -> tuple[list[str], list[Grid]]:
    sentences, grids = [], []
    for name, of_series in tables["estimates"].groupby("series", sort=False):
        methods = dict(iter(of_series.groupby("method", sort=False)))
        found = [
            dict(zip(part["quantity"], part[["value", "low", "high"]].to_numpy(), strict=True))
            for part in methods.values()
        ]
        sentences.append(f"{name}: {_answer(found[0], str(next(iter(methods))))}")
        rows = [
            [label, *(cell(each[quantity]) if quantity in each else "-" for each in found)]
            for quantity, label in _HEADINGS.items()
            if any(quantity in each for each in found)
        ]
        rows.append(["points", *(str(part["points"].iloc[0]) for part in methods.values())])
        times = tables["fitted"].loc[tables["fitted"]["series"] == name, "time"]
        title = f"{name}, {day(times.min())} to {day(times.max())}, with 95% intervals"
        grids.append(Grid(title, ["", *(_METHODS[str(method)] for method in methods)], rows))
    return [*sentences, _assumption(settings)], grids


def _answer(found: dict[str, Any], method: str) -> str:
    rate, low, high = found["growth_rate"]
    what = "new cases" if method == "new_cases" else "the running totals"
    if low <= 1e-12 and high >= -1e-12:
        text = f"the data do not show whether {what} are rising or falling."
    elif rate > 0:
        text = f"{what} double every {phrase(found['doubling_time'], ' days')}."
    else:
        text = f"{what} halve every {phrase(found['halving_time'], ' days')}."
    return text + (f" R0 is {phrase(found['R0'])}." if "R0" in found else "")


def _assumption(settings: dict[str, Any]) -> str:
    if (given := settings.get("generation_time")) is None:
        return "R0 needs a generation time: set `generation_time` and `generation_sd`."
    if not isinstance(given, dict) and settings["generation_sd"] is None:
        return (
            f"From cumulative cases, R0 is 1 + rT with T = {figure(given)} days. From new cases it "
            "needs `generation_sd` too."
        )
    return (
        f"R0 takes as exact a generation time {delay(settings, 'generation_time', 'generation_sd')}"
        "; from cumulative cases it is 1 + rT. It is the basic number only if nobody was immune "
        "and no measure was in force."
    )
