"""A forecast in a few sentences, then the tables behind them."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from hayari.inference.particles.smoother import REPRODUCTION
from hayari.report.background import policy_flags, scenario_background
from hayari.report.figures import with_interval, with_margin
from hayari.report.fit import in_words, ranged, state_name
from hayari.report.grid import Background, Grid, Summary
from hayari.report.language import say
from hayari.report.retelling import retell
from hayari.report.titles import shown_title
from hayari.report.words import joined, policy_name, reading_grid, span
from hayari.scenario.files import MANIFEST
from hayari.scenario.scenario import Scenario, document_of
from hayari.scenario.schema import BASELINE
from hayari.study.compare import Estimate
from hayari.study.fitting import require_observations
from hayari.study.forecasting import Outlook

_BAND = (0.5, 0.05, 0.95)


def summarise_forecast(scenario: Scenario, outlook: Outlook) -> Summary:
    tables = outlook.tables
    makers = {
        "forecast": _ahead,
        "alerts": _alerts,
        "comparison": _policies,
        "scores": _scores,
        "states": _today,
    }
    grids = [make(tables[name]) for name, make in makers.items() if name in tables]
    return Summary(
        shown_title(scenario.title),
        list(_answer(outlook)),
        [*grids, reading_grid(outlook.notes)],
        [*map(retell, outlook.warnings)],
        _background(scenario, outlook),
    )


def _background(scenario: Scenario, outlook: Outlook) -> Background:
    tables, spec = outlook.tables, require_observations(scenario)
    compared = list(tables["comparison"]["policy"].unique()) if "comparison" in tables else []
    policies = list(dict.fromkeys([*compared, spec.policy or BASELINE]))
    flags = [*policy_flags(scenario, policies), *["--backtest"] * ("backtest" in tables)]
    return scenario_background(
        scenario,
        ["forecast", MANIFEST, *flags],
        policies=policies,
        tables=["fit", "forecast"],
        fixed=spec.fixed,
        marked={today: "dated"} if (today := document_of(scenario).forecast.today) else None,
    )


def _ends(row: Mapping[Any, Any]) -> tuple[float, float, float]:
    return row["value"], row["low"], row["high"]


def _when(time: Any) -> str:
    return time if isinstance(time, str) else f"t = {time:.6g}"


def _chance(share: float) -> str:
    """A sample cannot show that anything is certain."""
    return "<1%" if share < 0.01 else ">99%" if share > 0.99 else f"{share:.0%}"


def _answer(outlook: Outlook) -> Iterator[str]:
    facts, tables = outlook.facts, outlook.tables
    for target, table in tables["forecast"].query("horizon == 1").groupby("target", sort=False):
        of = dict(zip(table["output_type_id"], table["value"], strict=True))
        yield say(
            "In the next period, which ends at {time}, {target} should be {value}, with its 90% "
            "interval.",
            time=_when(table["target_end_date"].iloc[0]),
            target=target,
            value=in_words(*(of[quantile] for quantile in _BAND)),
        )
    states = tables["states"]
    for row in states[states["name"] == REPRODUCTION].tail(1).to_dict("records"):
        number = in_words(*_ends(row))
        yield joined(
            say("The reproduction number is now {number}, with its 95% interval.", number=number),
            say("So the outbreak is growing.") * (row["low"] > 1),
            say("So the outbreak is shrinking.") * (row["high"] < 1),
        )
    for target, table in tables["peak"].groupby("target", sort=False):
        band = table.set_index("quantile").loc[list(_BAND)]
        middle, first, last = map(_when, band["end_date"])
        peak = say(
            "The peak of {target} is {height}, in the period that ends at {time}."
            if first == last
            else "The peak of {target} is {height}, in the period that ends at {time} ({span}), "
            "with 90% intervals.",
            target=target,
            height=in_words(*band["height"]),
            time=middle,
            span=span(first, last),
        )
        chance = _chance(band["passed"].iloc[0])
        yield joined(peak, say("The chance that it has passed is {chance}.", chance=chance))
    if "comparison" in tables:
        yield from map(_effect, tables["comparison"].drop_duplicates("policy").to_dict("records"))
    yield say(
        "From {count:,} values of {data}, up to {time}, with {particles:,} particles. The "
        "log-likelihood is {height:,.1f}.",
        count=facts["observations"],
        data=facts["source"],
        time=_when(facts["reference_date"]),
        particles=facts["particles"],
        height=facts["log_likelihood"],
    )


def _effect(row: Mapping[Any, Any]) -> str:
    """Of one policy, on its first outcome."""
    names = {"policy": row["policy"], "outcome": _outcome(row["outcome"])}
    if not (row["low"] > 0 or row["high"] < 0):
        return say('In {outcome} to come, "{policy}" and no measure cannot be told apart.', **names)
    size = Estimate(abs(row["difference"]), *sorted([abs(row["low"]), abs(row["high"])]))
    return say(
        '"{policy}" lowers {outcome} to come by {change} on average.'
        if row["difference"] < 0
        else '"{policy}" raises {outcome} to come by {change} on average.',
        change=with_interval(size, unit=say(" cases") * (row["outcome"] == "infections")),
        **names,
    )


def _outcome(name: str) -> str:
    if name.startswith("peak."):
        return say("peak of {name}", name=name.removeprefix("peak."))
    return say("infections") if name == "infections" else name


def _ahead(table: pd.DataFrame) -> Grid:
    rows = []
    for (target, horizon), own in table.groupby(["target", "horizon"], sort=False):
        of = dict(zip(own["output_type_id"], own["value"], strict=True))
        median, wide = ranged(*(of[quantile] for quantile in _BAND))
        narrow, end = ranged(of[0.5], of[0.25], of[0.75])[1], own["target_end_date"].iloc[0]
        rows.append([str(target), str(horizon), _when(end), median, narrow, wide])
    intervals = [say("50% interval"), say("90% interval")]
    return Grid(
        say("What should be reported next"),
        ["", say("horizon"), say("ending"), say("median"), *intervals],
        rows,
        say("With no new measure, and with the scenario's fixed parameters taken as known."),
    )


def _alerts(table: pd.DataFrame) -> Grid:
    chances = [*table.filter(like="horizon_").columns[:8], "any_time"]
    rows = [
        [
            f"{row['level']:g}",
            say("yes") if row["reached"] else say("no"),
            *(_chance(row[c]) for c in chances),
        ]
        for row in table.to_dict("records")
    ]
    horizons = [say("horizon {number}", number=number) for number in range(1, len(chances))]
    return Grid(
        say("The chance that {target} is at an alert level", target=table["target"].iloc[0]),
        [say("alert level"), say("reached so far"), *horizons, say("any time")],
        rows,
        say('"Any time" is from horizon 1 to the end of the run.'),
    )


def _policies(table: pd.DataFrame) -> Grid:
    def cells(row: Mapping[Any, Any]) -> list[str]:
        means = (with_margin(Estimate(*[row[column]] * 3)) for column in ("baseline", "mean"))
        change = with_margin(Estimate(row["difference"], row["low"], row["high"]), signed=True)
        return [row["policy"], _outcome(row["outcome"]), *means, change]

    note = say(
        "Means from today to the end of the run. Each policy starts from the same particles and "
        "meets the same walks. ± is the 95% margin of the mean change, not the range of outcomes."
    )
    header = ["", say("still to come"), policy_name(BASELINE), say("with it"), say("change")]
    return Grid(
        say("Policies from today"), header, list(map(cells, table.to_dict("records"))), note
    )


def _scores(table: pd.DataFrame) -> Grid:
    rows = [
        [
            *(
                row["target"],
                say("all") if row["horizon"] == "all" else row["horizon"],
                f"{row['forecasts']:,}",
            ),
            *(f"{row[name]:.3g}" for name in ("wis", "baseline_wis")),
            "-" if pd.isna(row["relative_wis"]) else f"{row['relative_wis']:.2f}",
            *(f"{row[name]:.0%}" for name in ("covered_50", "covered_90", "baseline_covered_90")),
        ]
        for row in table.to_dict("records")
    ]
    header = ["", say("horizon"), say("forecasts"), "WIS", say("flat WIS"), say("ratio")]
    header += [say("in 50%"), say("in 90%"), say("flat in 90%")]
    note = say(
        "Each forecast used only the data up to its own date. A lower weighted interval score "
        "(WIS) is better. The flat forecast is the last value, with the spread of past changes."
    )
    return Grid(say("Backtest"), header, rows, note)


def _today(states: pd.DataFrame) -> Grid:
    last = states[(states["time"] == states["time"].max()) & (states["kind"] != "walk")]
    rows = [
        [state_name(row), *ranged(*_ends(row))]
        for row in last.to_dict("records")
        if "[" not in row["name"] and row["name"] != REPRODUCTION
    ]
    return Grid(say("The hidden state today"), ["", say("median"), say("95% interval")], rows)
