"""The engines. Each takes a model and a policy, and returns a Batch."""

from collections.abc import Callable
from importlib import import_module

from hayari.engines.base import Engine
from hayari.model.model import Model
from hayari.model.people import people_warnings
from hayari.model.supplies import supply_warnings


def make_engine(model: Model) -> Engine:
    """The engine that the scenario names. It refuses, by name, what it cannot honour."""
    package = import_module(f"hayari.engines.{model.document.run.engine}.engine")
    make: Callable[[Model], Engine] = package.make_engine
    engine = make(model)
    engine.warnings += people_warnings(model) + supply_warnings(model)
    return engine
