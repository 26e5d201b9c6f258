"""The `[walks]` and `[forecast]` tables."""

from typing import Annotated, Literal

from pydantic import Field

from hayari.scenario.schema.base import Label, OneOrMore, Quantity, Section, Whole

MAX_WALKS = 20


class Walk(Section):
    """How far a parameter strays from the value that `[parameters]` gives it."""

    sd: Quantity  # Over one unit of time.
    scale: Literal["log", "logit", "linear"] = "log"
    initial_sd: Quantity | None = None
    memory: Quantity | None = None
    every: Quantity | None = None


class Forecast(Section):
    horizons: Annotated[Whole, Field(ge=1, le=100)] = 4
    location: Label = "all"
    alerts: Annotated[list[float], OneOrMore, Field(max_length=20)] = []
    today: str | None = None  # The parameter that is given the time at which the data end.
    replicates: Annotated[Whole, Field(ge=2, le=100_000)] = 200
