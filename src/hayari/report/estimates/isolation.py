"""The effect of isolation in words."""

from typing import Any

import pandas as pd

from hayari.report.estimates.words import cell, delay, figure, in_days, phrase
from hayari.report.grid import Grid
from hayari.report.language import later, say
from hayari.report.words import joined

_ROWS = {  # The label, and 100 for a percentage.
    "effectiveness": (later("effectiveness of isolation"), 100),
    "transmission_prevented": (later("share of all transmission that it prevented"), 100),
    "share_before_onset": (later("share of infectiousness before onset"), 100),
    "share_before_onset_observed": (later("share of transmission before onset, as observed"), 100),
    "serial_interval_without_isolation": (later("mean serial interval without isolation, days"), 1),
    "serial_interval_observed": (later("mean serial interval as observed, days"), 1),
    "serial_interval_shortening": (later("shortened by, days"), 1),
    "R_without_isolation": (later("R without isolation"), 1),
    "R_observed": (later("R as observed"), 1),
    "dispersion": (later("dispersion k (small means superspreading)"), 1),
}
_LIKELIHOODS = {"full": later("full"), "conditional": later("conditional")}


def describe(
    tables: dict[str, pd.DataFrame], settings: dict[str, Any]
) -> tuple[list[str], list[Grid]]:
    found = {name: tuple(rest) for name, *rest in tables["estimates"].itertuples(index=False)}
    rows = [
        [say(label), cell(found[name], by)] for name, (label, by) in _ROWS.items() if name in found
    ]
    note = say("Every case is taken to have finished infecting others.")
    if "incubation" in settings:
        period = delay(settings, "incubation", "incubation_sd")
        note = joined(
            say("Taken as exact: an incubation period {delay}.", delay=period),
            say("Nobody is infectious before onset.") * (not settings["before_onset"]),
        )
    pairs = tables["serial_interval"]["pairs"].sum()
    title = say("Estimates from {pairs:,} pairs, with 95% intervals", pairs=pairs)
    grids = [Grid(title, ["", ""], rows, note)]
    if "likelihoods" in tables:
        grids.append(_likelihoods(tables["likelihoods"]))
    if "infectiousness" in tables:
        grids.append(_profile(tables["infectiousness"]))
    return _effect(found) if "effectiveness" in found else _no_effect(found), grids


def _effect(found: dict[str, Any]) -> list[str]:
    _, low, high = found["effectiveness"]
    if (low, high) == (0, 1):
        return _no_effect(found)
    cut = say(
        "Isolating a case cut its transmission by {share}.", share=_percent(found["effectiveness"])
    )
    sentences = [
        joined(cut, say("That includes no effect at all.") * int(low == 0)),
        say(
            "With the delays in this outbreak, the share of all transmission that it prevented was "
            "{share}, and the mean serial interval went from {without} to {observed} days.",
            share=_percent(found["transmission_prevented"]),
            without=figure(found["serial_interval_without_isolation"][0]),
            observed=figure(found["serial_interval_observed"][0]),
        ),
    ]
    if share := found.get("share_before_onset"):
        sentences.append(
            say(
                "The share of infectiousness before onset is {share}. Even perfect isolation at "
                "onset cannot prevent that part.",
                share=_percent(share),
            )
        )
    return sentences


def _no_effect(found: dict[str, Any]) -> list[str]:
    serial = in_days(found["serial_interval_observed"])
    sentences = [
        say(
            "These data and settings cannot say how well isolation works; the first warning says "
            "why."
        ),
        say("The mean serial interval was {time}.", time=serial),
    ]
    if share := found.get("share_before_onset_observed"):
        early = later("Of the transmission that took place, {share} was before onset.")
        sentences.append(say(early, share=_percent(share)))
    if found["dispersion"][2] < 1:
        sentences.append(say("A few cases infected most: k is {k}.", k=phrase(found["dispersion"])))
    return sentences


def _likelihoods(table: pd.DataFrame) -> Grid:
    rows = [
        [
            say(_LIKELIHOODS[kind]),
            cell((value, low, high), 100),
            f"{height:.2f}",
            say("used") * is_used,
        ]
        for kind, value, low, high, height, _, is_used in table.itertuples(index=False)
    ]
    note = say(
        "The numbers infected show no superspreading, so the full likelihood suits this tree."
        if table.loc[table["likelihood"] == "full", "is_suited"].any()
        else "The numbers infected vary more than the full likelihood allows, as with "
        "superspreading. The conditional one, which uses only the timing, suits this tree."
    )
    header = ["", say("effectiveness"), say("log likelihood"), ""]
    return Grid(say("The two likelihoods"), header, rows, note)


def _profile(table: pd.DataFrame) -> Grid:
    is_natural = "without_isolation" in table
    so_far = table["without_isolation" if is_natural else "observed"].cumsum()
    shares = (0.05, 0.25, 0.5, 0.75, 0.95)
    days = [str(table["day"][so_far >= share].iloc[0]) for share in shares]
    title = say("Infectiousness without isolation" if is_natural else "Infectiousness as observed")
    header = [say("share spent"), *(figure(share, 100) for share in shares)]
    return Grid(title, header, [[say("by the end of day (onset is 0)"), *days]])


def _percent(interval: tuple[float, float, float]) -> str:
    return phrase(interval, scale=100)
