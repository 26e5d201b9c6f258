"""Exact simulation, by the modified next reaction method (Anderson 2007).

Each channel spends unit-exponential budgets against its own propensity. A change of rate keeps what
is left of the budget, so stopping to record or to check a trigger changes nothing, and a policy
goes on with the baseline's budgets after it acts. A rate that varies in time is replaced by an
upper bound over a window, and its events are thinned (Lewis and Shedler 1979).
"""

import math

import numpy as np

from hayari.engines.draws import Key, exponential, subkey, uniform
from hayari.engines.interpreter import bound, evaluate, evaluate_step
from hayari.engines.stochastic.world import (
    BAD_RATE,
    ROUNDING,
    World,
    copy_inputs,
    fail,
    move,
    pool,
    shift_levels,
)
from hayari.jit import Record, compiled, inline

_THINNING, _MEMBER = 0, 1  # What else is drawn for an event, beside its budget.
_WIDEST = 2.0**40
_NARROWEST = 2.0**-44  # As a share of the time.
_SCRUTINY = 1000.0  # A bound below zero counts this much as waste, to bring a fault to light.


@compiled
def wind_clocks(world: World, key: Key, now: float) -> None:
    for k in range(len(world.clocks)):
        clock = world.clocks[k]
        clock.key, clock.draws, clock.fired = subkey(key, k), 0, 0.0
        clock.speed, clock.due = 0.0, math.inf
        rewind(clock, now)
        rewind(clock, now)


@inline
def rewind(clock: Record, now: float) -> None:
    clock.draws += 1
    clock.budget, clock.since = clock.spare, now
    clock.spare = exponential(subkey(clock.key, clock.draws))


@inline
def set_speed(clock: Record, speed: float, now: float) -> None:
    budget = max(clock.budget - clock.speed * (now - clock.since), 1e-300)
    clock.budget, clock.since, clock.speed = budget, now, speed
    clock.due = now + budget / speed


@inline
def soonest(clocks: Record) -> tuple[int, float]:
    first, time = 0, math.inf
    for k in range(len(clocks)):
        first = k if clocks[k].due < time else first
        time = min(time, clocks[k].due)
    return first, time


@compiled
def propensity(world: World, k: int, rate: float, people: float) -> float:
    """A rate is at fault only while there is someone for it to act on."""
    if people > 0 and not -ROUNDING <= rate < math.inf:
        fail(world, BAD_RATE, k, rate)
    return rate * people if people > 0 and 0 < rate < math.inf else 0.0


@compiled
def has_crossed(world: World) -> bool:
    """Whether a watched condition has changed since the measures last saw it."""
    evaluate(world.switches.code, world.values)
    for w in range(len(world.held)):
        if (world.values[world.network.watched[w]] != 0) != (world.held[w] != 0):
            return True
    return False


@compiled
def fire(world: World, k: int) -> None:
    """Move one person along a channel whose clock has just been rewound."""
    channel, members = world.network.channels[k], world.network.members
    left = pool(world, channel, world.people)
    if left > 0:
        left *= _draw_for_event(world.clocks[k], _MEMBER)
        chosen = channel.members
        for m in range(channel.members, channel.members_end):
            weight = members[m].scale * world.people[members[m].source]
            if weight > 0 and left >= 0:
                chosen, left = m, left - weight
        move(world, members[chosen], 1.0)
        shift_levels(world, channel, 1.0, world.values)
        world.clocks[k].fired += 1


@inline
def _draw_for_event(clock: Record, purpose: int) -> float:
    return uniform(subkey(subkey(clock.key, clock.draws), purpose))


@compiled
def run_steady(world: World, until: float) -> None:
    """Fire events while rates depend on the levels alone: up to `until`, the end of the spell, or
    a change in a watched condition. This is the hot loop, so it spells out the plain case."""
    network, ledger = world.network, world.ledger[0]
    channels, clocks, people, values = network.channels, world.clocks, world.people, world.values
    effects, slices, affected = network.effects, network.slices, network.affected
    has_statuses, is_watched = network.has_statuses, len(network.watched) > 0
    outside, spell, now = np.uint64(len(people) - 2), ledger.spell, ledger.now
    while spell > 0:
        first, now = soonest(clocks)
        if now > until:
            now = until
            break
        k, spell = np.uint64(first), spell - 1
        channel = channels[k]
        rewind(clocks[k], now)
        if has_statuses:
            fire(world, first)
        else:
            clocks[k].fired += 1
            people[channel.source] -= channel.source != outside
            people[channel.target] += 1
            for e in range(channel.effects, channel.effects_end):
                values[effects[e].level] += effects[e].change
        for step in range(channel.steps, channel.steps_end):
            evaluate_step(slices, step, values)
        for a in range(channel.affected, channel.affected_end):
            j = affected[a]
            other = channels[j]
            size = (
                pool(world, other, people) if has_statuses else other.scale * people[other.source]
            )
            speed = abs(values[other.rate]) * size
            if not 0 <= values[other.rate] < math.inf:
                speed = propensity(world, np.int64(j), values[other.rate], size)
                spell = 0 if ledger.fault else spell
            set_speed(clocks[j], speed, now)
        if is_watched and has_crossed(world):
            break
    ledger.steps += ledger.spell - spell
    ledger.now, ledger.spell = now, spell


@compiled
def step_varying(world: World, until: float) -> None:
    """Take one step towards `until` while rates vary in time."""
    network, ledger = world.network, world.ledger[0]
    k, time = soonest(world.clocks)
    ledger.now = min(time, until, ledger.window_end)
    if ledger.now < min(time, ledger.window_end) or ledger.now >= network.end:
        return
    ledger.steps += 2
    if time > ledger.now:
        open_window(world)
        return
    channel = network.channels[k]
    rewind(world.clocks[k], time)
    if not _survives_thinning(world, k):
        open_window(world)  # A miss suggests that the bounds have become loose.
        return
    fire(world, k)
    ledger.spell -= 1
    for e in range(channel.effects, channel.effects_end):
        level = network.effects[e].level
        world.low[level] = world.high[level] = world.values[level]
    bound(network.slices[channel.steps : channel.steps_end], world.low, world.high)
    for a in range(channel.affected, channel.affected_end):
        if not _follow_bound(world, np.int64(network.affected[a])):
            open_window(world)
            return


@inline
def _survives_thinning(world: World, k: int) -> bool:
    rate = world.network.channels[k].rate
    level = _draw_for_event(world.clocks[k], _THINNING) * world.high[rate]
    if level > world.low[rate]:
        _evaluate_now(world)
        return bool(level < world.values[rate])
    return True


@inline
def _evaluate_now(world: World) -> None:
    world.values[world.switches.time] = world.ledger[0].now
    evaluate(world.network.code, world.values)


@compiled
def _follow_bound(world: World, k: int) -> bool:
    """Run a clock at its channel's bound. False if the window gives it none."""
    channel = world.network.channels[k]
    size, most = pool(world, channel, world.people), world.high[channel.rate]
    if size > 0 and not -ROUNDING <= most < math.inf:
        return False
    set_speed(world.clocks[k], most * size if size > 0 and most > 0 else 0.0, world.ledger[0].now)
    return True


@compiled
def bound_rates(world: World, start: float, end: float) -> None:
    """Find each rate's range over a span of time, at the present levels."""
    copy_inputs(world, world.low)
    copy_inputs(world, world.high)
    world.low[world.switches.time], world.high[world.switches.time] = start, end
    bound(world.network.code, world.low, world.high)


@compiled
def open_window(world: World) -> None:
    """Choose how far ahead to bound the rates: as far as wastes about one event."""
    network, ledger = world.network, world.ledger[0]
    now, width = ledger.now, min(2 * ledger.width, _WIDEST)
    narrowest = _NARROWEST * max(1.0, abs(now))
    _evaluate_now(world)
    for k in range(len(network.channels)):
        channel = network.channels[k]
        propensity(world, k, world.values[channel.rate], pool(world, channel, world.people))
    while True:
        bound_rates(world, now, now + width)
        if _waste(world) * width <= 1:
            break
        if width <= narrowest:  # A jump or a pole: hold the rates for this instant.
            bound_rates(world, now, now)
            width = narrowest
            break
        width /= 2
    ledger.window_start, ledger.window_end, ledger.width = now, now + width, width
    for k in range(len(network.channels)):
        _follow_bound(world, k)


@inline
def _waste(world: World) -> float:
    """The most events that thinning could throw away in a unit of time."""
    waste = 0.0
    for channel in world.network.channels:
        size = pool(world, channel, world.people)
        if size > 0:
            least, most = world.low[channel.rate], world.high[channel.rate]
            waste += size * (most - least + _SCRUTINY * max(-least - ROUNDING, 0.0))
    return waste


@compiled
def refresh_clocks(world: World) -> None:
    """Bring every clock up to date after a measure, a dose or a leap."""
    network, ledger = world.network, world.ledger[0]
    if not network.varies_in_time:
        evaluate(network.code, world.values)
        for k in range(len(network.channels)):
            channel = network.channels[k]
            size = pool(world, channel, world.people)
            speed = propensity(world, k, world.values[channel.rate], size)
            set_speed(world.clocks[k], speed, ledger.now)
        return
    # The window stays, or a measure that changes nothing would change the thinning.
    is_bounded = ledger.now < ledger.window_end
    if is_bounded:
        bound_rates(world, ledger.window_start, ledger.window_end)
        for k in range(len(network.channels)):
            is_bounded &= _follow_bound(world, k)
    if not is_bounded:
        open_window(world)
