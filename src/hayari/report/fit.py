"""A fit in a few sentences, then the tables behind them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from hayari.inference.result import Fitted
from hayari.report.background import scenario_background
from hayari.report.figures import with_named_ends
from hayari.report.grid import Grid, Summary
from hayari.report.language import later, say
from hayari.report.retelling import retell
from hayari.report.titles import shown_title
from hayari.report.under_fit import assignments
from hayari.report.words import joined, listed, reading_grid, span
from hayari.scenario.files import MANIFEST
from hayari.scenario.scenario import Scenario
from hayari.scenario.schema import BASELINE

_KINDS = {
    "level": later("level"),
    "count": later("count per period"),
    "total": later("running total"),
    "increment": later("increments"),
}
_ORIGINS = {"derived": later("derived"), "outcome": later("outcome")}
_INTERVALS = {
    "profile": later("Intervals are 95% profile-likelihood intervals."),
    "posterior": later("Each estimate is the posterior median, with the middle 95% of the draws."),
    "draws": later("Those of outcomes are the middle 95% over draws from the likelihood."),
}
_ONE_SIDED = ("no lower limit", "no upper limit")
_MOST_STATES = 24
_MOST_NAMED = 4


def summarise_fit(scenario: Scenario, fitted: Fitted, notes: Sequence[str]) -> Summary:
    estimated = fitted.estimates.query("kind == 'parameter'")["name"]
    return Summary(
        shown_title(scenario.title),
        list(_answer(fitted)),
        [_estimates(fitted), _series(fitted), _states(fitted), reading_grid(notes)],
        [*map(retell, fitted.warnings)],
        scenario_background(
            scenario,
            ["fit", MANIFEST],
            policies=[fitted.facts["policy"]],
            tables=["fit"],
            fixed=fitted.facts["fixed"],
            marked=dict.fromkeys(estimated, "estimated"),
        ),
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

    return shown(value), span(shown(low), shown(high)) if width else ""


def in_words(value: float, low: float, high: float) -> str:
    middle, interval = ranged(value, low, high)
    return say("{value} ({interval})", value=middle, interval=interval) if interval else middle


def state_name(row: Mapping[Any, Any]) -> str:
    return say("{name}, in all", name=row["name"]) if row["kind"] == "total" else str(row["name"])


def _in_words(row: Mapping[Any, Any]) -> str:
    return in_words(row["value"], row["low"], row["high"])


def _named(rows: Sequence[Mapping[Any, Any]]) -> str:
    return say("; ").join(
        say("{name} is {value}", name=row["name"], value=_in_words(row))
        for row in rows[:_MOST_NAMED]
    )


def _answer(fitted: Fitted) -> Iterator[str]:
    facts, rows = fitted.facts, fitted.estimates.to_dict("records")
    told = [row for row in rows if row["kind"] != "noise"]
    known = [row for row in told if row["status"] == "identified"]
    if first := sorted(known, key=lambda row: row["name"] != "R0"):
        yield say("With 95% intervals: {estimates}.", estimates=_named(first))
    outcomes = [row for row in told if row["kind"] == "outcome" and math.isfinite(row["value"])]
    if outcomes:
        yield say("Under this fit, with 95% intervals: {estimates}.", estimates=_named(outcomes))
    if unknown := [row["name"] for row in told if row["status"] == "not identified"]:
        yield say("The data do not determine {names}.", names=listed(unknown))
    if loose := [row["name"] for row in told if row["status"] in _ONE_SIDED]:
        yield say("The data limit {names} on one side only.", names=listed(loose))
    if start := facts.get("start"):
        yield say("The run starts on {date}.", date=with_named_ends(*start))
    how = say("Bayesian sampling") if facts["method"] == "bayes" else say("maximum likelihood")
    yield say(
        "Fitted to {count:,} values from {data} by {method}."
        if facts["policy"] == BASELINE
        else 'Fitted to {count:,} values from {data} by {method}, under the policy "{policy}".',
        count=facts["observations"],
        data=facts["source"],
        method=say("particle MCMC") if "particles" in facts else how,
        policy=facts["policy"],
    )
    if facts["fixed"]:
        yield say(
            "Held by fit.fixed, in place of the scenario's values: {values}.",
            values=assignments(facts["fixed"]),
        )


def _estimates(fitted: Fitted) -> Grid:
    table, facts = fitted.estimates, fitted.facts
    is_bayes = facts["method"] == "bayes"
    rows = []
    for row in table.to_dict("records"):
        remarks = [say(_ORIGINS[row["kind"]])] if row["kind"] in _ORIGINS else []
        if isinstance(row["status"], str) and row["status"] not in ("", "identified"):
            remarks.append(retell(row["status"]))
        cells = [row["name"], *ranged(row["value"], row["low"], row["high"])]
        if is_bayes:
            is_sampled = not math.isnan(row["r_hat"])
            cells += [
                f"{row['r_hat']:.3f}" * is_sampled,
                f"{row['effective_size']:,.0f}" * is_sampled,
            ]
        rows.append([*cells, listed(remarks)])
    sampling = [say("R-hat"), say("effective draws")] * is_bayes
    note = [say(_INTERVALS[kind]) for kind in table["interval"].unique()]
    note.append(
        say(
            "The filter's log-likelihood there {height:,.2f}, AIC {aic:,.2f}."
            if "particles" in facts
            else "Highest log-likelihood {height:,.2f}, AIC {aic:,.2f}.",
            height=facts["log_likelihood"],
            aic=facts["aic"],
        )
    )
    if table["name"].str.startswith("threshold.").any():
        note.append(say("A threshold is the value at which R0 is 1."))
    header = ["", say("estimate"), say("95% interval"), *sampling, ""]
    return Grid(say("Estimates"), header, rows, joined(*note))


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
        taken = listed([say(_KINDS[about["kind"]]), retell(about["likelihood"])])
        within = say("{some:,} of {all:,}", some=inside, all=len(seen))
        rows.append([str(name), taken, within, ahead])
    return Grid(
        say("The data against the fit"),
        [say("series"), say("taken as"), say("within the band"), say("projected")],
        rows,
        say("The band and the projection's interval are where 95% of observations should fall."),
    )


def _states(fitted: Fitted) -> Grid:
    states = fitted.states
    ends = [states.loc[states["projected"] == 0, "time"].max(), states["time"].max()]
    at_ends: list[pd.DataFrame] = [states[states["time"] == time] for time in dict.fromkeys(ends)]
    columns = [table.to_dict("records") for table in at_ends]
    rows = [
        [state_name(cells[0]), *map(_in_words, cells)]
        for cells in zip(*columns, strict=True)
        if "[" not in cells[0]["name"]
    ]
    words = (later("after the data, by {time}"), later("projected, by {time}"))
    header = ["", *(say(w, time=_when(c[0])) for w, c in zip(words, columns, strict=False))]
    note = joined(
        say(
            "In brackets are 95% intervals. They come from a sample of the draws, and so may "
            "differ a little from those above."
        ),
        say("The rest are in the table of states.") * (len(rows) > _MOST_STATES),
    )
    return Grid(say("Compartments, and flows since the start"), header, rows[:_MOST_STATES], note)
