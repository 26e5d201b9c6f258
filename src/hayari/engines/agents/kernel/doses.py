"""Vaccination campaigns: whose turn it is, and what a dose does."""

import math

from hayari.engines.agents.kernel.cases import case_of, expect_protection
from hayari.engines.agents.kernel.planning import plan_case
from hayari.engines.agents.kernel.world import (
    DOSED,
    DOSING,
    GONE,
    PASSED_OVER,
    PROTECTED,
    QUEUEING,
    World,
)
from hayari.engines.draws import below, exponential, subkey, uniform
from hayari.engines.pacing import finish, next_due, plan_doses, quota
from hayari.engines.switches import ON
from hayari.jit import Record, compiled, inline, prefetch

_LOOK_AHEAD = 12
_NOT_OFFERED = DOSED | PASSED_OVER | GONE


@compiled
def start_campaigns(world: World) -> None:
    """Start the campaigns that have just been switched on."""
    for number in range(len(world.campaigns.each)):
        campaign = world.campaigns.each[number]
        if campaign.began == math.inf and world.switches.each[campaign.measure].phase == ON:
            _start(world, number)
            give_doses(world, world.now.time)  # So that the next one counts these as given.


@inline
def _start(world: World, number: int) -> None:
    campaigns, quotas, waiting = world.campaigns, 0, 0
    campaign = campaigns.each[number]
    for group_number in range(campaign.first_group, campaign.last_group):
        group, living, dosed = campaigns.groups[group_number], 0, 0
        key = subkey(subkey(world.now.key, QUEUEING), group_number)
        for position in range(group.first, group.last):
            person = campaigns.members[position]
            flags = world.people.status[person].flags
            living += not flags & GONE
            dosed += flags & (DOSED | GONE) == DOSED
            waiting += not flags & _NOT_OFFERED
            other = group.first + below(
                subkey(key, position - group.first), position - group.first + 1
            )
            campaigns.order[position] = campaigns.order[other]
            campaigns.order[other] = person
        group.quota = int(quota(campaign, living, dosed))
        quotas += group.quota
    campaign.began = world.now.time
    plan_doses(campaigns.each, number, float(quotas))
    if campaign.takes_over:
        campaigns.each[number - 1].next_dose = math.inf
    campaign.group, campaign.turn = (
        campaign.first_group,
        campaigns.groups[campaign.first_group].first,
    )
    if campaign.tests_everyone:
        world.tally.totals[world.now.replicate].tests += waiting
    campaign.next_dose = next_due(campaign, 1.0)


@compiled
def give_doses(world: World, until: float) -> None:
    """Give the doses that are due, in order. It returns early if one adds an event."""
    campaigns, now = world.campaigns.each, world.now
    adds_event = False
    while True:
        first = 0
        for number in range(len(campaigns)):
            if campaigns[number].next_dose < campaigns[first].next_dose:
                first = number
        campaign = campaigns[first]
        now.next_dose = campaign.next_dose
        if now.next_dose > until or (adds_event and now.next_dose > now.time):
            return
        now.time = now.next_dose
        person = _next_in_line(world, campaign, first)
        if person < 0:
            finish(campaign)
        else:
            adds_event |= _dose(world, person, first)
            campaign.given += 1
        campaign.next_dose = next_due(campaign, 1.0)


@inline
def _next_in_line(world: World, campaign: Record, number: int) -> int:
    campaigns, people = world.campaigns, world.people
    while campaign.group < campaign.last_group:
        group = campaigns.groups[campaign.group]
        if group.quota <= 0 or campaign.turn == group.last:
            campaign.group, campaign.turn = campaign.group + 1, group.last
            continue
        person = campaigns.order[campaign.turn]
        campaign.turn += 1
        if campaign.turn + _LOOK_AHEAD < group.last:
            later = campaigns.order[campaign.turn + _LOOK_AHEAD]
            prefetch(people.status, later)
            prefetch(people.protected_from, later)
            prefetch(people.track, later * people.state.shape[1])
            prefetch(world.city.people, later)
        if people.status[person].flags & _NOT_OFFERED:
            continue
        if campaign.tests_first:
            world.tally.totals[world.now.replicate].tests += not campaign.tests_everyone
            negative = 1.0
            for strain in range(people.state.shape[1]):  # Antibodies to any strain show.
                negative = min(negative, campaigns.negative[number, people.state[person, strain]])
            if uniform(subkey(subkey(subkey(world.now.key, DOSING), person), 1)) >= negative:
                people.status[person].flags |= PASSED_OVER
                continue
        return int(person)
    return -1


@inline
def _count_against_quotas(world: World, cell: int) -> None:
    campaigns = world.campaigns
    for number in range(len(campaigns.each)):
        priority = campaigns.group_of_cell[number, cell]
        if priority:
            group = campaigns.groups[campaigns.each[number].first_group + priority - 1]
            group.quota -= 1


@inline
def _dose(world: World, person: int, campaign: int) -> bool:
    """Returns whether a case had to be planned again."""
    people, tally, now = world.people, world.tally, world.now
    status, cell = people.status[person], world.city.people[person].cell
    status.flags, status.campaign = status.flags | DOSED, campaign
    tally.totals[now.replicate].doses += 1
    tally.by_cell[now.replicate, cell, 2] += 1
    _count_against_quotas(world, cell)
    effect = world.campaigns.effects[campaign, world.city.age_of_cell[cell], 0]
    key = subkey(subkey(now.key, DOSING), person)
    if uniform(key) < effect.take:
        status.flags |= PROTECTED
        people.protected_from[person] = now.time + effect.delay * exponential(subkey(key, 0))
    replanned = False
    for strain in range(people.state.shape[1]):
        is_infectious = world.disease.states[people.state[person, strain]].is_infectious
        if people.track[person, strain].infections:  # They count as vaccinated from the start.
            tally.by_cell[now.replicate, cell, 0] -= people.track[person, strain].infections
            tally.by_cell[now.replicate, cell, 1] += people.track[person, strain].infections
        if is_infectious:
            index = case_of(world, person, strain)
            expect_protection(world, people.cases[index])
            if people.cases[index].protected_at <= now.day_end:
                people.cases[index].stamp += 1
                plan_case(world, index)
                replanned = True
    return replanned
