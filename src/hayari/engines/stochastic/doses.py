"""Vaccination campaigns. Doses that fall due together are drawn together, and still exactly.

Where the run may leap, paced doses go in small lots, each at the middle of the time it stands for.
"""

import math

import numpy as np

from hayari.engines.draws import Key, subkey
from hayari.engines.stochastic.counts import binomial, hypergeometric
from hayari.engines.stochastic.world import CAMPAIGNS, World, hand_over
from hayari.jit import Record, compiled, inline


@compiled
def reset_campaigns(world: World) -> None:
    world.ledger[0].next_dose = math.inf
    for state in range(len(world.past)):
        world.past[state] = world.network.past[state]
    for campaign in world.campaigns:
        campaign.began = campaign.ends = campaign.due = math.inf
        campaign.plan = campaign.given = campaign.tests = campaign.eligible = 0.0
        campaign.opened = campaign.draws = 0


@compiled
def begin_campaigns(world: World) -> bool:
    """Note the campaigns whose measures have just started. True if one of them is potent."""
    ledger, is_potent = world.ledger[0], False
    for campaign in world.campaigns:
        if campaign.began == math.inf and world.switches.each[campaign.measure].starts:
            campaign.began = campaign.due = ledger.now
            ledger.next_dose = min(ledger.next_dose, ledger.now)
            is_potent |= campaign.potent != 0
    return is_potent


@compiled
def give_doses(world: World, until: float) -> float:
    """Give every dose that is due by `until`, and return how many of them can act."""
    ledger, campaigns, potent = world.ledger[0], world.campaigns, 0.0
    while not world.stop[0]:
        opening, time = -1, until
        for c in range(len(campaigns) - 1, -1, -1):
            if not campaigns[c].opened and campaigns[c].began <= time:
                opening, time = c, campaigns[c].began
        for c in range(len(campaigns)):
            potent += _dose_up_to(world, c, time) * campaigns[c].potent
        if opening >= 0:
            _open(world, opening)
        ledger.next_dose = math.inf
        for campaign in campaigns:
            ledger.next_dose = min(ledger.next_dose, campaign.due)
        if ledger.next_dose > until:
            break
    ledger.has_dosed |= potent > 0
    return potent


@inline
def _due_by(campaign: Record, time: float) -> float:
    if campaign.pace == math.inf:
        return float(campaign.plan)
    return float(min(campaign.plan, np.floor((time - campaign.began) * campaign.pace + 0.5)))


@compiled
def _schedule(world: World, c: int) -> None:
    """Size the next lot, and say when it is due."""
    network, campaign, lot = world.network, world.campaigns[c], 1.0
    if world.values[network.size] > network.leaps_above:
        lot = np.floor(
            network.tolerance / 4 * min(campaign.plan, _undosed(world, c, campaign.group))
        )
        lot = max(min(lot, _due_by(campaign, network.end) - campaign.given), 1.0)
    due = campaign.began + (campaign.given + lot / 2) / campaign.pace
    campaign.lot, campaign.due = lot, (due if campaign.given < campaign.plan else math.inf)


@compiled
def _open(world: World, c: int) -> None:
    campaign, dosing, quotas = world.campaigns[c], world.network.dosings[c], world.quotas[c]
    wanted = 0.0
    for group in range(campaign.groups):
        living = dosed = 0.0
        for state in range(len(dosing)):
            if dosing[state].group == group:
                living += world.people[state]
                dosed += world.people[state] * dosing[state].is_dosed
        quotas[group] = max(np.floor(campaign.coverage * living + 0.5) - dosed, 0.0)
        wanted += quotas[group]
        campaign.eligible += _undosed(world, c, group) * campaign.everyone
    plan, pace = min(wanted, campaign.doses), campaign.given_pace
    if math.isnan(pace):
        pace = plan / campaign.period if campaign.period < math.inf else math.inf
    length = min(plan / pace, campaign.period) if plan else 0.0
    if plan and pace < math.inf:
        plan = min(plan, np.floor(campaign.period * pace + 0.5))  # None comes after the period.
    campaign.plan, campaign.pace, campaign.ends = plan, pace, campaign.began + length
    campaign.opened, campaign.group, campaign.goal = 1, 0, quotas[0]
    _schedule(world, c)


@compiled
def _undosed(world: World, c: int, group: int) -> float:
    """Those of a group who have had neither a dose nor a positive test."""
    dosing, total = world.network.dosings[c], 0.0
    for state in range(len(dosing)):
        if dosing[state].group == group and dosing[state].taken >= 0:
            total += world.people[state]
    return total


@compiled
def _dose_up_to(world: World, c: int, time: float) -> float:
    campaign = world.campaigns[c]
    if campaign.given >= campaign.plan:
        return 0.0
    before = campaign.given
    due = max(_due_by(campaign, time), before + campaign.lot * (campaign.due <= time))
    while campaign.given < due and not world.stop[0]:
        waiting = _undosed(world, c, campaign.group)
        # No more take a turn than there are doses for, so none is tested who need not have been.
        turns = min(due - campaign.given, campaign.goal - campaign.given, waiting)
        if turns > 0:
            _take_turns(world, c, turns, waiting)
        elif campaign.group + 1 < campaign.groups:
            campaign.group += 1
            campaign.goal = campaign.given + world.quotas[c, campaign.group]
        else:
            campaign.plan = due = campaign.given
            campaign.ends = campaign.began + campaign.given / campaign.pace
    _schedule(world, c)
    return float(campaign.given - before)


@inline
def _take_turns(world: World, c: int, turns: float, waiting: float) -> None:
    """Call `turns` of the `waiting` at random, test them if need be, and dose the negatives."""
    campaign, dosing, people = world.campaigns[c], world.network.dosings[c], world.people
    campaign.tests += turns * campaign.screens
    campaign.draws += 1
    round_key: Key = subkey(subkey(subkey(world.ledger[0].key, CAMPAIGNS), c), campaign.draws)
    for state in range(len(dosing)):
        fate = dosing[state]
        if turns > 0 and fate.group == campaign.group and fate.taken >= 0:
            key = subkey(round_key, state)
            called = hypergeometric(subkey(key, 0), turns, people[state], waiting)
            turns, waiting = turns - called, waiting - people[state]
            dosed = binomial(subkey(key, 1), called, fate.negative)
            taken = binomial(subkey(key, 2), dosed, fate.take)
            hand_over(world, state, len(people), dosed)
            people[state] -= dosed
            hand_over(world, state, fate.passed_over, called - dosed)
            people[state] -= called - dosed
            people[fate.passed_over] += called - dosed
            people[fate.no_take] += dosed - taken
            people[fate.taken] += taken
            campaign.given += dosed
