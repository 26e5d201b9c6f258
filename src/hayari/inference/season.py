"""Take one season from dated data, and put the run's time 0 at its beginning."""

import datetime as dt
from dataclasses import replace

import pandas as pd

from hayari.data.series import Series
from hayari.errors import InputError
from hayari.scenario.schema.fit import Fit, Origin

_LONGEST = pd.Timedelta(weeks=53)


def in_season(series: Series, spec: Fit) -> tuple[Series, Fit]:
    """With no `season`, data of up to 53 weeks are one season, and longer ones give their last."""
    if (week := spec.season_week) is None:
        return series, spec
    if series.unit == "number":
        raise InputError("a season needs data with dates or weeks", spec.at("season_week"))
    table, ends = series.table, series.table["end"]

    def begins(year: int) -> pd.Timestamp:
        return pd.Timestamp(dt.date.fromisocalendar(year, week, 1))

    def season_of(end: pd.Timestamp) -> int:
        return end.year - (end <= begins(end.year))

    first, last = season_of(ends.min()), season_of(ends.max())
    is_one = spec.season is None and ends.max() - table["start"].min() <= _LONGEST
    year = spec.season or (season_of(ends.iloc[len(ends) // 2]) if is_one else last)
    inside = (ends > begins(year)) & (is_one | (ends <= begins(year + 1)))
    if not inside.any():
        cause = f"no row is in the season of {year}. The data have those of {first} to {last}."
        raise InputError(cause, spec.at("season"))
    note = f"the season from {begins(year).date()}: {inside.sum():,} of {len(table):,} rows"
    own = replace(series, table=table[inside].reset_index(drop=True), notes=(*series.notes, note))
    return own, spec.model_copy(update={"origin": Origin(date=begins(year).date())})
