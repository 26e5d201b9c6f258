"""The `[strata]` table: age groups or regions, and the contacts between them."""

from typing import Annotated

from pydantic import Field

from hayari.scenario.schema.base import Label, Section, Weight

MAX_STRATA = 100


class Strata(Section):
    sizes: Annotated[
        dict[Label, Annotated[float, Field(gt=0)]], Field(min_length=1, max_length=MAX_STRATA)
    ]
    contacts: dict[str, dict[str, Weight]] | None = None  # The row is the person at risk.
