"""Close and reopen places: when a measure's switch says so, or a roll call finds too many away."""

from hayari.engines.agents.kernel.whereabouts import is_closed
from hayari.engines.agents.kernel.world import GONE, World
from hayari.engines.switches import ON
from hayari.jit import Record, compiled, inline
from hayari.population.visits import habit_of, kind_of

NEVER = 1 << 29  # In days.


@compiled
def update_closures(world: World, is_midnight: bool) -> None:
    """Call each midnight, and whenever a switch has changed."""
    now = world.now
    reviews_rules = is_midnight and now.closures_in_hand > 0
    now.closures_in_hand *= not reviews_rules
    for unit in world.closures.units:
        wanted = world.switches.each[unit.measure].phase == ON
        if unit.is_rule:
            if not reviews_rules:
                break  # The rules come last.
            unit.ends *= wanted  # A rule's closures end with it.
            now.closures_in_hand += unit.ends > now.day
            wanted = unit.starts <= now.day < unit.ends
            world.tally.in_force[now.replicate, unit.measure] += wanted * (now.day_end - now.time)
        if wanted != unit.is_closed:
            _set_closed(world, unit, wanted)


@inline
def _set_closed(world: World, unit: Record, closing: bool) -> None:
    closures, step = world.closures, 1 if closing else -1
    unit.is_closed = closing
    world.tally.totals[world.now.replicate].closures += closing
    world.tally.starts[world.now.replicate, unit.measure] += closing
    for position in range(unit.first_closed, unit.last_closed):
        number = closures.listed[position]
        closures.closed[number] += step
        closures.cancelling[number] += step * unit.cancels
        if unit.cancels and closures.cancelling[number] == closing:
            place = world.city.places[number]
            for entry in range(place.roster, place.roster + place.size):
                _review_habits(world, world.city.rosters[entry].other)


@inline
def _review_habits(world: World, person: int) -> None:
    """A habit is off, journey and all, while any place along it is closed."""
    city, cancelled, shut = world.city, 0, 0
    if world.people.status[person].flags & GONE:
        return
    for index in range(city.people[person].first_visit, city.people[person + 1].first_visit):
        visit = city.visits[index]
        if world.closures.cancelling[visit.other]:
            cancelled |= 1 << habit_of(visit)
            shut |= (kind_of(visit) < city.first_rail_kind) << habit_of(visit)
    for habit in range(len(city.habits)):  # Whoever is only stranded makes no detour.
        replaces = city.habits[habit].replaces
        if replaces >= 0 and (cancelled & ~shut) >> replaces & 1:
            cancelled |= 1 << habit
    cancel(world, person, cancelled)


@inline
def cancel(world: World, person: int, habits: int) -> None:
    status = world.people.status[person]
    if habits != status.cancelled:
        world.closures.cancelled[registers_of(world, status.cancelled)] -= 1
        world.closures.cancelled[registers_of(world, habits)] += 1
        status.cancelled = habits


@inline
def registers_of(world: World, habits: int) -> int:
    registers = 0
    for habit in range(len(world.city.habits)):
        registers |= world.city.habits[habit].register * (habits >> habit & 1)
    return registers


@compiled
def apply_rules(world: World) -> None:
    """After the roll call. The day runs, and a closure starts at a later midnight."""
    closures, now = world.closures, world.now
    for unit in closures.units:
        if not unit.is_rule or world.switches.each[unit.measure].phase != ON:
            continue
        absent, is_reached = 0, False
        for position in range(unit.first_watched, unit.last_watched):
            absent = absent * unit.adds_up + closures.absent[closures.listed[position]]
            is_reached |= absent >= closures.thresholds[position]
        if not is_reached:
            continue
        if unit.ends > now.day:
            if unit.renews and unit.ends == now.day + 1:
                unit.ends += unit.length
        elif not (unit.once and unit.starts) and _is_open_today(world, unit):
            unit.starts = now.day + 1 + unit.delay
            unit.ends = unit.starts + unit.length
            now.closures_in_hand += 1


@inline
def _is_open_today(world: World, unit: Record) -> bool:
    if not world.now.habits_today & unit.habits:
        return False
    for position in range(unit.first_closed, unit.last_closed):
        if not is_closed(world, world.closures.listed[position]):
            return True
    return False
