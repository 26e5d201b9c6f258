"""The `[costs]` table."""

from hayari.scenario.schema.base import Label, Quantity, Section, Tabled


class Costs(Section):
    currency: Label | None = None
    dose: Quantity | None = None
    test: Quantity | None = None
    flows: dict[str, Tabled] = {}  # The harm done by each case, complication or death.
