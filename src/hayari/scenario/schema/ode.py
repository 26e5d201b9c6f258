"""The `[run.ode]` table."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from hayari.errors import InputError
from hayari.scenario.schema.base import Section


class Ode(Section):
    tolerance: Annotated[float, Field(ge=1e-13, le=1e-2)] = 1e-10
    longest_step: Annotated[float, Field(gt=0)] | None = None
    step: Annotated[float, Field(ge=0)] = 0.0  # Fixed steps of this length; 0 for adaptive ones.

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.step and self.longest_step:
            raise InputError('give "step" or "longest_step", not both')
        return self
