"""The `[sweep]` table."""

from typing import Any

from hayari.scenario.schema.base import Section


class Sweep(Section):
    grid: dict[str, list[Any]] = {}
