"""Put the rest of the day's contacts and moves into the queue."""

import math

from hayari.engines.agents.kernel.queue import clear_queue, file, new_event
from hayari.engines.agents.kernel.rates import time_of_reading
from hayari.engines.agents.kernel.reach import (
    first_drawn,
    is_from_outside,
    whom_it_reaches,
)
from hayari.engines.agents.kernel.whereabouts import means_to_go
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
from hayari.population.places import ALONE
from hayari.population.visits import end_of, habit_of, kind_of, start_of
from hayari.scenario.schema.base import MINUTES_A_DAY

_LOOK_AHEAD = 16


@compiled
def plan_day(world: World) -> None:
    _drop_closed_cases(world)
    load = float(world.now.cases)
    for route in range(world.disease.first_outside_route, len(world.disease.routes)):
        load += _outside_bound(world, route) * world.calendar.day * len(world.people.status)
    clear_queue(world, load)
    _plan_cases(world, 0, world.now.cases)
    for route in range(world.disease.first_outside_route, len(world.disease.routes)):
        _plan_outside(world, route)
    _plan_cases(world, 0, 0)


@inline
def plan_case(world: World, index: int) -> None:
    if _has_plans(world, world.people.cases[index]):
        _plan_cases(world, index, index + 1)


@inline
def _has_plans(world: World, case: Record) -> bool:
    state, end = world.disease.states[case.state], world.now.day_end
    is_due = time_of_reading(world.rates.clocks[case.state, case.ages], case.due) <= end
    return bool((state.last_route > state.first_route) | is_due | (case.ends <= end))


@compiled
def _plan_cases(world: World, first: int, last: int) -> None:
    """Events are filed a little after they are made, when what they read has been fetched."""
    now, cases = world.now, world.people.cases
    for index in range(first, last + 1):
        if index + _LOOK_AHEAD < last:
            later = cases[index + _LOOK_AHEAD]
            state = world.disease.states[later.state]
            fetch_visits(world, later.first_visit * state.is_infectious)
        if index < last:
            _plan(world, index)
        while now.filed < now.events - _LOOK_AHEAD * (index < last):
            if now.filed + _LOOK_AHEAD // 2 < now.events:
                _fetch_target(world, world.queue.events[now.filed + _LOOK_AHEAD // 2])
            if _can_matter(world, world.queue.events[now.filed]):
                file(world, now.filed)
            now.filed += 1


@inline
def fetch_visits(world: World, first: int) -> None:
    """A person's visits seldom fit in one cache line."""
    prefetch(world.city.visits, first)
    prefetch(world.city.visits, first + 6)


@inline
def _fetch_target(world: World, event: Record) -> None:
    if event.what >= 0 and not is_from_outside(world, event):
        person = first_drawn(world, event)
        if event.place == AT_HOME:
            fetch_visits(world, world.city.people[person].first_visit)
        else:
            prefetch(world.people.state, person * world.people.state.shape[1])


@inline
def _can_matter(world: World, event: Record) -> bool:
    """Where all keep their timetables, whom a contact reaches is known now, and many are immune."""
    if event.what < 0 or is_from_outside(world, event):
        return True
    if world.is_disrupted:
        event.person = first_drawn(world, event)
        return True
    person = whom_it_reaches(world, event)
    if person < 0:
        return False
    event.person = person
    return _is_open(world, event.what, person)


@inline
def _is_open(world: World, route: int, person: int) -> bool:
    state = world.people.state[
        person, world.disease.states[world.disease.routes[route].victim].strain
    ]
    return bool(state != LEFT and world.disease.is_open_to[route, state])


@inline
def _drop_closed_cases(world: World) -> None:
    cases, track, now = world.people.cases, world.people.track, world.now
    for index in range(now.cases - 1, -1, -1):
        case = cases[index]
        if case.state == LEFT or not world.disease.states[case.state].is_active:
            if case.state != LEFT:
                closed = track[case.person, world.disease.states[case.state].strain]
                closed.case, closed.moves = 0, case.moves
            now.cases -= 1
            if index < now.cases:
                cases[index] = cases[now.cases]
                track[case.person, world.disease.states[case.state].strain].case = index + 1


@inline
def _plan(world: World, index: int) -> None:
    case, now = world.people.cases[index], world.now
    state = world.disease.states[case.state]
    time, what = time_of_reading(world.rates.clocks[case.state, case.ages], case.due), LEAVES
    if case.ends < time:
        time, what = case.ends, STAY_ENDS
    if case.protected_at < time:
        time, what = case.protected_at, VACCINE_WORKS
    if time <= now.day_end:
        event = new_event(world, max(time, now.time), what, index, case.stamp)
        event.person, event.first_visit = case.person, case.first_visit
    until = min(time, now.day_end)
    for route in range(state.first_route, state.last_route):
        key = subkey(now.meeting_key, case.person * len(world.disease.routes) + route)
        _plan_at_home(world, index, route, subkey(key, 0), until)
        for number in range(case.visits):
            visit = world.city.visits[case.first_visit + number]
            if means_to_go(world, case.person, habit_of(visit)) and kind_of(visit) != ALONE:
                _plan_visit(world, index, route, visit, subkey(key, number + 1), until)


@inline
def _gap(key: Key, room: float) -> float:
    """The area up to the next point of a unit Poisson process, or infinity if past `room`."""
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
        if world.now.time < time <= until:
            event = new_event(world, time, route, index, case.stamp)
            event.height, event.key, event.minute = area / width, subkey(key, 2), minute
            event.place, event.kind = AT_HOME, HOME_KIND
            housemate = case.home + below(event.key, case.home_size)
            prefetch(world.city.people, housemate)
            prefetch(world.people.state, housemate * world.people.state.shape[1])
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
            event = new_event(world, time, route, index, world.people.cases[index].stamp)
            event.height, event.key, event.minute = height, subkey(key, 2), minute
            event.place, event.kind, event.habit = visit.other, kind, habit_of(visit)
            prefetch(city.rosters, place.roster + below(event.key, place.size))
        key = subkey(key, 0)
        area += _gap(key, room - area)


@inline
def _outside_bound(world: World, route: int) -> float:
    most = 0.0
    for kind in range(world.rates.route_bound.shape[1]):
        most = max(most, world.rates.route_bound[route, kind])
    return most


@inline
def _plan_outside(world: World, route: int) -> None:
    """Infection from outside is one more process of points, each aimed at anyone."""
    now, most = world.now, _outside_bound(world, route)
    width = world.calendar.day * len(world.people.status)
    key = subkey(subkey(now.key, IMPORTING), now.day * len(world.disease.routes) + route)
    area = exponential(key)
    while area < width * most and not now.outcome:
        time, minute = _time_in(world, key, 0, MINUTES_A_DAY)
        person = below(subkey(key, 2), len(world.people.status))
        if now.time < time <= now.day_end and _is_open(world, route, person):
            event = new_event(world, time, route, 0, 0)
            event.person = person
            event.height, event.minute = area / width, minute
        key = subkey(key, 0)
        area += exponential(key)
