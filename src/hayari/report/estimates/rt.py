"""The reproduction number over time in words."""

from typing import Any

import pandas as pd

from hayari.report.estimates.words import cell, day, delay, figure, phrase
from hayari.report.grid import Grid

_MOST_ROWS = 14
_INTERVAL = ("mean", "low", "high")


def describe(
    tables: dict[str, pd.DataFrame], settings: dict[str, Any]
) -> tuple[list[str], list[Grid]]:
    sentences, grids = [], []
    header = ["from", "to", "cases", "Rt (95% interval)", "chance above 1", "caution"]
    for name, part in tables["estimates"].groupby("series", sort=False):
        windows = part.tail(_MOST_ROWS).to_dict("records")
        sentences.append(f"{name}: {_answer(windows[-1], settings['window'])}")
        rest = f"The last {len(windows)} of {len(part):,} windows. The table of estimates has all."
        note = rest if len(windows) < len(part) else ""
        grids.append(Grid(str(name), header, list(map(_row, windows)), note))
    sentences.append(
        f"This takes as exact a serial interval {delay(settings, 'serial_interval', 'serial_sd')}. "
        "Cases not yet reported make the latest Rt too low."
    )
    return sentences, grids


def _answer(last: dict[Any, Any], window: int) -> str:
    if last["low"] > 1:
        verdict = "The outbreak was growing"
    elif last["high"] < 1:
        verdict = "The outbreak was shrinking"
    else:
        verdict = "The data do not show whether the outbreak was growing or shrinking"
    if last["has_few_cases"]:
        verdict += ", and this rests on few cases"
    elif last["is_early"]:
        verdict += ", and this may be too high so soon after the data start"
    span = f"in the {window} days to" if window > 1 else "on"
    value = phrase(last[name] for name in _INTERVAL)
    return f"{span} {day(last['last_day'])}, Rt was {value}. {verdict}."


def _row(window: dict[Any, Any]) -> list[str]:
    cautions = ["early"] * window["is_early"] + ["few cases"] * window["has_few_cases"]
    return [
        day(window["first_day"]),
        day(window["last_day"]),
        f"{window['cases']:,.0f}",
        cell(window[name] for name in _INTERVAL),
        figure(window["chance_above_1"], 100),
        ", ".join(cautions),
    ]
