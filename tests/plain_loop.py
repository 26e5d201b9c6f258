"""The definition that the agent engine must match: every person, every minute, with no tricks.

It shares nothing with the engine but the built population. Each person has a unit-exponential
budget for each strain, and moves on when their hazard has used it up.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numba
import numpy as np

S, E, I, R = range(4)  # noqa: E741
MINUTES = 1440
NEVER = np.inf


class Setup(NamedTuple):
    days: int
    seeds: int  # latent with each strain
    latent: float
    infectious: float
    strength: tuple  # of each strain
    frequency: tuple  # by kind of place, times I / N
    density: tuple  # by kind of place, times I
    outside: tuple  # by kind of place
    crowding: float = 0.0  # trains transmit 1 + this times the load
    cross_immunity: float = 0.0
    # From `change_at`, transmission and the infectious period are multiplied by these.
    change_at: float = NEVER
    transmission_factor: float = 1.0
    period_factor: float = 1.0
    # A share of everyone is dosed over `rollout` days.
    coverage: float = 0.0
    rollout: float = 1.0
    take: float = 1.0
    vaccine_delay: float = 0.0
    susceptibility: float = 1.0
    shortening: float = 1.0
    # Those in bed at the roll call stay at home for the day.
    bed_chance: float = 0.0
    roll_call: int = 7 * 60
    minimum_absence: float = 0.0
    # A class closes from the next day when this many are absent.
    threshold: float = NEVER
    closed_days: int = 0
    # Trains stop between these days, and their riders stay at home.
    trains_stop: tuple = (NEVER, NEVER)
    isolation_delay: float = 0.0
    compliance: float = 0.0
    effectiveness: float = 0.0
    quarantine: float = 0.0


class Town(NamedTuple):
    """Homes are places too, numbered after the others."""

    home: np.ndarray
    kind: np.ndarray
    first_visit: np.ndarray
    visits: np.ndarray  # place, start, end, habit
    is_due: np.ndarray  # by habit and weekday
    chance: np.ndarray
    load: np.ndarray  # by weekday, place and minute
    class_of: np.ndarray  # -1 for those who are no pupils
    rides: np.ndarray  # by person and habit
    lessons: int  # the habit that a class closure cancels; the next is where pupils go instead


def describe(city):
    places, packed = len(city.places), city.visits["packed"].astype(np.int64)
    visits = np.column_stack(
        [city.visits["other"], packed % 2048, packed // 2048 % 2048, packed // 2**22 % 32]
    )
    owner = np.repeat(np.arange(city.size), np.diff(city.people["first_visit"]))
    kind = np.append(city.places["kind"], np.zeros(city.size, int))
    is_due = np.array([[day in habit.spec.days for day in range(7)] for habit in city.habits])
    in_class, on_train = (
        kind[visits[:, 0]] == city.spec.kinds.index(k) for k in ("class", "train")
    )
    class_of, rides = np.full(city.size, -1), np.zeros((city.size, len(city.habits)), bool)
    class_of[owner[in_class]] = visits[in_class, 0]
    rides[owner[on_train], visits[on_train, 3]] = True
    load = np.zeros((7, len(kind), MINUTES))
    for car, start, end, habit in visits[on_train]:  # The test's trains have one car.
        load[is_due[habit], car, start:end] += 1
    return Town(
        places + city.people["home"][:-1],
        kind,
        city.people["first_visit"].copy(),
        visits,
        is_due,
        np.array([habit.chance for habit in city.habits]),
        load / load.max(),
        class_of,
        rides,
        lessons=int(visits[in_class][0, 3]),
    )


@numba.njit(nogil=True, cache=True)
def one_run(town, setup, rng):
    """Infections by kind of place, then the sum of their times, pupil-days absent, and closures."""
    people, strains, kinds = len(town.home), len(setup.strength), len(setup.frequency)
    result = np.zeros(kinds + 3)
    state = np.zeros((people, strains), np.int64)
    budget = rng.exponential(1.0, (people, strains))
    for strain in range(strains):
        state[rng.permutation(people)[: setup.seeds], strain] = E
    protected_from = np.full(people, NEVER)
    doses = round(setup.coverage * people)
    for rank, person in enumerate(rng.permutation(people)[:doses]):
        if rng.random() < setup.take:
            dosed = (rank + 0.5) * setup.rollout / doses
            protected_from[person] = dosed + rng.exponential(setup.vaccine_delay)
    in_bed, absent = np.zeros((people, strains), np.bool_), np.zeros(people, np.bool_)
    absent_until, isolated_from = np.zeros(people), np.full(people, NEVER)
    quarantined = np.zeros((people, 2))
    closed = np.zeros((len(town.kind), 2))
    where = np.zeros(people, np.int64)
    present, infectious = np.zeros(len(town.kind)), np.zeros((len(town.kind), strains))

    for day in range(setup.days):
        goes = (rng.random((people, len(town.chance))) < town.chance) & town.is_due[:, day % 7]
        for person in range(people):
            own = town.class_of[person]
            is_closed = own >= 0 and closed[own, 0] <= day < closed[own, 1]
            is_stranded = town.rides[person] & (setup.trains_stop[0] <= day < setup.trains_stop[1])
            goes[person] &= ~is_stranded
            goes[person, town.lessons if is_closed else town.lessons + 1] = False

        for minute in range(MINUTES):
            now = day + (minute + 0.5) / MINUTES
            if minute == setup.roll_call:
                away = np.zeros(len(town.kind))
                for person in range(people):
                    absent[person] = in_bed[person].any() or (
                        absent[person] and now < absent_until[person]
                    )
                    is_held = (
                        isolated_from[person] <= now
                        or quarantined[person, 0] <= now < quarantined[person, 1]
                    )
                    if town.class_of[person] >= 0 and town.is_due[town.lessons, day % 7]:
                        away[town.class_of[person]] += absent[person] or is_held
                        result[kinds + 1] += absent[person]
                for place in np.flatnonzero((away >= setup.threshold) & (closed[:, 1] <= day)):
                    closed[place] = day + 1, day + 1 + setup.closed_days
                    result[kinds + 2] += day + 1 < setup.days

            for person in range(people):
                place = town.home[person]
                if not (absent[person] or quarantined[person, 0] <= now < quarantined[person, 1]):
                    for visit in range(town.first_visit[person], town.first_visit[person + 1]):
                        if (
                            town.visits[visit, 1] <= minute < town.visits[visit, 2]
                            and goes[person, town.visits[visit, 3]]
                        ):
                            place = town.visits[visit, 0]
                where[person] = place
                present[place] += 1
                for strain in range(strains):
                    if state[person, strain] == I:
                        infectious[place, strain] += 1 - setup.effectiveness * (
                            isolated_from[person] <= now
                        )

            for person in range(people):
                place, is_protected = where[person], protected_from[person] <= now
                kind = town.kind[place]
                for strain in range(strains):
                    hazard = 0.0
                    if state[person, strain] == S:
                        if infectious[place, strain]:
                            each = setup.frequency[kind] / present[place] + setup.density[kind]
                            hazard = (
                                each
                                * infectious[place, strain]
                                * (1 + setup.crowding * town.load[day % 7, place, minute])
                            )
                        hazard = (hazard + setup.outside[kind]) * setup.strength[strain]
                        hazard *= setup.transmission_factor if now >= setup.change_at else 1
                        hazard *= setup.susceptibility if is_protected else 1
                        if strains == 2 and state[person, 1 - strain] != S:
                            hazard *= 1 - setup.cross_immunity
                    elif state[person, strain] == E:
                        hazard = 1 / setup.latent
                    elif state[person, strain] == I:
                        hazard = 1 / setup.infectious / (setup.shortening if is_protected else 1)
                        hazard /= setup.period_factor if now >= setup.change_at else 1
                    budget[person, strain] -= hazard / MINUTES
                    if budget[person, strain] > 0:
                        continue

                    state[person, strain] += 1
                    budget[person, strain] = rng.exponential(1.0)
                    if state[person, strain] == E:
                        result[kind] += 1
                        result[kinds] += now
                    elif state[person, strain] == I:
                        in_bed[person, strain] = rng.random() < setup.bed_chance
                        absent_until[person] = now + setup.minimum_absence
                        if rng.random() < setup.compliance:
                            start = now + setup.isolation_delay
                            isolated_from[person] = min(isolated_from[person], start)
                            for other in np.flatnonzero(town.home == town.home[person]):
                                first = (
                                    quarantined[other, 0] if quarantined[other, 1] > now else start
                                )
                                quarantined[other] = first, start + setup.quarantine
                    else:
                        in_bed[person, strain] = False
                        if not (state[person] == I).any():
                            isolated_from[person] = NEVER
            for place in where:
                present[place] = 0
                for strain in range(strains):
                    infectious[place, strain] = 0
    return result


def many_runs(city, setup, count):
    town = describe(city)
    with ThreadPoolExecutor(2) as pool:
        return np.array(
            list(pool.map(lambda n: one_run(town, setup, np.random.default_rng(n)), range(count)))
        )
