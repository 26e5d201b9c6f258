"""Rail lines: their trains and cars, and which train takes a person from town to town."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hayari.errors import InputError, quote, require_known
from hayari.population.places import Places
from hayari.scenario.schema.population import TRAIN, Line, Population

_LONGEST_WAIT = 60  # Minutes between trains in a city that is scaled right down.


class Rides(NamedTuple):
    car: NDArray[np.int32]
    board: NDArray[np.int32]
    alight: NDArray[np.int32]


@dataclass(frozen=True)
class _Service:
    """Trains leave both ends of a line at `first`, and then `every` minutes."""

    minutes: NDArray[np.int32]  # To each town from the first stop, or -1 if it has no stop.
    length: int
    first: int
    every: int
    trains: int  # In each direction.
    cars: int
    first_car: int

    def ride(self, origin: Any, destination: Any, ready: Any, seat: Any) -> Rides:
        """The next train after `ready`, or the last one of the day."""
        start, end = self.minutes[origin], self.minutes[destination]
        is_back = end < start
        passes = self.first + np.where(is_back, self.length - start, start)
        train = np.clip(-((passes - ready) // self.every), 0, self.trains - 1)
        car = self.first_car + (is_back * self.trains + train) * self.cars + seat * self.cars
        board = passes + train * self.every
        return Rides(car.astype(np.int32), board, board + abs(end - start))


class Railway:
    def __init__(self, spec: Population, places: Places) -> None:
        self.towns = list(spec.towns)
        # The table of loads has a column for each minute of each train's run.
        self.lines_of_columns = np.zeros(0, dtype=int)
        self.first_columns = np.zeros(0, dtype=int)  # By train,
        self.cars = np.zeros(0, dtype=int)  # as is this.
        self.services = [
            self._service(number, line, places) for number, line in enumerate(spec.lines.values())
        ]
        self.direct = np.full((len(self.towns), len(self.towns)), -1, dtype=np.int8)
        for number, service in reversed(list(enumerate(self.services))):
            self.direct[np.ix_(service.minutes >= 0, service.minutes >= 0)] = number

    def _service(self, number: int, line: Line, places: Places) -> _Service:
        minutes = np.full(len(self.towns), -1, dtype=np.int32)
        for stop, reached in zip(line.stops, np.cumsum([0, *line.minutes]), strict=True):
            require_known(stop, self.towns, "town", line.at("stops"))
            minutes[self.towns.index(stop)] = reached
        # A smaller city has shorter trains and then fewer, so that a car stays about as full.
        wanted = line.cars * places.spec.scale
        cars = max(1, min(round(wanted), 10_000))
        every = (
            line.every
            if wanted >= 1
            else max(line.every, min(_LONGEST_WAIT, round(line.every / wanted)))
        )
        length, first = sum(line.minutes), line.hours[0]
        trains = (line.hours[1] - first - length) // every + 1
        departures = np.tile(first + every * np.arange(trains), 2)
        columns = len(self.lines_of_columns) + (length + 1) * np.arange(2 * trains)
        self.first_columns = np.append(self.first_columns, columns)
        self.cars = np.append(self.cars, np.full(2 * trains, cars))
        self.lines_of_columns = np.append(
            self.lines_of_columns, np.full(2 * trains * (length + 1), number)
        )
        loads = np.repeat(columns - departures, cars)
        first_car = places.add(TRAIN, np.full(len(loads), number), loads=loads)
        return _Service(minutes, length, first, every, trains, cars, first_car)

    def ride(self, origin: Any, destination: Any, ready: Any, seat: Any, place: str) -> Rides:
        """`seat`, from 0 to 1, is how far along the train each person likes to be."""
        lines = self.direct[origin, destination]
        for lost in np.flatnonzero(lines < 0)[:1]:
            ends = " and ".join(quote(self.towns[end[lost]]) for end in (origin, destination))
            raise InputError(f"people travel between {ends}, but no line stops at both", place)
        rides = Rides(*(np.empty(len(origin), dtype=np.int32) for _ in Rides._fields))
        for number, service in enumerate(self.services):
            on = np.flatnonzero(lines == number)
            for whole, part in zip(
                rides, service.ride(origin[on], destination[on], ready[on], seat[on]), strict=True
            ):
                whole[on] = part
        return rides
