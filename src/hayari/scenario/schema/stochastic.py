"""The `[run.stochastic]` table."""

from hayari.scenario.schema.base import Section


class Stochastic(Section):
    pass
