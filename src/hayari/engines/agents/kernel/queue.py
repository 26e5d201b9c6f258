"""The day's events: a calendar of unsorted buckets, and a heap for the bucket in hand."""

from hayari.engines.agents.kernel.world import QUEUE_FULL, World
from hayari.jit import Record, inline

_EVENTS_A_BUCKET = 8


@inline
def clear_queue(world: World, load: float) -> None:
    """Empty it, and size the calendar to the load."""
    now = world.now
    now.buckets = int(min(load / _EVENTS_A_BUCKET + 1, len(world.queue.buckets)))
    now.buckets_per_time = now.buckets / world.calendar.day
    for bucket in range(now.buckets):
        world.queue.buckets[bucket] = 0
    now.events, now.filed, now.heap_size, now.bucket = 1, 1, 0, -1


@inline
def new_event(world: World, time: float, what: int, case: int, stamp: int) -> Record:
    """An event for the caller to complete. It does not happen until it is filed."""
    now, events = world.now, world.queue.events
    event = events[now.events]
    event.time, event.what, event.case, event.stamp = time, what, case, stamp
    if now.events < len(events) - 1:
        now.events += 1
    else:
        now.outcome = QUEUE_FULL  # Python makes it larger and starts again.
    return event


@inline
def file(world: World, index: int) -> None:
    now, event = world.now, world.queue.events[index]
    bucket = min(int((event.time - now.midnight) * now.buckets_per_time), now.buckets - 1)
    if bucket > now.bucket:
        world.queue.next[index] = world.queue.buckets[bucket]
        world.queue.buckets[bucket] = index
    else:
        push(world, index, event.time)


@inline
def push(world: World, index: int, time: float) -> None:
    heap, times = world.queue.heap, world.queue.heap_times
    hole = world.now.heap_size
    world.now.heap_size += 1
    while hole > 0 and times[(hole - 1) >> 1] > time:
        heap[hole], times[hole] = heap[(hole - 1) >> 1], times[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole], times[hole] = index, time


@inline
def pop(world: World) -> int:
    """Take the earliest event off the heap."""
    heap, times = world.queue.heap, world.queue.heap_times
    earliest = heap[0]
    world.now.heap_size -= 1
    size = world.now.heap_size
    index, time, hole = heap[size], times[size], 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        child += times[child + 1] < times[child]  # At `size` lies the moved event itself.
        if times[child] >= time:
            break
        heap[hole], times[hole], hole = heap[child], times[child], child
    heap[hole], times[hole] = index, time
    return int(earliest)
