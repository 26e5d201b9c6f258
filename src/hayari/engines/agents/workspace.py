"""The memory that one call of the kernel works in. What it never touches costs nothing."""

import numpy as np
from numpy.typing import DTypeLike

from hayari.engines.agents.kernel import world

_CACHE_LINE, _HUGE_PAGE = 64, 2 << 20
_MOST_VISITS = np.iinfo(world.CASE["visits"]).max


def empty_queue(events: int) -> world.Queue:
    streams = 2 * world.BATCH + _MOST_VISITS + 2
    return world.Queue(
        movers=np.empty(world.BATCH, np.int64),
        sources=np.empty(world.BATCH, np.int64),
        streams=aligned(streams, world.STREAM),
        live=np.empty(streams, np.int64),
        at_home=np.empty(2 * world.BATCH + 1, np.int64),
        away=np.empty(2 * world.BATCH + 1, np.int64),
        buckets=aligned(events, np.uint32),
        events=aligned(events, world.EVENT),
        kept=aligned(events + 1, world.ENTRY),
        sorted=aligned(events, world.ENTRY),
        heap=np.empty(events, world.ENTRY),
    )


def aligned(count: int, kind: DTypeLike) -> world.Array:
    """On a cache line or, if large, on a huge page: the start of an array is its busiest part."""
    size = count * np.dtype(kind).itemsize
    boundary = _HUGE_PAGE if size > 3 * _HUGE_PAGE else _CACHE_LINE
    memory = np.empty(size + boundary, np.uint8)
    return memory[-memory.ctypes.data % boundary :][:size].view(kind)
