"""The `[run.ode]` table."""

from hayari.scenario.schema.base import Section


class Ode(Section):
    pass
