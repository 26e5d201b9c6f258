"""A policy's closures as the kernel's tables: what closes together, and on whose absences."""

import math
from collections.abc import Iterator

import numpy as np

from hayari.engines.agents.kernel import world
from hayari.engines.agents.kernel.closures import NEVER
from hayari.errors import InputError, quote, require_known
from hayari.model.model import Model
from hayari.model.policies import Policy
from hayari.population.build import City
from hayari.population.places import enclosing
from hayari.scenario.expression import Formula
from hayari.scenario.schema.measures import Close
from hayari.scenario.schema.population import STATION, TRAIN

TOWN, CITY = "town", "city"


def closure_tables(model: Model, city: City, policy: Policy) -> world.Closures:
    blocks, listed = [np.zeros(0, world.UNIT)], [np.zeros(0, np.int32)]
    for measure, spec in enumerate(m.spec for m in policy.measures):
        if isinstance(spec, Close):
            for kinds, watch in _parts(city, spec):
                units, places = _units(model, city, spec, kinds, watch)
                units["measure"] = measure
                for field in ("first_watched", "last_watched", "first_closed", "last_closed"):
                    units[field] += sum(map(len, listed))
                blocks.append(units)
                listed.append(places)
    units = np.concatenate(blocks, dtype=world.UNIT)
    closes = len(blocks) > 1
    return world.Closures(
        units[np.argsort(units["is_rule"], kind="stable")],
        np.concatenate(listed, dtype=np.int32),
        closed=np.zeros(len(city.places) * closes, np.int16),
        cancelling=np.zeros(len(city.places) * closes, np.int16),
        absent=np.zeros(len(city.places) * bool(units["is_rule"].any()), np.int32),
        cancelled=np.zeros(len(city.habits) * closes, np.int64),
    )


def _attended(city: City) -> set[str]:
    """The kinds of place that keep attendance, or that have such a kind within them."""
    kept = (activity.place for activity in city.spec.timetable.values() if activity.attendance)
    return {outer for kind in kept for outer in enclosing(city.spec, kind)}


def _parts(city: City, spec: Close) -> Iterator[tuple[list[str], str | None]]:
    """The kinds to close, split by what is watched for them. Trains and stations stand apart."""
    for kind in spec.place or ():
        require_known(kind, city.spec.kinds[1:], "kind of place", spec.at("place"))
    for key, names in (("line", city.spec.lines), ("town", city.spec.towns)):
        for name in getattr(spec, key) or ():
            require_known(name, names, key, spec.at(key))
    attended = _attended(city)
    if spec.on_absence and not (attended and len(city.places)):
        raise InputError(
            'absences are counted only where the timetable has "attendance"', spec.at()
        )
    if spec.watch:
        require_known(
            spec.watch, [*sorted(attended), TOWN, CITY], "place with attendance", spec.at("watch")
        )
    parts: dict[tuple[str, str | None], list[str]] = {}
    for kind in dict.fromkeys([*(spec.place or ()), *[TRAIN] * bool(spec.line)]):
        watch = (spec.watch or (kind if kind in attended else CITY)) if spec.on_absence else None
        if kind == TRAIN and (watch not in (None, CITY) or (spec.town and not spec.line)):
            raise InputError('trains stop by the "line", and watch the whole "city"', spec.at())
        is_related = watch in enclosing(city.spec, kind) or kind in enclosing(city.spec, str(watch))
        if watch not in (None, TOWN, CITY) and not is_related:
            raise InputError(
                f"neither of {quote(watch)} and {quote(kind)} is within the other", spec.at("watch")
            )
        parts.setdefault((kind if kind in (TRAIN, STATION) else "", watch), []).append(kind)
    return ((kinds, watch) for (_, watch), kinds in parts.items())


def _outer(city: City, kinds: list[str]) -> world.Array:
    """For each place, the outermost place of `kinds` that it is, or is within; or -1."""
    wanted = np.isin(city.places["kind"], [city.spec.kinds.index(kind) for kind in kinds])
    found, current = np.full(len(wanted), -1), np.arange(len(wanted))
    while (inside := current >= 0).any():
        found = np.where(inside & wanted[current], current, found)
        current = np.where(inside, city.places["parent"][current], -1)
    return found


def _units(
    model: Model, city: City, spec: Close, kinds: list[str], watch: str | None
) -> tuple[world.Array, world.Array]:
    places, everything = city.places, np.arange(len(city.places))
    names, wanted = (
        (city.spec.lines, spec.line) if kinds == [TRAIN] else (city.spec.towns, spec.town)
    )
    in_area = (
        np.isin(places["town"], [list(names).index(name) for name in wanted])
        if wanted
        else np.True_
    )
    is_shut = (_outer(city, kinds) >= 0) & in_area

    # The label that joins a unit's watched places to its closed ones.
    watched_kinds = (
        [watch] if watch in city.spec.places else [k for k in kinds if k in _attended(city)]
    )
    if watch and not watched_kinds:
        watched_kinds = list(_attended(city))
    is_watched = _outer(city, [str(kind) for kind in watched_kinds if watch]) == everything
    if watch in city.spec.places:
        labels = _outer(city, [str(watch), *kinds])
        watched = everything[is_watched & in_area]
        watched_labels, watchers = labels[watched], np.arange(len(watched) + 1)
    else:
        labels = (
            places["town"].astype(np.int64) if watch == TOWN else np.zeros(len(places), np.int64)
        )
        if spec.town and kinds != [TRAIN] and watch == TOWN:
            is_watched &= in_area
        watched = everything[is_watched][np.argsort(labels[is_watched], kind="stable")]
        watched_labels, firsts = (
            np.unique(labels[watched], return_index=True) if watch else ([0], [0])
        )
        watchers = np.append(firsts, len(watched))
    shut = everything[is_shut][np.argsort(labels[is_shut], kind="stable")]

    units = np.zeros(len(watched_labels), world.UNIT)
    units["first_watched"], units["last_watched"] = watchers[:-1], watchers[1:]
    for field, side in (("first_closed", "left"), ("last_closed", "right")):
        units[field] = len(watched) + np.searchsorted(labels[shut], watched_labels, side)  # type: ignore[call-overload]
    units["cancels"] = kinds[0] not in (TRAIN, STATION) or spec.riders == "stay_home"
    if watch:
        enrolled = np.diff(np.append(0, city.enrolled[watched].cumsum())[watchers])
        _fill_rule(units, model, spec, enrolled)
        units["habits"] = sum(
            1 << number
            for number, habit in enumerate(city.habits)
            if habit.spec.attendance
            and habit.replaces < 0
            and set(enclosing(city.spec, habit.kind)) & set(watched_kinds)
        )
        units = units[units["length"] > 0]
    return units, np.concatenate([watched, shut])


def _fill_rule(units: world.Array, model: Model, spec: Close, enrolled: world.Array) -> None:
    def days(formula: Formula | None, default: int) -> int:
        if formula is None:
            return default
        value = model.parameters.number(formula, low=0) / model.timeline.day
        if not math.isclose(value, round(value), abs_tol=1e-6):
            raise InputError(
                f"a closure on absences goes by whole days, not {value:g}", formula.place
            )
        return min(round(value), NEVER)

    if spec.absent:
        threshold = np.full(len(units), model.parameters.number(spec.absent, low=0))
    else:
        assert spec.absent_share
        threshold = model.parameters.number(spec.absent_share, low=0, high=1) * enrolled
    units["threshold"] = np.clip(np.ceil(threshold - 1e-9), 1, NEVER)
    units["is_rule"], units["renews"] = True, spec.renew
    units["delay"], units["length"] = days(spec.delay, 0), days(spec.length, NEVER)
