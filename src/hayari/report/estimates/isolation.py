"""The effect of isolation in words."""

from typing import Any

import pandas as pd

from hayari.report.estimates.words import cell, delay, figure, phrase
from hayari.report.grid import Grid

_ROWS = {  # The label, and 100 for a percentage.
    "effectiveness": ("effectiveness of isolation", 100),
    "transmission_prevented": ("share of all transmission that it prevented", 100),
    "share_before_onset": ("share of infectiousness before onset", 100),
    "share_before_onset_observed": ("share of transmission before onset, as observed", 100),
    "serial_interval_without_isolation": ("mean serial interval without isolation, days", 1),
    "serial_interval_observed": ("mean serial interval as observed, days", 1),
    "serial_interval_shortening": ("shortened by, days", 1),
    "R_without_isolation": ("R without isolation", 1),
    "R_observed": ("R as observed", 1),
    "dispersion": ("dispersion k (small means superspreading)", 1),
}


def describe(
    tables: dict[str, pd.DataFrame], settings: dict[str, Any]
) -> tuple[list[str], list[Grid]]:
    found = {name: tuple(rest) for name, *rest in tables["estimates"].itertuples(index=False)}
    rows = [[label, cell(found[name], by)] for name, (label, by) in _ROWS.items() if name in found]
    note = "Every case is taken to have finished infecting others."
    if "incubation" in settings:
        period = delay(settings, "incubation", "incubation_sd")
        note = f"Taken as exact: an incubation period {period}."
        if not settings["before_onset"]:
            note += " Nobody is infectious before onset."
    pairs = tables["serial_interval"]["pairs"].sum()
    grids = [Grid(f"Estimates from {pairs:,} pairs, with 95% intervals", ["", ""], rows, note)]
    if "likelihoods" in tables:
        grids.append(_likelihoods(tables["likelihoods"]))
    if "infectiousness" in tables:
        grids.append(_profile(tables["infectiousness"]))
    return _effect(found) if "effectiveness" in found else _no_effect(found), grids


def _effect(found: dict[str, Any]) -> list[str]:
    _, low, high = found["effectiveness"]
    if (low, high) == (0, 1):
        return _no_effect(found)
    serial = (found[f"serial_interval_{kind}"][0] for kind in ("without_isolation", "observed"))
    sentences = [
        f"Isolating a case cut its transmission by {_percent(found['effectiveness'])}."
        + " That includes no effect at all." * (low == 0),
        "With the delays in this outbreak, the share of all transmission that it prevented was "
        f"{_percent(found['transmission_prevented'])}, and the mean serial interval went from "
        f"{' to '.join(map(figure, serial))} days.",
    ]
    if share := found.get("share_before_onset"):
        sentences.append(
            f"The share of infectiousness before onset is {_percent(share)}. Even perfect "
            "isolation at onset cannot prevent that part."
        )
    return sentences


def _no_effect(found: dict[str, Any]) -> list[str]:
    sentences = [
        "These data and settings cannot say how well isolation works; the first warning says why.",
        f"The mean serial interval was {phrase(found['serial_interval_observed'], ' days')}.",
    ]
    if share := found.get("share_before_onset_observed"):
        sentences.append(
            f"Of the transmission that took place, {_percent(share)} was before onset."
        )
    if found["dispersion"][2] < 1:
        sentences.append(f"A few cases infected most: k is {phrase(found['dispersion'])}.")
    return sentences


def _likelihoods(table: pd.DataFrame) -> Grid:
    rows = [
        [kind, cell((value, low, high), 100), f"{height:.2f}", "used" * is_used]
        for kind, value, low, high, height, _, is_used in table.itertuples(index=False)
    ]
    note = (
        "The numbers infected show no superspreading, so the full likelihood suits this tree."
        if table.loc[table["likelihood"] == "full", "is_suited"].any()
        else "The numbers infected vary more than the full likelihood allows, as with "
        "superspreading. The conditional one, which uses only the timing, suits this tree."
    )
    return Grid("The two likelihoods", ["", "effectiveness", "log likelihood", ""], rows, note)


def _profile(table: pd.DataFrame) -> Grid:
    is_natural = "without_isolation" in table
    so_far = table["without_isolation" if is_natural else "observed"].cumsum()
    shares = (0.05, 0.25, 0.5, 0.75, 0.95)
    days = [str(table["day"][so_far >= share].iloc[0]) for share in shares]
    title = f"Infectiousness {'without isolation' if is_natural else 'as observed'}"
    header = ["share spent", *(figure(share, 100) for share in shares)]
    return Grid(title, header, [["by the end of day (onset is 0)", *days]])


def _percent(interval: tuple[float, float, float]) -> str:
    return phrase(interval, scale=100)
