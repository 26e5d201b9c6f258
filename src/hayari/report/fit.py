"""A fit in a few sentences, then the tables behind them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from hayari.inference.result import Fitted
from hayari.report.grid import Grid, Summary
from hayari.scenario.schema import BASELINE

_KINDS = {
    "level": "level",
    "count": "count per period",
    "total": "running total",
    "increment": "increments",
}
_INTERVALS = {
    "profile": "Intervals are 95% profile-likelihood intervals.",
    "posterior": "Each estimate is the posterior median, with the middle 95% of the draws.",
    "draws": "Those of outcomes are the middle 95% over draws from the likelihood.",
}
_MOST_STATES = 24
_MOST_NAMED = 4


def summarise_fit(title: str, fitted: Fitted, notes: Sequence[str]) -> Summary:
    sentences = [*_answer(fitted), *(f"Warning: {warning}" for warning in fitted.warnings)]
    reading = Grid("How the data were read", [""], [[note] for note in notes])
    return Summary(
        title, sentences, [_estimates(fitted), _series(fitted), _states(fitted), reading]
    )


def ranged(value: float, low: float, high: float) -> tuple[str, str]:
    """A value and its interval, with digits enough to tell the ends apart."""
    if not math.isfinite(value):
        return "-", ""
    width = high - low if high - low > 1e-9 * abs(value) else 0.0
    size = abs(value) or width
    if not size:
        return "0", ""
    finest = max(min(width / 10, size / 100) if width else size / 1000, size / 1e6)
    places = -math.floor(math.log10(finest))

    def shown(number: float) -> str:
        if not 1e-4 <= size < 1e12:
            digits = max(2, math.floor(math.log10(size)) + places + 1)
            return f"{number:.{digits}g}"
        return (
            f"{number:z{',' * (abs(number) >= 10_000)}.{max(0, places)}f}"  # Years have no comma.
        )

    return shown(value), f"{shown(low)} to {shown(high)}" if width else ""


def _in_words(row: Mapping[Any, Any]) -> str:
    value, interval = ranged(row["value"], row["low"], row["high"])
    return f"{value} ({interval})" if interval else value


def _answer(fitted: Fitted) -> Iterator[str]:
    facts, rows = fitted.facts, fitted.estimates.to_dict("records")
    how = "Bayesian sampling" if facts["method"] == "bayes" else "maximum likelihood"
    how = "particle MCMC" if "particles" in facts else how
    under = "" if facts["policy"] == BASELINE else f', under the policy "{facts["policy"]}"'
    yield f"Fitted to {facts['observations']:,} values from {facts['data']} by {how}{under}."
    told = [row for row in rows if row["kind"] != "noise"]
    known = [row for row in told if row["status"] == "identified"]
    if first := sorted(known, key=lambda row: row["name"] != "R0")[:_MOST_NAMED]:
        named = "; ".join(f"{row['name']} is {_in_words(row)}" for row in first)
        yield f"With 95% intervals: {named}."
    if unknown := [row["name"] for row in told if row["status"] == "not identified"]:
        yield f"The data do not determine {', '.join(unknown)}."
    if start := facts.get("start"):
        yield f"The run starts on {start[0]} (95% interval {start[1]} to {start[2]})."
    if facts["fixed"]:
        values = ", ".join(f"{name} = {value:.10g}" for name, value in facts["fixed"].items())
        yield f"Held by fit.fixed, in place of the scenario's values: {values}."


def _estimates(fitted: Fitted) -> Grid:
    table, facts = fitted.estimates, fitted.facts
    is_bayes = facts["method"] == "bayes"
    rows = []
    for row in table.to_dict("records"):
        remarks = [row["kind"] if row["kind"] in ("derived", "outcome") else ""]
        remarks.append(row["status"] if isinstance(row["status"], str) else "")
        cells = [row["name"], *ranged(row["value"], row["low"], row["high"])]
        if is_bayes:
            is_sampled = not math.isnan(row["r_hat"])
            cells += [
                f"{row['r_hat']:.3f}" * is_sampled,
                f"{row['effective_size']:,.0f}" * is_sampled,
            ]
        rows.append([*cells, ", ".join(r for r in remarks if r not in ("", "identified"))])
    header = ["", "estimate", "95% interval", *["R-hat", "effective draws"] * is_bayes, ""]
    note = [_INTERVALS[kind] for kind in table["interval"].unique()]
    what = "The filter's log-likelihood there" if "particles" in facts else "Highest log-likelihood"
    note.append(f"{what} {facts['log_likelihood']:,.2f}, AIC {facts['aic']:,.2f}.")
    if table["name"].str.startswith("threshold.").any():
        note.append("A threshold is the value at which R0 is 1.")
    return Grid("Estimates", header, rows, " ".join(note))


def _when(row: Mapping[Any, Any]) -> str:
    return f"{row['time.date']:%Y-%m-%d}" if "time.date" in row else f"t = {row['time']:.6g}"


def _series(fitted: Fitted) -> Grid:
    rows = []
    for name, curve in fitted.curves.groupby("series", sort=False):
        about, seen = fitted.facts["series"][name], curve[curve["projected"] == 0]
        inside = seen["observed"].between(seen["prediction_low"], seen["prediction_high"]).sum()
        last, ahead = curve.to_dict("records")[-1], ""
        if last["projected"]:
            band = {"low": last["prediction_low"], "high": last["prediction_high"]}
            ahead = f"{_when(last)}: {_in_words(last | band)}"
        taken = f"{_KINDS[about['kind']]}, {about['likelihood']}"
        rows.append([str(name), taken, f"{inside:,} of {len(seen):,}", ahead])
    header = ["series", "taken as", "within the band", "projected"]
    note = "The band and the projection's interval are where 95% of observations should fall."
    return Grid("The data against the fit", header, rows, note)


def _states(fitted: Fitted) -> Grid:
    states = fitted.states
    ends = [states.loc[states["projected"] == 0, "time"].max(), states["time"].max()]
    at_ends: list[pd.DataFrame] = [states[states["time"] == time] for time in dict.fromkeys(ends)]
    columns = [table.to_dict("records") for table in at_ends]
    rows = [
        [cells[0]["name"] + ", in all" * (cells[0]["kind"] == "total"), *map(_in_words, cells)]
        for cells in zip(*columns, strict=True)
        if "[" not in cells[0]["name"]
    ]
    words = ("after the data", "projected")
    header = ["", *(f"{w}, by {_when(c[0])}" for w, c in zip(words, columns, strict=False))]
    note = "The rest are in the table of states." * (len(rows) > _MOST_STATES)
    return Grid("Compartments, and flows since the start", header, rows[:_MOST_STATES], note)
