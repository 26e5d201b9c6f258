"""The reproduction number over time, by the method of Cori et al. (2013)."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc, gammaincc, gammaincinv

from hayari.errors import InputError
from hayari.inference.estimators.counts import GAPS_ADVICE, MAX_INTERVALS, Counts, Floats
from hayari.inference.estimators.delays import Delay
from hayari.inference.estimators.findings import Findings, TooLittleData, for_each

_QUANTILES = {"low": 0.025, "high": 0.975, "median": 0.5}
_QUANTILES |= {"p05": 0.05, "p25": 0.25, "p75": 0.75, "p95": 0.95}
_LONGEST_PERIOD = 14
_RECENT_DAYS = 7
_MISSED_CASES = 5  # Where so many are expected, the chance of none is under 1%.
_ENOUGH_CASES = 12  # Cori et al.: for a posterior SD under 0.3 of the mean.


def rt(
    series: list[Counts], serial: Delay, window: int, prior_mean: float, prior_sd: float
) -> Findings:
    if serial.by_day is None and serial.mean <= 1:
        raise InputError("daily counts need a mean of more than one day", "serial_interval")
    weights = serial.between_days()
    if weights[0] > 0:
        cause = "day 0 must have probability 0: a case cannot stem from one of the same day"
        raise InputError(cause, "serial_interval")
    prior = (prior_mean / prior_sd) ** 2, prior_mean / prior_sd**2
    return for_each(series, lambda counts: _rt(counts, weights, window, *prior))


def _rt(
    counts: Counts, weights: Floats, window: int, prior_shape: float, prior_rate: float
) -> Findings:
    said = list(counts.warnings)
    _require_usable(counts, window)
    counts = _with_opening(counts, said)
    daily = _by_day(counts, said)
    infectivity = np.convolve(daily, weights)[: len(daily)]
    origin = counts.start[0]
    # Day 1 has no earlier cases. Windows end with a report, and after one serial interval.
    last = (counts.end - origin).astype(int)
    last = last[(last > window) & (last > np.arange(len(weights)) @ weights)]
    if not len(last):
        raise TooLittleData(f"{len(daily)} days are too few for this `window` and serial interval.")
    cases, exposure = (np.convolve(x, np.ones(window))[last - 1] for x in (daily, infectivity))
    if not (seen := exposure > 1e-6).any():
        raise TooLittleData("no window has earlier cases to stem from.")
    if not seen.all():
        said.append(f"no estimate for {(~seen).sum()} windows with no earlier cases to stem from.")
    last, cases, exposure = last[seen], cases[seen].round(9), exposure[seen]

    shape, rate = prior_shape + cases, prior_rate + exposure
    early = last - window < np.searchsorted(weights.cumsum(), 0.95)
    few = (cases < _ENOUGH_CASES) | (exposure < 1)
    estimates = pd.DataFrame(
        {
            "first_day": counts.times(origin + last - window + 1),
            "last_day": counts.times(origin + last),
            "cases": cases,
            "mean": shape / rate,
            "sd": np.sqrt(shape) / rate,
            **{name: gammaincinv(shape, p) / rate for name, p in _QUANTILES.items()},
            "chance_above_1": gammaincc(shape, rate),
            "is_early": early,
            "has_few_cases": few,
        }
    )
    if early.any():
        said.append(
            f"Rt is too high in windows ending by {counts.show(origin + last[early][-1])} if there "
            f"were cases before {counts.show(origin + 1)}, where the data start."
        )
    if few.any():
        said.append(
            f"{few.sum()} of {len(few)} windows have under {_ENOUGH_CASES} cases, or hardly any "
            "before them, so the prior weighs on their estimates."
        )
    said += _trailing_zeros(counts, daily, infectivity)
    if len(daily) == len(counts.new):
        said += _overdispersion(daily, infectivity, window)
    days = counts.times(origin + 1 + np.arange(len(daily)))
    tables = {
        "estimates": estimates,
        "daily": pd.DataFrame({"time": days, "cases": daily, "infectivity": infectivity}),
    }
    return Findings(tables, said)


def _trailing_zeros(counts: Counts, daily: Floats, infectivity: Floats) -> list[str]:
    """Zeros that are far too sudden for an outbreak's end are more likely cases still to come."""
    silent = int(np.flatnonzero(daily).max(initial=-1)) + 1
    before = slice(max(0, silent - _RECENT_DAYS), silent)
    recent = min(1.0, daily[before].sum() / max(infectivity[before].sum(), 1e-9))
    if recent * infectivity[silent:].sum() < _MISSED_CASES:
        return []
    return [
        f"there are no cases after {counts.show(counts.start[0] + silent)}, which is sudden. If "
        "those days are not yet reported, the latest Rt is too low: leave them out with `until`."
    ]


def _require_usable(counts: Counts, window: int) -> None:
    if not len(counts.new):
        raise TooLittleData("there are too few values.")
    if not counts.is_whole:
        raise InputError(
            "these are rates or averages, and the method's intervals need counts of cases. Choose "
            "a column of counts with `values`."
        )
    if len(counts.gaps):
        raise InputError(f"{counts.describe_gaps()}, and Rt needs every day. {GAPS_ADVICE}")
    period = float(np.median(counts.end - counts.start))
    if period > _LONGEST_PERIOD or (np.append(counts.start, counts.end) % 1).any():
        raise TooLittleData(
            f"the reports are {period:.3g} days apart, and Rt needs whole days, "
            f"{_LONGEST_PERIOD} at most."
        )
    if window < period:
        raise TooLittleData(f"the reports are {period:g} days apart. Set `window` to that or more.")
    if counts.end[-1] - counts.start[0] > MAX_INTERVALS:
        raise InputError(f"the limit is {MAX_INTERVALS:,} days. Set `since` or `until`.")


def _with_opening(counts: Counts, said: list[str]) -> Counts:
    """A first running total is one report's cases if it is no larger than those that follow."""
    if counts.totals is None:
        return counts
    if counts.opening > counts.new[:3].max():
        said.append(
            f"the first total, {counts.opening:,.0f}, is left out: its cases have no dates."
        )
        return counts
    return replace(
        counts,
        start=np.append(2 * counts.start[0] - counts.end[0], counts.start),
        end=np.append(counts.start[0], counts.end),
        new=np.append(counts.opening, counts.new),
    )


def _by_day(counts: Counts, said: list[str]) -> Floats:
    """Share out each report among its days, along the growth that its neighbours show."""
    length = (counts.end - counts.start).astype(int)
    if (length == 1).all():
        return counts.new
    if len(length) < 2:
        raise TooLittleData("there are too few values.")
    said.append(
        f"{(length > 1).sum()} reports cover up to {length.max()} days each. Their cases were "
        "shared out by day along the local trend, which the intervals do not allow for."
    )
    middle = counts.end - (length - 1) / 2
    slope = np.gradient(np.log((counts.new + 0.5) / length), middle)
    steepest = 3 / length  # A short, noisy neighbour says little about a long interval.
    report = np.repeat(np.arange(len(length)), length)
    days = counts.start[0] + 1 + np.arange(len(report))
    share = np.exp(slope.clip(-steepest, steepest)[report] * (days - middle[report]))
    return np.asarray(share * (counts.new / np.bincount(report, share))[report])


def _overdispersion(daily: Floats, infectivity: Floats, window: int) -> list[str]:
    """Pearson's test within successive windows, in each of which the method takes Rt as fixed."""
    cases, force = (x[len(x) % window :].reshape(-1, window) for x in (daily, infectivity))
    full = (cases.sum(axis=1) >= _ENOUGH_CASES) & (force.min(axis=1) > 0.1)
    cases, force = cases[full], force[full]
    if not (freedom := len(cases) * (window - 1)):
        return []
    expected = force * (cases.sum(axis=1) / force.sum(axis=1))[:, None]
    statistic = ((cases - expected) ** 2 / expected).sum()
    if statistic < 2 * freedom or chdtrc(freedom, statistic) > 0.01:
        return []
    return [
        f"daily counts vary {statistic / freedom:.1f} times as much as the method assumes, as with "
        "superspreading or uneven reporting, so the intervals may be too narrow."
    ]
