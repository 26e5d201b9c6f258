"""Carry out a contact: find whom it reaches, and whether it infects them."""


from hayari.engines.agents.kernel.cases import move
from hayari.engines.agents.kernel.rates import fail, update_values
from hayari.engines.agents.kernel.whereabouts import (
    is_closed,
    is_during,
    is_free_to_go,
    is_on,
    place_among,
    place_at,
)
from hayari.engines.agents.kernel.world import (
    AT_HOME,
    BAD_ROUTE_RATE,
    DOSED,
    HOME_KIND,
    IN_BED,
    ISOLATED,
    LINE_LIST_FULL,
    NOWHERE,
    PROTECTED,
    World,
)
from hayari.engines.draws import below, subkey
from hayari.jit import Record, inline, prefetch

EARLY_SHARE = 0.02  # The realised reproduction number is that of the cases before this many.


@inline
def warm(world: World, event: Record) -> None:
    """Start to load what `event` will most likely read. The cost of a run is its cache misses."""
    if event.case < 0:
        return
    case, strains = world.people.cases[event.case], world.people.state.shape[1]
    person = case.person
    if event.what < 0:
        prefetch(world.city.visits, case.first_visit)
    elif event.place == AT_HOME:
        person = case.home + below(event.key, case.home_size)
        prefetch(world.city.visits, case.first_visit)
    else:
        place = world.city.places[event.place]
        person = world.city.rosters[place.roster + below(event.key, place.size)].other
    prefetch(world.people.state, person * strains)
    prefetch(world.people.track, person * strains)
    prefetch(world.people.status, person)
    prefetch(world.city.people, person)


@inline
def whom_it_reaches(world: World, event: Record) -> int:
    """Someone else who is with the source, or -1.

    A frequency-dependent contact draws from the roster until it finds someone present, who may be
    the source. A density-dependent one left at a rate for the whole roster, and draws once.
    """
    case, key, minute = world.people.cases[event.case], event.key, event.minute
    source, draws_once = case.person, world.disease.routes[event.what].is_dense
    if event.place == AT_HOME:
        last = case.first_visit + case.visits
        if (
            world.is_disrupted
            and place_among(world, source, case.first_visit, last, minute) != AT_HOME
        ):
            return -1
        while True:
            person = case.home + below(key, case.home_size)
            if person == source:
                return -1
            if place_at(world, person, minute) == AT_HOME:
                return int(person)
            if draws_once:
                return -1
            key = subkey(key, 0)
    if is_closed(world, event.place) or not is_free_to_go(world, source, event.habit):
        return -1
    place = world.city.places[event.place]
    while True:
        visit = world.city.rosters[place.roster + below(key, place.size)]
        if is_on(world, visit.other, visit, minute):
            return -1 if visit.other == source else int(visit.other)
        if draws_once:
            return -1
        key = subkey(key, 0)


@inline
def whom_outside_reaches(world: World, event: Record) -> int:
    """Anyone, or -1. It notes where they are in `event`."""
    person = below(event.key, len(world.people.status))
    event.place = place_at(world, person, event.minute)
    if event.place == NOWHERE or (event.place >= 0 and is_closed(world, event.place)):
        return -1
    if event.place >= 0:
        event.kind = world.city.places[event.place].kind
    else:
        event.kind = world.illness.bed_kind if event.place == IN_BED else HOME_KIND
    return person


@inline
def expose(world: World, event: Record, person: int) -> int:
    """Infect `person` if the event's height is below their hazard. Returns a case to plan, or -1."""
    route = world.disease.routes[event.what]
    strain = world.disease.states[route.victim].strain
    if world.people.state[person, strain] != route.victim:
        return -1
    update_values(world)
    cell, status = world.city.people[person].cell, world.people.status[person]
    rate = world.rates.values[
        world.disease.route_rates[event.what, event.kind, world.disease.ages_of_cell[cell]]
    ]
    if not rate >= 0:
        fail(world, BAD_ROUTE_RATE, event.what, rate)
    if status.flags & PROTECTED and world.people.protected_from[person] <= event.time:
        rate *= world.campaigns.effects[
            status.campaign, world.city.age_of_cell[cell], strain
        ].susceptibility
    if status.has_had & ~(1 << strain):
        rate *= 1 - world.disease.cross_immunity[strain]
    if event.case >= 0 and len(world.isolation.measures):
        source = world.people.cases[event.case].person
        if world.people.status[source].flags & ISOLATED and is_during(
            world, world.isolation.isolated[source]
        ):
            rate *= world.isolation.isolated[source].leak
    if event.height >= rate:
        return -1

    _record(world, event, person)
    is_early = count_infection(world, person, strain, event.case >= 0 and event.place == AT_HOME)
    index = move(world, person, route.victim, route.target)
    start_generation(world, index, is_early)
    return index


@inline
def count_infection(world: World, person: int, strain: int, at_home: bool) -> bool:
    """Count a new case, and say whether it is an early one."""
    people, who, totals = (
        world.people,
        world.city.people[person],
        world.tally.totals[world.now.replicate],
    )
    if world.city.has_households and not people.track[person, strain].infections:
        earlier = 0
        for housemate in range(who.home, who.home + who.home_size):
            earlier |= people.track[housemate, strain].infections
        totals.housemates += 0 if earlier else who.home_size - 1
        totals.home_cases += at_home and earlier > 0
    people.track[person, strain].infections += 1
    people.status[person].has_had |= 1 << strain
    world.tally.by_cell[world.now.replicate, who.cell, people.status[person].flags & DOSED] += 1
    totals.infections += 1
    return bool(totals.infections - 1 < EARLY_SHARE * len(people.status))


@inline
def start_generation(world: World, index: int, is_early: bool) -> None:
    world.tally.totals[world.now.replicate].early_cases += is_early
    if index >= 0:
        world.people.cases[index].infected_at = world.now.time
        world.people.cases[index].is_early = is_early


@inline
def _record(world: World, event: Record, person: int) -> None:
    tally, now, source = world.tally, world.now, -1
    counter = world.disease.routes[event.what].counter
    tally.counts[counter] += 1
    tally.by_kind[now.replicate, event.kind] += 1
    if event.case >= 0:
        case, totals = world.people.cases[event.case], tally.totals[now.replicate]
        source = case.person
        totals.early_offspring += case.is_early
        if case.infected_at <= event.time:  # Not when it is NaN.
            totals.generations += 1
            totals.generation_time += event.time - case.infected_at
    if now.logged < len(tally.line_list):
        row = tally.line_list[now.logged]
        row.time, row.person, row.source = event.time, person, source
        row.place, row.kind, row.counter = event.place, event.kind, counter
        now.logged += 1
    elif len(tally.line_list):
        now.outcome = LINE_LIST_FULL
