"""Visits packed into eight bytes, and filed twice: by person, and by place as rosters."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hayari.jit import Record, inline, kernel
from hayari.population.timetable import Leg

# `other` is the place in a person's list, and the person in a place's roster.
VISIT = np.dtype([("other", "i4"), ("packed", "u4")], align=True)


@inline
def start_of(visit: Record) -> int:
    return int(visit.packed & 2047)


@inline
def end_of(visit: Record) -> int:
    return int(visit.packed >> 11 & 2047)


@inline
def habit_of(visit: Record) -> int:
    return int(visit.packed >> 22 & 31)


@inline
def kind_of(visit: Record) -> int:
    return int(visit.packed >> 27)


def file_visits(
    legs: list[Leg], kinds: list[str], people: int, places: int
) -> tuple[NDArray[np.int32], NDArray[np.void], NDArray[np.int32], NDArray[np.void]]:
    """Where each person's visits start, the visits, where each roster starts, and the rosters.

    `legs` is emptied as it is filed, to free its memory.
    """
    by_person, by_place = np.zeros(people + 1, np.int32), np.zeros(places + 1, np.int32)
    for leg in legs:
        by_person[leg.people] += 1
        by_place[:-1] += np.bincount(leg.place, minlength=places).astype(np.int32)
    # Each list fills from its end, which leaves these at its start.
    by_person, by_place = by_person.cumsum(dtype=np.int32), by_place.cumsum(dtype=np.int32)
    visits, rosters = np.empty(by_person[-1], VISIT), np.empty(by_person[-1], VISIT)
    while legs:
        leg = legs.pop()
        labels = np.uint32(leg.habit << 22 | kinds.index(leg.kind) << 27)
        packed = leg.start.astype(np.uint32) | leg.end.astype(np.uint32) << np.uint32(11) | labels
        _file(leg.people, leg.place, packed, by_person, visits)
        _file(leg.place, leg.people, packed, by_place, rosters)
    return by_person, visits, by_place, rosters


@kernel
def _file(owners: Any, others: Any, packed: Any, ends: Any, visits: Any) -> None:
    for row in range(len(owners)):
        ends[owners[row]] -= 1
        visit = visits[ends[owners[row]]]
        visit.other, visit.packed = others[row], packed[row]
