"""The `[costs]` table."""

from hayari.scenario.schema.base import Quantity, Section, Tabled


class Costs(Section):
    dose: Quantity | None = None
    test: Quantity | None = None
    # By flow, for each person who takes it:
    illness: dict[str, Tabled] = {}  # the harm done by a case, a complication or a death,
    prevention: dict[str, Tabled] = {}  # or what is spent, as on a routine dose.
