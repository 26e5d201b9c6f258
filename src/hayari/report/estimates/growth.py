"""The growth rate, doubling time and R0 in words."""

from typing import Any

import pandas as pd

from hayari.report.estimates.words import cell, day, delay, figure, in_days, phrase
from hayari.report.grid import Grid
from hayari.report.language import later, say
from hayari.report.words import joined, span

_METHODS = {
    "new_cases": later("from new cases"),
    "log_cumulative": later("from log cumulative cases"),
}
_HEADINGS = {
    "growth_rate": later("growth rate a day"),
    "doubling_time": later("doubling time, days"),
    "halving_time": later("halving time, days"),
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
            [say(label), *(cell(each[quantity]) if quantity in each else "-" for each in found)]
            for quantity, label in _HEADINGS.items()
            if any(quantity in each for each in found)
        ]
        rows.append(
            [say("values used"), *(str(part["points"].iloc[0]) for part in methods.values())]
        )
        times = tables["fitted"].loc[tables["fitted"]["series"] == name, "time"]
        period = span(day(times.min()), day(times.max()))
        title = say("{name}, {period}, with 95% intervals", name=name, period=period)
        grids.append(Grid(title, ["", *(say(_METHODS[str(method)]) for method in methods)], rows))
    return [*sentences, _assumption(settings)], grids


def _answer(found: dict[str, Any], method: str) -> str:
    rate, low, high = found["growth_rate"]
    what = say("new cases") if method == "new_cases" else say("the running totals")
    if low <= 1e-12 and high >= -1e-12:
        text = say("the data do not show whether {what} are rising or falling.", what=what)
    elif rate > 0:
        text = say("{what} double every {time}.", what=what, time=in_days(found["doubling_time"]))
    else:
        text = say("{what} halve every {time}.", what=what, time=in_days(found["halving_time"]))
    return joined(text, say("R0 is {value}.", value=phrase(found["R0"])) if "R0" in found else "")


def _assumption(settings: dict[str, Any]) -> str:
    if (given := settings.get("generation_time")) is None:
        return say("R0 needs a generation time: set `generation_time` and `generation_sd`.")
    if not isinstance(given, dict) and settings["generation_sd"] is None:
        return say(
            "From cumulative cases, R0 is 1 + rT with T = {days} days. From new cases it needs "
            "`generation_sd` too.",
            days=figure(given),
        )
    return say(
        "R0 takes as exact a generation time {delay}; from cumulative cases it is 1 + rT. It is "
        "the basic number only if nobody was immune and no measure was in force.",
        delay=delay(settings, "generation_time", "generation_sd"),
    )
