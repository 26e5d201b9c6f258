"""The reproduction number over time in words."""

from typing import Any

import pandas as pd

from hayari.report.estimates.words import cell, day, delay, figure, phrase
from hayari.report.grid import Grid
from hayari.report.language import say
from hayari.report.words import joined, listed

_MOST_ROWS = 14
_INTERVAL = ("mean", "low", "high")


def describe(
    tables: dict[str, pd.DataFrame], settings: dict[str, Any]
) -> tuple[list[str], list[Grid]]:
    sentences, grids = [], []
    header = [say("first day"), say("last day"), say("cases"), say("Rt (95% interval)")]
    header += [say("chance above 1"), say("caution")]
    for name, part in tables["estimates"].groupby("series", sort=False):
        windows = part.tail(_MOST_ROWS).to_dict("records")
        sentences.append(f"{name}: {_answer(windows[-1], settings['window'])}")
        rest = say(
            "The last {some} of {all:,} windows. The table of estimates has all.",
            some=len(windows),
            all=len(part),
        )
        note = rest if len(windows) < len(part) else ""
        rows = list(map(_row, windows))
        width = len(header) - (not any(row[-1] for row in rows))
        grids.append(Grid(str(name), header[:width], [row[:width] for row in rows], note))
    sentences.append(
        say(
            "This takes as exact a serial interval {delay}. Cases not yet reported make the latest "
            "Rt too low.",
            delay=delay(settings, "serial_interval", "serial_sd"),
        )
    )
    return sentences, grids


def _answer(last: dict[Any, Any], window: int) -> str:
    if last["low"] > 1:
        verdict = say("The outbreak was growing.")
    elif last["high"] < 1:
        verdict = say("The outbreak was shrinking.")
    else:
        verdict = say("The data do not show whether the outbreak was growing or shrinking.")
    if last["has_few_cases"]:
        verdict = joined(verdict, say("This rests on few cases."))
    elif last["is_early"]:
        verdict = joined(verdict, say("This may be too high so soon after the data start."))
    level = say(
        "in the {window} days to {day}, Rt was {value}."
        if window > 1
        else "on {day}, Rt was {value}.",
        window=window,
        day=day(last["last_day"]),
        value=phrase(last[name] for name in _INTERVAL),
    )
    return joined(level, verdict)


def _row(window: dict[Any, Any]) -> list[str]:
    cautions = [say("early")] * window["is_early"] + [say("few cases")] * window["has_few_cases"]
    return [
        day(window["first_day"]),
        day(window["last_day"]),
        f"{window['cases']:,.0f}",
        cell(window[name] for name in _INTERVAL),
        figure(window["chance_above_1"], 100),
        listed(cautions),
    ]
