"""The `[fit]` table."""

from typing import Annotated

from hayari.scenario.schema.base import OneOrMore, Quantity, Range, Section


class Observation(Section):
    column: str
    model: Quantity
    likelihood: str = "poisson"
    cumulative: bool = False


class Fit(Section):
    time: str | None = None
    estimate: dict[str, Annotated[tuple[float, float], *Range]] = {}
    observe: Annotated[list[Observation], OneOrMore] = []
