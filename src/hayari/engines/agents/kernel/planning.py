"""Put the rest of the day's contacts and moves into the queue."""

import math

from hayari.engines.agents.kernel.queue import clear_queue, schedule
from hayari.engines.agents.kernel.rates import time_of_reading
from hayari.engines.agents.kernel.whereabouts import means_to_go, place_among
from hayari.engines.agents.kernel.world import (
    AT_HOME,
    HOME_KIND,
    IMPORTING,
    LEAVES,
    LEFT,
    STAY_ENDS,
    VACCINE_WORKS,
    World,
)
from hayari.engines.draws import Key, below, exponential, subkey, uniform
from hayari.jit import Record, compiled, inline, prefetch
from hayari.population.visits import end_of, habit_of, kind_of, start_of
from hayari.scenario.schema.base import MINUTES_A_DAY

_LOOK_AHEAD = 12


@compiled
def plan_day(world: World) -> None:
    _drop_closed_cases(world)
    clear_queue(world)
    cases = world.people.cases
    for index in range(world.now.cases):
        if index + _LOOK_AHEAD < world.now.cases:
            prefetch(world.city.visits, cases[index + _LOOK_AHEAD].first_visit)
        plan_case(world, index)
    for route in range(world.disease.first_outside_route, len(world.disease.routes)):
        _plan_outside(world, route)


@inline
def _drop_closed_cases(world: World) -> None:
    cases, track, now = world.people.cases, world.people.track, world.now
    for index in range(now.cases - 1, -1, -1):
        case = cases[index]
        if case.state == LEFT or not world.disease.states[case.state].is_active:
            if case.state != LEFT:
                track[case.person, world.disease.states[case.state].strain].case = 0
            now.cases -= 1
            if index < now.cases:
                cases[index] = cases[now.cases]
                track[case.person, world.disease.states[case.state].strain].case = index + 1


@compiled
def plan_case(world: World, index: int) -> None:
    case, now = world.people.cases[index], world.now
    state = world.disease.states[case.state]
    time, what = time_of_reading(world.rates.clocks[case.state, case.ages], case.due), LEAVES
    if case.ends < time:
        time, what = case.ends, STAY_ENDS
    if case.protected_at < time:
        time, what = case.protected_at, VACCINE_WORKS
    if time <= now.day_end:
        schedule(world, max(time, now.time), what, index, case.stamp)
    until = min(time, now.day_end)
    for route in range(state.first_route, state.last_route):
        key = subkey(now.meeting_key, case.person * len(world.disease.routes) + route)
        _plan_at_home(world, index, route, subkey(key, 0), until)
        for number in range(case.visits):
            visit = world.city.visits[case.first_visit + number]
            if means_to_go(world, case.person, habit_of(visit)):
                _plan_visit(world, index, route, visit, subkey(key, number + 1), until)


@inline
def _gap(key: Key, room: float) -> float:
    """The area up to the next point of a unit Poisson process, or infinity if surely over `room`."""
    chance = uniform(key)
    return math.inf if chance >= room else -math.log(1 - chance)  # The gap exceeds `chance`.


@inline
def _time_in(world: World, key: Key, start: int, end: int) -> tuple[float, int]:
    """A moment between two minutes of today: its time, and its minute."""
    minutes = uniform(subkey(key, 1)) * (end - start)
    time = world.now.midnight + (start + minutes) * (world.calendar.day / MINUTES_A_DAY)
    return time, start + int(minutes)


@inline
def _plan_at_home(world: World, index: int, route: int, key: Key, until: float) -> None:
    """Points over the whole day. Those at which the person turns out to be away are void."""
    case = world.people.cases[index]
    if case.home_size == 1:
        return
    width = world.calendar.day * (case.home_size if world.disease.routes[route].is_dense else 1)
    room = width * world.rates.route_bound[route, HOME_KIND]
    area = _gap(key, room)
    while area < room and not world.now.outcome:
        time, minute = _time_in(world, key, 0, MINUTES_A_DAY)
        last = case.first_visit + case.visits
        if world.now.time < time <= until and (
            world.is_disrupted
            or place_among(world, case.person, case.first_visit, last, minute) == AT_HOME
        ):
            event = schedule(world, time, route, index, case.stamp)
            event.height, event.key, event.minute = area / width, subkey(key, 2), minute
            event.place, event.kind = AT_HOME, HOME_KIND
        key = subkey(key, 0)
        area += _gap(key, room - area)


@inline
def _plan_visit(
    world: World, index: int, route: int, visit: Record, key: Key, until: float
) -> None:
    city, kind, start, end = world.city, kind_of(visit), start_of(visit), end_of(visit)
    width = (end - start) * (world.calendar.day / MINUTES_A_DAY)
    if world.disease.routes[route].is_dense:
        width *= city.places[visit.other].size
    most_crowding = city.most_crowding[visit.other] if kind == city.train_kind else 1.0
    room = width * most_crowding * world.rates.route_bound[route, kind]
    area = _gap(key, room)
    while area < room and not world.now.outcome:
        time, minute = _time_in(world, key, start, end)
        if world.now.time < time <= until:
            place, height = city.places[visit.other], area / width
            if kind == city.train_kind:
                height /= city.crowding[world.calendar.weekday[world.now.day], place.loads + minute]
            event = schedule(world, time, route, index, world.people.cases[index].stamp)
            event.height, event.key, event.minute = height, subkey(key, 2), minute
            event.place, event.kind, event.habit = visit.other, kind, habit_of(visit)
            prefetch(city.rosters, place.roster + below(event.key, place.size))
        key = subkey(key, 0)
        area += _gap(key, room - area)


@inline
def _plan_outside(world: World, route: int) -> None:
    """Infection from outside is one more process of points, each aimed at anyone."""
    now, most = world.now, 0.0
    for kind in range(world.rates.route_bound.shape[1]):
        most = max(most, world.rates.route_bound[route, kind])
    width = world.calendar.day * len(world.people.status)
    key = subkey(subkey(now.key, IMPORTING), now.day * len(world.disease.routes) + route)
    area = exponential(key)
    while area < width * most and not now.outcome:
        time, minute = _time_in(world, key, 0, MINUTES_A_DAY)
        if now.time < time <= now.day_end:
            event = schedule(world, time, route, -1, 0)
            event.height, event.key, event.minute = area / width, subkey(key, 2), minute
        key = subkey(key, 0)
        area += exponential(key)
