"""Every figure of the analysis as plain values: each is right, or None with a reason."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hayari.model.analysis.calculus import Array
from hayari.model.analysis.durations import mean_stays
from hayari.model.analysis.dynamics import Dynamics
from hayari.model.analysis.endemic_range import endemic_range
from hayari.model.analysis.equations import equations
from hayari.model.analysis.equilibria import Landscape
from hayari.model.analysis.long_run import ENDEMIC, follow, require_steady_rules
from hayari.model.analysis.mixing import with_factors
from hayari.model.analysis.reproduction import Reproduction, elasticities
from hayari.model.analysis.undefined import Allowance, Undefined, Value
from hayari.model.model import Model

Facts = dict[str, Any]

WORK = 600_000  # For each search.


def analyse(model: Model, thresholds: Sequence[str] = ()) -> Facts:
    """Several strains each have their own figures, and the model's R0 is the largest of theirs."""
    strains: list[str | None] = [*model.document.model.strains] or [None]
    shared = _gather({"equations": lambda: equations(model)})
    with np.errstate(all="ignore"):
        if shared["equations"] is None:
            strains = [None]
        each = {strain: _Figures(model, strain).all(thresholds) for strain in strains}
    leader = max(each.values(), key=lambda f: math.inf if f["R0"] is None else f["R0"])
    facts, reasons = shared | leader, shared["reasons"] | leader["reasons"]
    if len(each) > 1:
        own = [key for key in leader if key not in ("R0", "R0_formula", "reasons")]
        facts |= {**dict.fromkeys(own), "strains": each}
        reasons |= dict.fromkeys(own, 'each strain has its own, under "strains"')
    return facts | {"reasons": reasons}


def _gather(methods: dict[str, Callable[[], Any]]) -> Facts:
    facts: Facts = dict.fromkeys(methods)
    reasons = {}
    for key, method in methods.items():
        try:
            facts[key] = method()
        except Undefined as reason:
            reasons[key] = str(reason)
    return facts | {"reasons": reasons}


class _Figures:
    def __init__(self, model: Model, strain: str | None) -> None:
        self.model, self.strain = model, strain
        self.reproduction = _once(lambda: Reproduction(model, (), strain))
        self.generation = _once(lambda: self.reproduction().generation())
        self.R0 = _once(lambda: self.generation().R0())
        self.growth_rate = _once(lambda: self.generation().growth_rate())
        self.landscape = _once(lambda: Landscape(Dynamics(model, (), strain)))
        self.fate = _once(lambda: follow(self.future()))

    def all(self, thresholds: Sequence[str]) -> Facts:
        return _gather(
            {
                "R0": self.R0,
                "R0_formula": self.formula,
                "growth_rate": self.growth_rate,
                "doubling_time": self.doubling_time,
                "herd_immunity_threshold": self.herd_immunity,
                "share_to_immunise": self.share_to_immunise,
                "final_size": self.final_size,
                "attack_rate": lambda: self.final_size() / self.model.size,
                "long_run": self.long_run,
                "equilibria": self.equilibria,
                "elasticities": self.elasticities,
                "thresholds": lambda: {name: self.threshold(name) for name in thresholds},
                "mean_stays": self.mean_stays,
                "notes": self.notes,
            }
        )

    def formula(self) -> str:
        self.R0()
        if self.model.document.strata:
            raise Undefined("with strata, R0 is the largest eigenvalue of a matrix")
        from hayari.model.analysis.formula import r0_formula  # SymPy is slow to import.

        return r0_formula(self.reproduction())

    def doubling_time(self) -> float:
        if self.growth_rate() <= 1e-12 * abs(self.generation().F).max():
            raise Undefined("the number of cases does not grow")
        return math.log(2) / self.growth_rate()

    def herd_immunity(self) -> float:
        number, share = self.R0(), self.reproduction().susceptible_share()
        return 1 - share / number if number > share * (1 + 1e-12) else 0.0

    def share_to_immunise(self) -> float:
        self.herd_immunity()  # It has the same conditions.
        return 1 - 1 / self.R0() if self.R0() > 1 + 1e-12 else 0.0

    def elasticities(self) -> dict[str, float | None]:
        self.R0()
        return elasticities(self.model, self.strain, Allowance(WORK))

    def future(self) -> Landscape:
        """With a new allowance."""
        landscape = self.landscape()
        require_steady_rules(landscape.dynamics)
        landscape.dynamics.allowance = Allowance(WORK)
        return landscape

    def final_size(self) -> float:
        landscape, infections = self.landscape(), self.fate().infections
        initial = landscape.dynamics.initial
        if not any(flow.infection for flow in self.model.flows):
            raise Undefined("no flow is marked with infection = true")
        if not (initial[landscape.infected].any() or landscape.is_seeded(initial)):
            raise Undefined("nobody is infected at the start")
        if infections is None:
            raise Undefined("infections do not end with one outbreak")
        return infections

    def long_run(self) -> Facts:
        fate = self.fate()
        levels = self.landscape().dynamics.by_compartment(fate.state)
        return {
            "pattern": fate.pattern,
            "rate": fate.rate,
            "levels": _finite(levels),
            "rising": [name for name, level in levels.items() if level == math.inf],
        }

    def equilibria(self) -> list[Facts]:
        landscape = self.future()
        if landscape.dynamics.stays:
            raise Undefined("their stability depends on the shape of the stays")
        try:
            end = self.fate().equilibrium
        except Undefined:
            end = None
        return [
            {
                "kind": found.kind,
                "stability": found.stability,
                "rate": found.rate,
                "period": found.period,
                "levels": _finite(landscape.dynamics.by_compartment(found.state)),
            }
            for found in self.future().search(end)
        ]

    def threshold(self, name: str) -> Facts:
        """A table or a function of time has no one value, so a factor on it is found instead."""
        model, free = self.model, name
        parameters = model.parameters
        definition = parameters.definitions[name]
        is_factor = bool(parameters.tables_behind(definition)) or "t" in parameters.behind(
            definition
        )
        if is_factor:
            model, (free,) = with_factors(model, [name])
        usual = model.parameters.number(model.parameters.definitions[free])

        @_once
        def root() -> tuple[float, str]:
            reproduction = Reproduction(model, [free], self.strain)
            reproduction.dynamics.allowance = Allowance(WORK)
            value = reproduction.threshold(free)
            nearby = value + 1e-4 * (usual - value) if value != usual else value * (1 - 1e-4)
            is_below = (reproduction.R0({free: nearby}) < 1) == (nearby < value)
            return value, "below" if is_below else "above"

        def endemic() -> Facts:
            dynamics = Dynamics(model, [free], self.strain)
            dynamics.allowance = Allowance(2 * WORK)
            low, high = endemic_range(dynamics, free, usual)
            return {"low": low.value, "high": high.value, "below": low.beyond, "above": high.beyond}

        found = _gather(
            {"value": lambda: root()[0], "no_epidemic": lambda: root()[1], "endemic": endemic}
        )
        return {"now": usual, "is_factor": is_factor, **found}

    def mean_stays(self) -> list[Facts]:
        def levels(state: Callable[[], Array]) -> dict[str, float] | None:
            try:
                return self.landscape().dynamics.levels(state())
            except Undefined:
                return None

        def settled() -> Array:
            if self.fate().pattern != ENDEMIC:
                raise Undefined("there is no endemic level")
            return np.nan_to_num(self.fate().state, posinf=0)

        return mean_stays(
            self.model, self.strain, levels(lambda: self.landscape().start), levels(settled)
        )

    def notes(self) -> list[str]:
        try:
            self.R0()
        except Undefined:
            return []
        landscape, notes = self.landscape(), []
        dynamics = landscape.dynamics
        if dynamics.varies_in_time:
            notes.append(
                f"The rates change with time. These figures are for t = {dynamics.time:g}."
            )
        if landscape.is_seeded(landscape.start):
            notes.append("Infection also comes from outside. R0 counts only spread between people.")
        open_to = dynamics.of_compartments([f.source for f in self.model.flows if f.infection])
        if 0 < (share := landscape.start[open_to].sum() / landscape.people) < 0.9995:
            notes.append(f"R0 allows for the {1 - share:.1%} who cannot be infected at the start.")
        return notes


def _once(method: Callable[[], Value]) -> Callable[[], Value]:
    """Remember the result, or else the reason why there is none."""

    @functools.cache
    def attempt() -> Value | Undefined:
        try:
            return method()
        except Undefined as reason:
            return reason

    def recall() -> Value:
        if isinstance(result := attempt(), Undefined):
            raise result
        return result

    return recall


def _finite(levels: dict[str, float]) -> dict[str, float | None]:
    return {name: level if math.isfinite(level) else None for name, level in levels.items()}
