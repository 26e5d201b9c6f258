"""The engines. Each takes a model and a policy, and returns a Batch."""

from collections.abc import Callable
from importlib import import_module

from hayari.engines.base import Engine
from hayari.model.model import Model


def make_engine(model: Model) -> Engine:
    """The engine that the scenario names. It refuses, by name, what it cannot honour."""
    package = import_module(f"hayari.engines.{model.document.run.engine}.engine")
    make: Callable[[Model], Engine] = package.make_engine
    return make(model)
