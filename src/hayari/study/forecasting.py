"""A whole forecast: the filter, the weeks ahead, the peak, the policies and the backtest."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hayari.data.series import Series
from hayari.errors import InputError, quote, require_known
from hayari.inference.likelihoods import Array
from hayari.inference.particles import backtest
from hayari.inference.particles.ahead import (
    QUANTILES,
    Ahead,
    look_ahead,
    peaks,
    period_of,
    periods_left,
    quantiles_of,
)
from hayari.inference.particles.filter import Filter, Stop
from hayari.inference.particles.smoother import Hidden
from hayari.inference.season import in_season
from hayari.model.model import Model, understand
from hayari.scenario.scenario import Scenario, document_of
from hayari.scenario.schema import BASELINE
from hayari.study.fitting import require_observations, with_values
from hayari.study.from_today import compare_from_today
from hayari.study.simulate import Progress, choose_policies

PARTICLES = 10_000
TABLES = (
    *("forecast", "peak", "alerts", "curves", "states", "filter"),
    *("comparison", "policy_curves", "backtest", "scores"),
)
_STAGES = 3


@dataclass(frozen=True)
class Outlook:
    tables: dict[str, pd.DataFrame]  # Of TABLES, those that it has. See docs/forecasting.md.
    facts: dict[str, Any]
    notes: list[str]
    warnings: list[str]


def forecast_scenario(
    scenario: Scenario,
    history: Series,
    policies: Sequence[str] | None,
    with_backtest: bool,
    progress: Progress,
) -> Outlook:
    scenario = with_values(scenario, require_observations(scenario).fixed)
    series, spec = in_season(history, require_observations(scenario))
    model = understand(document_of(scenario))
    filter_, seed = Filter(model, spec, series), model.document.run.seed
    wanted, period, today = model.document.forecast, period_of(filter_), filter_.positions[-1]
    names = [n for n in choose_policies(model, policies) if n == BASELINE or n != spec.policy]
    dated = _with_today(scenario, filter_, today + filter_.offset)
    left = periods_left(filter_, today, period)

    progress(0, _STAGES)
    stops = list(filter_.run(spec.particles or PARTICLES, seed))
    aheads = look_ahead(filter_, stops[-1], period, max(left, wanted.horizons), seed)
    hidden = Hidden()
    hidden.add(filter_, stops, np.random.default_rng(seed))
    tables = {
        "forecast": _joined([_hubverse(filter_, ahead, today) for ahead in aheads]),
        "peak": _joined([_peak(filter_, ahead) for ahead in aheads]),
        "curves": hidden.curves(),
        "states": hidden.states(),
        "filter": _diagnostics(filter_, stops),
    }
    if wanted.alerts:
        tables["alerts"] = _alerts(aheads[0], wanted.alerts, wanted.horizons)
    progress(1, _STAGES)
    idle: list[str] = []
    if len(names) > 1:
        times = today + filter_.offset + period * np.arange(len(aheads[0].ends) + 1)
        tables["comparison"], tables["policy_curves"], idle = compare_from_today(
            filter_, dated, names, stops[-1].particles, times
        )
    progress(2, _STAGES)
    if with_backtest:
        rows = backtest.backtest(filter_, stops, history, wanted.horizons, seed)
        rows.insert(1, "reference_date", _last_day(filter_, rows.pop("position").to_numpy()))
        tables |= {"backtest": rows, "scores": backtest.scores(rows)}
    progress(_STAGES, _STAGES)
    facts = {
        "reference_date": _last_day(filter_, np.array([today]))[0],
        "last_date": _last_day(filter_, aheads[0].ends[-1:])[0],
        "observations": sum(len(o.values) for o in filter_.observed),
        "particles": len(stops[0].particles),
        "log_likelihood": sum(stop.log_likelihood for stop in stops),
        "series": {o.name: o.facts for o in filter_.observed},
    }
    warnings = [*filter_.collapses(stops), *filter_.warnings, *series.warnings, *idle]
    return Outlook(tables, facts, list(series.notes), warnings)


def _with_today(scenario: Scenario, filter_: Filter, today: float) -> Model:
    """The model for the policies, whose times may count from the end of the data."""
    model = filter_.model
    if (name := model.document.forecast.today) is None:
        return model
    require_known(name, model.parameters.definitions, "parameter", "forecast.today")
    used = [*(flow.rate for flow in model.flows), *(o.formula for o in filter_.observed)]
    dated = understand(document_of(with_values(scenario, {name: today})))
    before, after = (m.policies[filter_.swarm.policy.name].measures for m in (model, dated))
    is_moved = any(a.trigger != b.trigger for a, b in zip(before, after, strict=True))
    if is_moved or any(name in model.parameters.behind(formula) for formula in used):
        cause = f"only the policies to come may use {quote(name)}, not the model or fit.policy"
        raise InputError(cause, "forecast.today")
    return dated


def _joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames, ignore_index=True)


def _last_day(filter_: Filter, ends: Array) -> list[Any]:
    """Of the periods that end at `ends`; for a level, its own day. Undated, the time itself."""
    if (dates := filter_.clock.dates(ends)) is None:
        return list(map(float, ends))
    is_count = filter_.observed[0].kind == "count"
    return [str(day) for day in (dates - pd.Timedelta(seconds=int(is_count))).date]


def _hubverse(filter_: Filter, ahead: Ahead, today: float) -> pd.DataFrame:
    wanted = filter_.model.document.forecast
    horizons = np.arange(1, wanted.horizons + 1)
    columns = {
        "reference_date": _last_day(filter_, np.array([today]))[0],
        "target": ahead.observed.name,
        "horizon": np.repeat(horizons, len(QUANTILES)),
        "target_end_date": np.repeat(_last_day(filter_, ahead.ends[horizons - 1]), len(QUANTILES)),
        "location": wanted.location,
        "output_type": "quantile",
        "output_type_id": np.tile(QUANTILES, len(horizons)),
        "value": quantiles_of(ahead.draws[: wanted.horizons]).ravel(),
    }
    return pd.DataFrame(columns)


def _peak(filter_: Filter, ahead: Ahead) -> pd.DataFrame:
    ends, heights = peaks(ahead)
    columns = {
        "target": ahead.observed.name,
        "quantile": QUANTILES,
        "end_date": _last_day(filter_, np.quantile(ends, QUANTILES, method="inverted_cdf")),
        "height": np.quantile(heights, QUANTILES),
        "passed": np.mean(ends <= ahead.observed.rows.end[-1]),
    }
    return pd.DataFrame(columns)


def _alerts(ahead: Ahead, levels: list[float], horizons: int) -> pd.DataFrame:
    rows = []
    for level in sorted(set(levels)):
        reached = ahead.draws >= level
        row = {"target": ahead.observed.name, "level": level}
        row["reached"] = int(ahead.observed.values.max() >= level)
        row |= {f"horizon_{h + 1}": reached[h].mean() for h in range(horizons)}
        rows.append(row | {"any_time": reached.any(axis=0).mean()})
    return pd.DataFrame(rows)


def _diagnostics(filter_: Filter, stops: Sequence[Stop]) -> pd.DataFrame:
    weighed = [stop for stop in stops if stop.means]
    columns = filter_.times([stop.position for stop in weighed])
    columns["log_likelihood"] = [stop.log_likelihood for stop in weighed]
    return pd.DataFrame(columns | {"effective_particles": [stop.effective for stop in weighed]})
