"""The `[run.stochastic]` table."""

from typing import Annotated, Literal

from pydantic import Field

from hayari.scenario.schema.base import Section, Whole


class Stochastic(Section):
    method: Literal["auto", "exact", "leap"] = "auto"
    tolerance: Annotated[float, Field(gt=0, le=0.2)] = 0.03
    max_steps: Annotated[Whole, Field(ge=1, le=10**13)] = 200_000_000
