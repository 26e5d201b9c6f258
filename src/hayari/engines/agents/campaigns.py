"""A policy's vaccination and isolation as the kernel's tables."""

import math

import numpy as np

from hayari.engines.agents.disease import Course
from hayari.engines.agents.kernel import world
from hayari.engines.agents.setting import by_age
from hayari.engines.pacing import fill_pacing
from hayari.errors import InputError
from hayari.model.policies import Policy
from hayari.model.vaccination import Campaign, read_campaigns
from hayari.population.build import City
from hayari.scenario.schema.base import MAX_AGE, Group
from hayari.scenario.schema.measures import Isolate


def campaign_tables(course: Course, city: City, policy: Policy) -> world.Campaigns:
    campaigns = read_campaigns(course.model, policy)
    each = np.zeros(len(campaigns), world.CAMPAIGN)
    effects = np.zeros((len(campaigns), MAX_AGE + 1, len(course.strains)), world.EFFECT)
    negative = np.ones((len(campaigns), len(course.states)))
    group_of_cell = np.zeros((len(campaigns), len(city.cell_sizes)), np.uint8)
    groups: list[tuple[int, int, int]] = []
    members = [np.zeros(0, np.int32)]
    for number, campaign in enumerate(campaigns):
        row = each[number]
        fill_pacing(row, campaign)
        row["measure"] = campaign.measure
        row["first_group"], row["last_group"] = len(groups), len(groups) + len(campaign.groups)
        for priority, group in enumerate(campaign.groups, 1):
            cells = _cells_of(city, group) & (group_of_cell[number] == 0)
            members.append(city.members(cells))
            group_of_cell[number, cells] = priority
            first = groups[-1][1] if groups else 0
            groups.append((first, first + len(members[-1]), 0))
        if screening := campaign.screening:
            row["tests_first"], row["tests_everyone"] = True, screening.everyone
            negative[number] = screening.negative * len(course.strains)
        _fill_effects(effects[number], course, campaign)
    everyone = np.concatenate(members)
    return world.Campaigns(
        each, np.array(groups, world.GROUP), everyone, everyone, group_of_cell, effects, negative
    )


def _fill_effects(effects: world.Array, course: Course, campaign: Campaign) -> None:
    parameters = course.model.parameters
    for name in ("take", "delay"):
        for table in parameters.tables_behind(campaign.vaccine[name]):
            if table.axis == "strain":
                raise InputError(
                    "a dose takes for all strains at once", campaign.vaccine[name].place
                )
    for age in sorted(set().union(*map(parameters.first_ages, campaign.vaccine.values()))):
        for number, strain in enumerate(course.strains):
            effects[age:, number] = tuple(
                campaign.effect(course.model, course.position(strain, age))
            )


def isolation_tables(course: Course, city: City, policy: Policy) -> world.Isolation:
    specs = {n: m.spec for n, m in enumerate(policy.measures) if isinstance(m.spec, Isolate)}
    rules = np.zeros((len(specs), MAX_AGE + 1), world.RULE_OF_ISOLATION)
    targets = np.zeros((len(specs), len(city.cell_sizes)), dtype=bool)
    for row, spec in enumerate(specs.values()):
        if spec.quarantine and not city.spec.households:
            raise InputError("this needs population.households", spec.at("quarantine"))
        targets[row] = _cells_of(city, spec.who)
        for name, default, high in (
            ("delay", 0.0, math.inf),
            ("compliance", 1.0, 1.0),
            ("effectiveness", 1.0, 1.0),
            ("stay", math.inf, math.inf),
            ("quarantine", 0.0, math.inf),
        ):
            rules[name][row] = by_age(course, getattr(spec, name), default, high)
    nobody = np.zeros(0, world.SPELL)
    return world.Isolation(np.array(list(specs), dtype=np.int64), rules, targets, nobody, nobody)


def _cells_of(city: City, who: Group) -> world.Array:
    if not (cells := city.cells.matches(who)).any():
        raise InputError("nobody in the population fits this", who.at())
    return cells
