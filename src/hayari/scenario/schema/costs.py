"""The `[costs]` table."""

from hayari.scenario.schema.base import Quantity, Section, Tabled


class Costs(Section):
    dose: Quantity | None = None
    test: Quantity | None = None
    flows: dict[str, Tabled] = {}  # The harm done by each case, complication or death.
