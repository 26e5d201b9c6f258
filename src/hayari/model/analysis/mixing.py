"""Whether a model is one that equations can describe, and the model for other values."""

import copy
from collections.abc import Mapping
from dataclasses import replace

from hayari.model.analysis.undefined import Undefined
from hayari.model.initial import read_initial
from hayari.model.model import Model
from hayari.model.parameters import Definition, Parameters
from hayari.model.tables import Position, Table
from hayari.scenario.expression import Formula, Name, Number, call


def require_well_mixed(model: Model) -> None:
    if model.document.population.households or len(model.parameters.axes["place"]) > 1:
        raise Undefined(
            "people meet in households and other places, so the spread depends on who is where, "
            "and no equations describe it"
        )
    if len(model.document.population.towns) > 1:
        raise Undefined("people live in separate towns, and no equations describe that")
    stays = model.document.model.stays.values()
    used = [*(flow.rate for flow in model.flows), *(f for s in stays for f in (s.mean, s.sd) if f)]
    if not model.document.strata and any(len(model.parameters.first_ages(f)) > 1 for f in used):
        raise Undefined("the rates differ by age, and only [strata] gives equations by age")


def position_of(model: Model, strain: str | None) -> Position:
    """Where everyone is, in a well-mixed model."""
    age = 0 if model.document.population.ages else None
    return Position(model.parameters.axes["place"][0], age, strain)


def is_cross_protected(model: Model, strain: str | None) -> bool:
    """Whether having had another strain protects against this one."""
    given = model.document.model.cross_immunity
    return bool(given and model.parameters.number(given, Position(strain=strain)))


def parameters_with(model: Model, changes: Mapping[str, Definition | float]) -> Parameters:
    parameters = copy.copy(model.parameters)
    parameters.definitions = parameters.definitions | {
        name: new if isinstance(new, Formula | Table) else Formula(Number(new), f"{new:g}", name)
        for name, new in changes.items()
    }
    return parameters


def redefined(model: Model, changes: Mapping[str, Definition | float]) -> Model:
    """`model` with other parameters, and its start and seeds worked out again. Not its policies."""
    parameters = parameters_with(model, changes)
    timeline, start = model.timeline, model.document.run.start
    if isinstance(start, Formula):
        parameters.start = parameters.number(start)
        timeline = replace(timeline, start=parameters.start)
    size, seeds = read_initial(model.document, parameters)
    return replace(model, parameters=parameters, timeline=timeline, size=size, seeds=seeds)


def with_factors(model: Model, names: list[str]) -> tuple[Model, list[str]]:
    """Multiply each parameter by a new one that is 1, and name the new ones.

    That is how a table or a function of time is varied, and a derived parameter still follows its
    sources.
    """
    factors = [f"factor on {name}" for name in names]
    changes: dict[str, Definition | float] = dict.fromkeys(factors, 1.0)
    for name, factor in zip(names, factors, strict=True):
        definition = model.parameters.definitions[name]
        if isinstance(definition, Table):
            entries = {key: _times(entry, factor) for key, entry in definition.entries.items()}
            changes[name] = replace(definition, entries=entries)
        else:
            changes[name] = _times(definition, factor)
    return redefined(model, changes), factors


def _times(formula: Formula, factor: str) -> Formula:
    return replace(formula, tree=call("*", formula.tree, Name(factor)))
