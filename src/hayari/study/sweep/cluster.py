"""Share pieces among the workers of a Dask cluster. They need Hayari, and no shared disk."""

import itertools
import logging
import pickle
import threading
import time
import uuid
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from hayari.errors import InputError, missing_extra, quote
from hayari.study.sweep.local import Pace
from hayari.study.sweep.record import VERSION
from hayari.study.sweep.work import Done, Failure, Piece, Runner

_TASK_SECONDS = 1.0
_AHEAD = 4
_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2.0

_choosing = threading.Lock()


@lru_cache(maxsize=2)
def _runner_for(job: str, content: str) -> Runner:
    """It lives in the worker from task to task. Each job numbers its points in its own way."""
    return Runner(content)


def _on_worker(version: str, packed: bytes) -> Done | str:
    """The arguments are packed, or Dask would search them for keys of its own."""
    if version != VERSION:
        return VERSION
    job, content, pieces = pickle.loads(packed)
    with _choosing:
        runner = _runner_for(job, content)
    return runner(pieces)


@contextmanager
def connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
        from distributed.comm import resolve_address
    except ImportError:
        raise missing_extra("this", "Dask", "cluster", "scheduler") from None
    try:
        resolve_address(address)  # A client that fails on this cannot even be closed.
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        cause = f"no Dask scheduler answers at {quote(address)}: {error}"
        raise InputError(cause, "scheduler") from None
    log = logging.getLogger("distributed.client")  # It would tell of a lost link by traceback.
    was_disabled, log.disabled = log.disabled, True
    try:
        with client:
            yield client
    finally:
        log.disabled = was_disabled


def run_on_cluster(
    client: Any, content: str, pieces: Iterator[Piece]
) -> Generator[Done, None, None]:
    """Results in order. Dask gives a lost worker's tasks to another, and waits if there is none."""
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    def submit(task: list[Piece]) -> tuple[list[Piece], Any]:
        packed = pickle.dumps((job, content, task))
        return task, client.submit(_on_worker, VERSION, packed, pure=False, priority=-next(turns))

    job, pace = uuid.uuid4().hex, Pace(_TASK_SECONDS)
    tasks, turns = (
        pace.tasks(pieces),
        itertools.count(),
    )  # In order, or populations are built again.
    pending: deque[tuple[list[Piece], Any]] = deque()
    threads, counted = 1, -_RECOUNT_SECONDS
    try:
        while True:
            if time.monotonic() - counted >= _RECOUNT_SECONDS:  # Workers come and go.
                had, threads = threads, sum(client.nthreads().values())
                counted = time.monotonic()
                if had and not threads:
                    logging.getLogger("hayari").warning("Waiting for a worker to join the cluster.")
            while len(pending) < _AHEAD * max(1, threads) and (more := next(tasks, None)):
                pending.append(submit(more))
            if not pending:
                return
            task, future = pending[0]
            try:
                done = future.result(timeout=_RECOUNT_SECONDS)
            except TimeoutError:
                continue
            except KilledWorker:
                cause = "workers died here again and again, perhaps for lack of memory"
                done = Done([Failure(piece.point, cause, False) for piece in task], seconds=1e9)
            if isinstance(done, str):
                cause = f"a worker has Hayari {done}, and this machine has {VERSION}"
                raise InputError(cause, "scheduler")
            pending.popleft()
            yield pace.note(done)
    except InputError:
        raise
    except Exception as error:
        is_lost = isinstance(error, CommClosedError) or client.status != "running"
        what = "the connection was lost" if is_lost else f"the cluster failed ({error!r})"
        cause = f"{what}. The finished runs are kept, and the same command goes on from them."
        raise InputError(cause, "scheduler") from None
