"""The growth rate, doubling time and R0 of an outbreak, by two routes."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import exprel, stdtrit
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.regression.linear_model import OLS

from hayari.inference.estimators.counts import GAPS_ADVICE, Counts, Floats
from hayari.inference.estimators.delays import Delay
from hayari.inference.estimators.findings import Findings, TooLittleData, for_each

NEW_CASES, CUMULATIVE = "new_cases", "log_cumulative"
_FEWEST_POINTS = 3
_TOO_NARROW = (
    "The intervals from cumulative counts are too narrow: each total repeats the cases of the one "
    "before, so the points are not independent. Prefer the estimate from new cases."
)


def growth(series: list[Counts], generation: Delay | None) -> Findings:
    findings = for_each(series, lambda counts: _growth(counts, generation))
    if CUMULATIVE in set(findings.tables["estimates"]["method"]):
        findings.warnings.insert(0, _TOO_NARROW)
    return findings


def _growth(counts: Counts, generation: Delay | None) -> Findings:
    said = list(counts.warnings)
    if len(counts.gaps):
        said.append(
            f"{counts.describe_gaps()}. Those days are left out, and there is no cumulative count "
            f"to regress. {GAPS_ADVICE}"
        )
    if len(counts.new) < _FEWEST_POINTS - 1 or np.count_nonzero(counts.new) < 2:
        raise TooLittleData("new cases are needed at two times or more.")
    rows, curves = [], []
    for method, route in ((NEW_CASES, _from_new_cases), (CUMULATIVE, _from_totals)):
        if (fitted := route(counts, said)) is not None:
            rate, curve = fitted
            curves.append(curve.assign(method=method)[["method", *curve]])
            for quantity, values in _quantities(rate, method, generation).items():
                rows.append((method, quantity, *values, len(curve)))
    if not rows:
        raise TooLittleData(said[-1])
    columns = ["method", "quantity", "value", "low", "high", "points"]
    return Findings(
        {"estimates": pd.DataFrame(rows, columns=columns), "fitted": pd.concat(curves)}, said
    )


def _quantities(rate: Floats, method: str, generation: Delay | None) -> dict[str, Any]:
    """`rate` and each quantity are a value and the ends of its interval."""
    name, speed = ("doubling_time", rate) if rate[0] >= 0 else ("halving_time", -rate[[0, 2, 1]])
    quantities = {
        "growth_rate": rate,
        name: [math.log(2) / r if r > 1e-12 else math.inf for r in speed[[0, 2, 1]]],
    }
    if generation and method == CUMULATIVE:
        quantities["R0"] = (1 + rate * generation.mean).clip(0)
    elif generation and generation.sd is not None:
        quantities["R0"] = [generation.reproduction_number(r) for r in rate]
    return quantities


def _from_totals(counts: Counts, said: list[str]) -> tuple[Floats, pd.DataFrame] | None:
    days, totals = counts.totals or (counts.end, counts.new.cumsum())
    days, totals = days[totals > 0], totals[totals > 0]
    if len(counts.gaps) or len(days) < _FEWEST_POINTS:
        return None
    fit = OLS(np.log(totals), _powers(days - days.mean(), 1)).fit()
    return _slope(fit), _curve(fit, counts.times(days), totals, 1.0)


def _from_new_cases(counts: Counts, said: list[str]) -> tuple[Floats, pd.DataFrame] | None:
    if len(counts.new) < _FEWEST_POINTS:
        said.append(f"the regression on new cases needs {_FEWEST_POINTS} counts or more.")
        return None
    if not counts.is_whole:
        said.append("the values are not counts, so their variance is assumed to follow their mean.")
    if (fit := _count_regression(counts, degree=1)) is None:
        said.append("the regression on new cases did not converge.")
        return None
    bent = _count_regression(counts, degree=2) if np.count_nonzero(counts.new) >= 6 else None
    if bent is not None and bent.pvalues[2] < 0.01:
        said.append(
            "the rate changes over this period, so one figure describes it badly. Choose the "
            "stretch of steady growth with `since` and `until`."
        )
    length = counts.end - counts.start
    per_day = np.exp(fit.model.offset) / length
    curve = _curve(fit, counts.times(counts.end), counts.new / length, per_day)
    return _slope(fit) / _span(counts), curve


def _count_regression(counts: Counts, degree: int) -> Any:
    """Negative binomial, with the dispersion that makes Pearson's statistic equal its degrees of
    freedom (Breslow 1984). None if it does not converge."""
    length = counts.end - counts.start
    middle = counts.end - length / 2
    design = _powers((middle - middle.mean()) / _span(counts), degree)
    rate, dispersion, start = 0.0, 0.0, None
    with warnings.catch_warnings(action="ignore"):  # Of a perfect fit, which is no fault here.
        for _ in range(50):
            # A count is the curve's integral over its interval, not its height in the middle.
            half = abs(rate) * length / 2
            offset = np.log(length * exprel(-2 * half)) + half
            family = families.NegativeBinomial(alpha=dispersion) if dispersion else None
            model = GLM(counts.new, design, family or families.Poisson(), offset=offset)
            try:
                fit = model.fit(start, scale=1.0 if counts.is_whole else "X2", use_t=True)
            except ValueError:  # The iteration overflowed.
                return None
            before, start = (rate, dispersion), fit.params
            rate = fit.params[1] / _span(counts) if degree == 1 else 0.0
            dispersion = _dispersion(counts.new, fit.mu, fit.df_resid) if counts.is_whole else 0.0
            if np.allclose(before, (rate, dispersion), rtol=1e-7, atol=1e-10):
                break
        return fit if fit.converged and np.isfinite(fit.bse).all() else None


def _dispersion(observed: Floats, mean: Floats, freedom: float) -> float:
    def excess(alpha: float) -> float:
        return float(((observed - mean) ** 2 / (mean + alpha * mean**2 + 1e-300)).sum() - freedom)

    most = 100.0
    if not excess(0) > 0:
        return 0.0
    return float(brentq(excess, 0, most)) if excess(most) < 0 else most


def _span(counts: Counts) -> float:
    return float(counts.end[-1] - counts.start[0])


def _powers(x: Floats, degree: int) -> Floats:
    return np.vander(x, degree + 1, increasing=True).astype(float)


def _slope(fit: Any) -> Floats:
    return np.array([fit.params[1], *fit.conf_int()[1]])


def _curve(fit: Any, time: Any, observed: Floats, scale: Floats | float) -> pd.DataFrame:
    """The fitted line, with the 95% interval of its height."""
    design = fit.model.exog
    error = np.sqrt((design @ fit.cov_params() * design).sum(axis=1).clip(0))
    margin = stdtrit(fit.df_resid, 0.975) * error
    with np.errstate(over="ignore"):
        fitted, low, high = np.exp(design @ fit.params + np.outer([0, -1, 1], margin)) * scale
    columns = {"time": time, "observed": observed, "fitted": fitted, "low": low, "high": high}
    return pd.DataFrame(columns)
