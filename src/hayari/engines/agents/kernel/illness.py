"""Illness that changes behaviour: onset, bed rest, isolation, and the morning roll call."""

import math

from hayari.engines.agents.kernel.closures import registers_of
from hayari.engines.agents.kernel.whereabouts import is_during
from hayari.engines.agents.kernel.world import (
    ABSENT,
    GONE,
    ILLNESS,
    ISOLATED,
    ISOLATING,
    LEFT,
    LISTED,
    QUARANTINED,
    World,
)
from hayari.engines.draws import subkey, uniform
from hayari.jit import Record, compiled, inline, prefetch
from hayari.population.visits import habit_of, kind_of

_LOOK_AHEAD = 8


@compiled
def note_state(world: World, person: int, old: int, new: int) -> None:
    illness, people, now = world.illness, world.people, world.now.time
    state, status = world.disease.states[new], people.status[person]
    age = world.city.age_of_cell[world.city.people[person].cell]
    if state.has_symptoms and not world.disease.states[old].has_symptoms:
        people.absent_until[person] = max(
            people.absent_until[person], now + illness.minimum_absence[age]
        )
        _isolate(world, person, _draw_for(world, ISOLATING, person, state.strain))
    elif status.flags & ISOLATED and not _is_a_case(world, person):
        spell = world.isolation.isolated[person]
        spell.end = now if spell.end == math.inf else spell.end

    # One draw for the whole episode: who takes to bed in a mild state does so in a severe one.
    bit, chance = 1 << state.strain, illness.bed_chance[new, age]
    if chance > 0 and _draw_for(world, ILLNESS, person, state.strain) < chance:
        world.tally.counts[len(world.tally.counts) - 1] += not status.in_bed
        status.in_bed |= bit
        _list(world, person, 0 if illness.waits_for_roll_call else ABSENT)
    elif status.in_bed & bit:
        status.in_bed ^= bit
        if not (illness.waits_for_roll_call or status.in_bed or now < people.absent_until[person]):
            status.flags &= ~ABSENT


@inline
def _draw_for(world: World, purpose: int, person: int, strain: int) -> float:
    episode = world.people.track[person, strain].infections
    return uniform(subkey(subkey(world.now.key, purpose), (person * 4 + strain) * 65536 + episode))


@inline
def _is_a_case(world: World, person: int) -> bool:
    for strain in range(world.people.state.shape[1]):
        if world.people.state[person, strain] != LEFT:
            state = world.disease.states[world.people.state[person, strain]]
            if state.is_infectious or state.has_symptoms:
                return True
    return False


@inline
def _list(world: World, person: int, flags: int) -> None:
    status = world.people.status[person]
    if not status.flags & LISTED:
        world.people.listed[world.now.listed] = person
        world.now.listed += 1
    status.flags |= LISTED | flags


@inline
def _isolate(world: World, person: int, reluctance: float) -> None:
    """Of the measures in force that aim at this person, the one that started last applies."""
    isolation, who = world.isolation, world.city.people[person]
    chosen, latest = -1, -1e300
    for number in range(len(isolation.measures)):
        started = world.rates.values[world.switches.each[isolation.measures[number]].order]
        if started >= latest and isolation.targets[number, who.cell]:
            chosen, latest = number, started
    if chosen < 0:
        return
    rule = isolation.rules[chosen, world.city.age_of_cell[who.cell]]
    if reluctance >= rule.compliance:
        return
    start = world.now.time + rule.delay
    _confine(world, person, ISOLATED, isolation.isolated[person], start, start + rule.stay)
    isolation.isolated[person].leak = 1 - rule.effectiveness
    if rule.quarantine > 0:
        for housemate in range(who.home, who.home + who.home_size):
            _confine(
                world,
                housemate,
                QUARANTINED,
                isolation.quarantined[housemate],
                start,
                start + rule.quarantine,
            )


@inline
def _confine(world: World, person: int, flag: int, spell: Record, start: float, end: float) -> None:
    """A spell that is under way or still to come is extended."""
    if world.people.status[person].flags & flag and spell.end > world.now.time:
        start, end = min(start, spell.start), max(end, spell.end)
    spell.start, spell.end = start, end
    _list(world, person, flag)


@compiled
def call_the_roll(world: World) -> None:
    """Settle who is absent today, and count the days that illness and the measures cost."""
    people, now = world.people, world.now
    for place in range(len(world.closures.absent)):
        world.closures.absent[place] = 0
    due = registers_of(world, now.habits_today)
    for shut in range(1, len(world.closures.cancelled)):
        _count_lost(world, shut & due, world.closures.cancelled[shut])
    listed, now.listed, now.absent = now.listed, 0, 0
    for position in range(listed):
        if position + 2 * _LOOK_AHEAD < listed:
            prefetch(people.status, people.listed[position + 2 * _LOOK_AHEAD])
            prefetch(world.city.people, people.listed[position + 2 * _LOOK_AHEAD])
            prefetch(
                world.city.visits,
                world.city.people[people.listed[position + _LOOK_AHEAD]].first_visit,
            )
        person = people.listed[position]
        status = people.status[person]
        is_ill = status.in_bed > 0 or (
            status.flags & ABSENT and now.time < people.absent_until[person]
        )
        status.flags &= ~(ABSENT | LISTED)
        if status.flags & GONE:
            continue
        is_held = _is_held(world, status, ISOLATED, world.isolation.isolated, person)
        is_held |= _is_held(world, status, QUARANTINED, world.isolation.quarantined, person)
        if is_ill or status.flags & (ISOLATED | QUARANTINED):
            _list(world, person, ABSENT if is_ill else 0)
        if is_ill or is_held:
            now.absent += 1
            _mark_absent(world, person, due, bool(is_ill))


@inline
def _is_held(world: World, status: Record, flag: int, spells: Record, person: int) -> bool:
    if status.flags & flag and spells[person].end <= world.now.time:
        status.flags &= ~flag
    return bool(status.flags & flag) and is_during(world, spells[person])


@inline
def _mark_absent(world: World, person: int, due: int, is_ill: bool) -> None:
    """A person counts once in each place and once a day, however many lessons they miss."""
    city, own, kinds_marked = world.city, 0, 0
    for index in range(city.people[person].first_visit, city.people[person + 1].first_visit):
        visit = city.visits[index]
        habit = city.habits[habit_of(visit)]
        if habit.register and kind_of(visit) == habit.kind:
            own |= habit.register
            place = visit.other
            while len(world.closures.absent) and place >= 0:
                world.closures.absent[place] += not kinds_marked >> city.places[place].kind & 1
                kinds_marked |= 1 << city.places[place].kind
                place = city.places[place].parent
    missed = own & due
    if missed:
        shut = missed & registers_of(world, world.people.status[person].cancelled)
        totals = world.tally.totals[world.now.replicate]
        totals.absences += is_ill
        totals.open_absences += is_ill and shut != missed
        _count_lost(world, shut, -1)  # They would have missed the day with no closure too.
        _count_lost(world, missed, 0 if is_ill else 1)


@inline
def _count_lost(world: World, registers: int, days: int) -> None:
    totals = world.tally.totals[world.now.replicate]
    totals.teaching += days * (registers & world.city.teaching > 0)
    totals.working += days * (registers & world.city.working > 0)
