"""A forecast in a few sentences, then the tables behind them."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from hayari.inference.particles.smoother import REPRODUCTION
from hayari.report.figures import with_margin
from hayari.report.fit import ranged
from hayari.report.grid import Grid, Summary
from hayari.study.compare import Estimate
from hayari.study.forecasting import Outlook

_BAND = (0.5, 0.05, 0.95)


def summarise_forecast(title: str, outlook: Outlook) -> Summary:
    tables = outlook.tables
    sentences = [*_answer(outlook), *(f"Warning: {warning}" for warning in outlook.warnings)]
    makers = {
        "forecast": _ahead,
        "alerts": _alerts,
        "comparison": _policies,
        "scores": _scores,
        "states": _today,
    }
    grids = [make(tables[name]) for name, make in makers.items() if name in tables]
    reading = Grid("How the data were read", [""], [[note] for note in outlook.notes])
    return Summary(title, sentences, [*grids, reading])


def _in_words(value: float, low: float, high: float) -> str:
    middle, interval = ranged(value, low, high)
    return f"{middle} ({interval})" if interval else middle


def _ends(row: Mapping[Any, Any]) -> tuple[float, float, float]:
    return row["value"], row["low"], row["high"]


def _when(time: Any) -> str:
    return time if isinstance(time, str) else f"t = {time:.6g}"


def _chance(share: float) -> str:
    """A sample cannot show that anything is certain."""
    return "<1%" if share < 0.01 else ">99%" if share > 0.99 else f"{share:.0%}"


def _answer(outlook: Outlook) -> Iterator[str]:
    facts, tables = outlook.facts, outlook.tables
    yield (
        f"From {facts['observations']:,} values of {facts['data']}, up to "
        f"{_when(facts['reference_date'])}, with {facts['particles']:,} particles. The "
        f"log-likelihood is {facts['log_likelihood']:,.1f}."
    )
    states = tables["states"]
    for row in states[states["name"] == REPRODUCTION].tail(1).to_dict("records"):
        number = _in_words(*_ends(row))
        yield f"The reproduction number is now {number}, with its 95% interval."
    for target, table in tables["peak"].groupby("target", sort=False):
        band = table.set_index("quantile").loc[list(_BAND)]
        middle, first, last = map(_when, band["end_date"])
        span = f" ({first} to {last})" * (first != last)
        yield (
            f"The peak of {target} is {_in_words(*band['height'])}, in the period that ends at "
            f"{middle}{span}{', with 90% intervals' * bool(span)}. The chance that it has passed "
            f"is {_chance(band['passed'].iloc[0])}."
        )


def _ahead(table: pd.DataFrame) -> Grid:
    rows = []
    for (target, horizon), own in table.groupby(["target", "horizon"], sort=False):
        of = dict(zip(own["output_type_id"], own["value"], strict=True))
        median, wide = ranged(*(of[quantile] for quantile in _BAND))
        narrow, end = ranged(of[0.5], of[0.25], of[0.75])[1], own["target_end_date"].iloc[0]
        rows.append([str(target), str(horizon), _when(end), median, narrow, wide])
    header = ["", "horizon", "ending", "median", "50% interval", "90% interval"]
    note = "With no new measure, and with the scenario's fixed parameters taken as known."
    return Grid("What should be reported next", header, rows, note)


def _alerts(table: pd.DataFrame) -> Grid:
    chances = [*table.filter(like="horizon_").columns[:8], "any_time"]
    rows = [
        [
            f"{row['level']:g}",
            "yes" if row["reached"] else "no",
            *(_chance(row[c]) for c in chances),
        ]
        for row in table.to_dict("records")
    ]
    header = ["level", "reached so far", *(name.replace("_", " ") for name in chances)]
    note = '"Any time" is from horizon 1 to the end of the run.'
    return Grid(
        f"The chance that {table['target'].iloc[0]} is at an alert level", header, rows, note
    )


def _policies(table: pd.DataFrame) -> Grid:
    def cells(row: Mapping[Any, Any]) -> list[str]:
        means = (with_margin(Estimate(*[row[column]] * 3)) for column in ("baseline", "mean"))
        change = with_margin(Estimate(row["difference"], row["low"], row["high"]), signed=True)
        return [row["policy"], row["outcome"].replace("peak.", "peak of "), *means, change]

    note = (
        "Means from today to the end of the run. Each policy starts from the same particles and "
        "meets the same walks. ± is the 95% margin of the mean change, not the range of outcomes."
    )
    header = ["", "still to come", "baseline", "policy", "change"]
    return Grid("Policies from today", header, list(map(cells, table.to_dict("records"))), note)


def _scores(table: pd.DataFrame) -> Grid:
    rows = [
        [
            *(row["target"], row["horizon"], f"{row['forecasts']:,}"),
            *(f"{row[name]:.3g}" for name in ("wis", "baseline_wis")),
            "-" if pd.isna(row["relative_wis"]) else f"{row['relative_wis']:.2f}",
            *(f"{row[name]:.0%}" for name in ("covered_50", "covered_90", "baseline_covered_90")),
        ]
        for row in table.to_dict("records")
    ]
    header = ["", "horizon", "forecasts", "WIS", "flat WIS", "ratio", "in 50%", "in 90%"]
    note = (
        "Each forecast used only the data up to its own date. A lower weighted interval score "
        "(WIS) is better. The flat forecast is the last value, with the spread of past changes."
    )
    return Grid("Backtest", [*header, "flat in 90%"], rows, note)


def _today(states: pd.DataFrame) -> Grid:
    last = states[(states["time"] == states["time"].max()) & (states["kind"] != "walk")]
    rows = [
        [row["name"] + ", in all" * (row["kind"] == "total"), *ranged(*_ends(row))]
        for row in last.to_dict("records")
        if "[" not in row["name"] and row["name"] != REPRODUCTION
    ]
    return Grid("The hidden state today", ["", "median", "95% interval"], rows)
