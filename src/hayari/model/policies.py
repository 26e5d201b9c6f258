"""Policies: their measures, and when each starts and ends."""

import datetime as dt
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from hayari.errors import InputError, quote, require_known
from hayari.model.parameters import Changes, Parameters
from hayari.model.timeline import Timeline
from hayari.scenario.expression import Call, Formula, Name
from hayari.scenario.schema import BASELINE, Document
from hayari.scenario.schema.measures import Close, Set, Timed, Vaccinate

MAX_CHECKS = 1_000_000
_CONDITIONS = ("<", "<=", "==", "and", "or", "not")


@dataclass(frozen=True)
class Trigger:
    at: float  # It starts then or, with `when`, is watched from then.
    when: Formula | None
    until: Formula | None  # The condition that lifts it, once `length` has passed.
    last: float  # It is over for good at this time.
    length: float  # Infinite for good; 0 when only `until` ends it.
    delay: float
    check_every: float  # 0 when conditions are watched continuously.
    renew: bool
    once: bool


@dataclass(frozen=True)
class Measure:
    spec: Timed
    trigger: Trigger
    changes: Changes = field(default_factory=dict)

    @property
    def name(self) -> str:
        """Its place in the file, which also names its switch in a program."""
        return self.spec.at()

    @property
    def is_triggered(self) -> bool:
        """Whether the outbreak decides if it acts."""
        return bool(self.trigger.when) or (isinstance(self.spec, Close) and self.spec.on_absence)


@dataclass(frozen=True)
class Policy:
    name: str
    measures: Sequence[Measure]

    @property
    def sets(self) -> dict[str, Changes]:
        return {measure.name: measure.changes for measure in self.measures if measure.changes}

    @property
    def is_triggered(self) -> bool:
        return any(measure.is_triggered for measure in self.measures)


def read_policies(
    document: Document, parameters: Parameters, timeline: Timeline
) -> dict[str, Policy]:
    policies = {BASELINE: Policy(BASELINE, ())}
    levels = [*document.model.compartments, "N"]
    for name, specs in document.policies.items():
        measures = [
            Measure(spec, _trigger(spec, parameters, timeline, levels), _changes(spec, parameters))
            for spec in specs
        ]
        policies[name] = Policy(name, measures)
        if sets := policies[name].sets:
            parameters.check_changes(list(sets.values()))
    return policies


def time_of(
    moment: Formula | dt.date, parameters: Parameters, timeline: Timeline, place: str
) -> float:
    if isinstance(moment, dt.date):
        return timeline.time_of(moment, place)
    return parameters.number(moment)


def _changes(spec: Timed, parameters: Parameters) -> Changes:
    given = spec.parameters if isinstance(spec, Set) else {}
    for name in given:
        require_known(name, parameters.definitions, "parameter", spec.at("parameters"))
    return {name: parameters.define(value) for name, value in given.items()}


def _trigger(
    spec: Timed, parameters: Parameters, timeline: Timeline, levels: Collection[str]
) -> Trigger:
    at, last, until = timeline.start, math.inf, None
    if spec.at_time is not None:
        at = time_of(spec.at_time, parameters, timeline, spec.at("at"))
    if isinstance(spec.until, Formula) and _is_condition(spec.until):
        until = spec.until
    elif spec.until is not None:
        last = time_of(spec.until, parameters, timeline, spec.at("until"))
    if spec.when and not _is_condition(spec.when):
        tree = spec.when.tree
        if not (isinstance(tree, Name) and tree.name in parameters.definitions):
            cause = f'{quote(spec.when.text)} is not a condition such as "I / N > 0.04"'
            raise InputError(f'{cause}. For a time, use "at".', spec.at("when"))
    for condition in filter(None, (spec.when, until)):
        parameters.require_names(condition, levels)

    shortest = timeline.duration / MAX_CHECKS
    length, delay, check_every = 0.0 if until else math.inf, 0.0, 0.0
    if spec.check_every:
        check_every = parameters.number(spec.check_every, low=shortest)
        if not (spec.when or until):
            raise InputError('there is no "when" or "until" to check', spec.at("check_every"))
    # A campaign and a rule on absences use `for` and `delay` themselves, once switched on.
    is_rule = isinstance(spec, Close) and spec.on_absence
    if spec.length and not (is_rule or isinstance(spec, Vaccinate)):
        length = parameters.number(spec.length, low=0)
        if length == 0 and not until:
            last = -math.inf
        elif spec.when and length:
            parameters.number(spec.length, low=shortest)
    if isinstance(spec, Close) and spec.delay and not is_rule:
        delay = parameters.number(spec.delay, low=0)
    once = isinstance(spec, Vaccinate) or spec.when is None
    return Trigger(at, spec.when, until, last, length, delay, check_every, spec.renew, once)


def _is_condition(formula: Formula) -> bool:
    return isinstance(formula.tree, Call) and formula.tree.operation in _CONDITIONS
