"""Turn the timetable's habits into visits: who is in which place, from when to when.

A person's times are drawn once and kept, like their train and their car. Only whether they go on a
given day is left to chance. So a roster alone says who is present, with no look at the people.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hayari.errors import InputError, quote, require_known
from hayari.population.places import Ids, Places, enclosing
from hayari.population.rail import Railway, Rides
from hayari.population.traits import Traits
from hayari.scenario.schema.base import MINUTES_A_DAY
from hayari.scenario.schema.population import TRAIN, Activity, Detour

_TOLERATED_LOSS = 0.02


@dataclass(frozen=True)
class Habit:
    """An activity of the timetable, or the detour made when its place is closed."""

    spec: Activity
    kind: str
    chance: float
    replaces: int = -1


class Leg(NamedTuple):
    """One part of a habit, for many people."""

    habit: int
    kind: str
    people: Ids
    place: Ids
    start: NDArray[np.int16]
    end: NDArray[np.int16]


class _Trips(NamedTuple):
    """Minutes of the day: out of the house, at the place, away from it, and home again."""

    out: NDArray[Any]
    arrive: NDArray[Any]
    depart: NDArray[Any]
    back: NDArray[Any]
    there: Rides
    home: Rides


def choose_people(
    traits: Traits, rng: np.random.Generator
) -> tuple[list[Ids], dict[str, NDArray[np.bool_]]]:
    """Who has each activity, and who uses each kind of place."""
    spec = traits.spec
    people, users = [], dict[str, NDArray[np.bool_]]()
    for activity in spec.timetable.values():
        chosen = traits.matches(activity.who)
        if activity.share < 1:
            chosen &= rng.random(len(chosen), dtype=np.float32) < activity.share
        people.append(np.flatnonzero(chosen).astype(np.int32))
        destinations: list[Activity | Detour | None] = [activity, activity.if_closed]
        for going in filter(None, destinations):
            require_known(going.place, spec.places, "kind of place", going.at("place"))
            for kind in enclosing(spec, going.place):
                users[kind] = users[kind] | chosen if kind in users else chosen
        for kind in set(activity.breaks) - set(enclosing(spec, activity.place)[1:]):
            cause = f"{quote(activity.place)} is not within a place of the kind {quote(kind)}"
            raise InputError(cause, activity.at("breaks"))
    return people, users


class Timetable:
    def __init__(
        self, traits: Traits, places: Places, railway: Railway, rng: np.random.Generator
    ) -> None:
        self.traits, self.places, self.railway, self.rng = traits, places, railway, rng
        self.place_towns = places.table()["town"]
        self.habits: list[Habit] = []
        self.legs: list[Leg] = []
        self.warnings: list[str] = []
        self._busy: list[tuple[frozenset[int], Ids, NDArray[np.int16], NDArray[np.int16]]] = []

    def add(self, activity: Activity, people: Ids) -> None:
        place = self.places.of(activity.place, people)
        origin, destination = self.traits.town[people], self.place_towns[place]
        # With no railway, moving between towns takes no time and meets nobody.
        riders = np.flatnonzero((origin != destination) & bool(self.railway.services))
        trips, fits = self._fit_in(activity, people, riders, origin[riders], destination[riders])
        if len(people) and (lost := 1 - fits.mean()) > _TOLERATED_LOSS:
            self.warnings.append(
                f"{activity.at()}: {lost:.0%} of its people do not go, as it clashes with an "
                "earlier activity, the trains or midnight."
            )
        out, back = (minutes[fits].astype(np.int16) for minutes in (trips.out, trips.back))
        self._busy.append((activity.days, people[fits], out, back))

        habit = len(self.habits)
        self.habits.append(Habit(activity, activity.place, activity.chance))
        for rides in (trips.there, trips.home):
            self._add_leg(habit, TRAIN, people[riders], *rides, fits[riders])
        self.traits.train[people[riders][fits[riders]]] = True
        since = trips.arrive
        for kind, (start, end) in sorted(activity.breaks.items(), key=lambda item: item[1]):
            start, end = np.clip(start, since, trips.depart), np.clip(end, since, trips.depart)
            self._add_leg(habit, activity.place, people, place, since, start, fits)
            self._add_leg(habit, kind, people, self.places.of(kind, people), start, end, fits)
            since = end
        self._add_leg(habit, activity.place, people, place, since, trips.depart, fits)
        if detour := activity.if_closed:
            self.habits.append(
                Habit(activity, detour.place, activity.chance * detour.chance, habit)
            )
            instead = self.places.of(detour.place, people)
            self._add_leg(
                habit + 1, detour.place, people, instead, trips.arrive, trips.depart, fits
            )

    def _fit_in(
        self, activity: Activity, people: Ids, riders: Any, origin: Any, destination: Any
    ) -> tuple[_Trips, NDArray[np.bool_]]:
        """Draw each trip. One that clashes with an earlier activity waits for that to end."""
        leave = self._draw(activity.leave, len(people))
        ending = self._draw(activity.until or activity.minutes or (0, 0), len(people))
        seats = self.rng.random((2, len(riders)))
        earlier = [self._spans(people, *busy[1:]) for busy in self._busy if busy[0] & activity.days]
        for _ in range(len(earlier) + 1):
            there = self.railway.ride(origin, destination, leave[riders], seats[0], activity.at())
            out, arrive = leave.copy(), leave.copy()
            out[riders], arrive[riders] = there.board, there.alight
            depart = np.minimum(ending + (arrive if activity.minutes else 0), MINUTES_A_DAY)
            home = self.railway.ride(destination, origin, depart[riders], seats[1], activity.at())
            back = depart.copy()
            depart[riders], back[riders] = home.board, home.alight
            clashes = np.zeros(len(people), dtype=bool)
            for start, end in earlier:
                clash = (out < end) & (start < back)
                leave[clash] = np.maximum(leave, end)[clash]
                clashes |= clash
            if not clashes.any():
                break
        return _Trips(out, arrive, depart, back, there, home), ~clashes & (arrive < depart)

    def _draw(self, window: tuple[int, int], count: int) -> NDArray[np.int32]:
        return self.rng.integers(*window, size=count, dtype=np.int32, endpoint=True)

    def _spans(self, people: Ids, busy: Ids, *times: NDArray[np.int16]) -> list[NDArray[np.int16]]:
        """The `times` of those who are `busy`, for each of `people`; 0 for the others."""
        everyone = np.zeros((len(times), len(self.traits.age)), dtype=np.int16)
        everyone[:, busy] = times
        return list(everyone[:, people])

    def _add_leg(
        self, habit: int, kind: str, people: Ids, place: Ids, start: Any, end: Any, fits: Any
    ) -> None:
        if (kept := fits & (start < end)).any():
            times = (minutes[kept].astype(np.int16) for minutes in (start, end))
            self.legs.append(Leg(habit, kind, people[kept], place[kept], *times))
