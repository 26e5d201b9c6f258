"""Sharing files with other processes. The system releases a lock when its process ends."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from hayari.errors import InputError

T = TypeVar("T")

LOCK = ".hayari-lock"
_TURN = ".hayari-turn"
_TURN_SECONDS = 60.0
_READER_SECONDS = 5.0
_POLL_SECONDS = 0.02


class BusyError(InputError):
    """Another process holds the folder."""


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """For long work. The file stays: if it were removed, two could each lock one of that name."""
    handle = os.open(folder / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        if not _try_to_lock(handle):
            cause = "another sweep is writing to this folder. Wait for it, or choose another."
            raise BusyError(cause, file=str(folder))
        yield
    finally:
        os.close(handle)


@contextmanager
def in_turn(folder: Path) -> Iterator[None]:
    """For a short step: wait for any other, and leave no file. A disk may have no locks at all."""
    path, deadline = folder / _TURN, time.monotonic() + _TURN_SECONDS
    while True:
        with ExitStack() as held:
            handle = patiently(lambda: os.open(path, os.O_RDWR | os.O_CREAT, 0o666))
            held.callback(os.close, handle)
            try:
                # The last holder may have removed the file since it was opened here.
                is_ours = _try_to_lock(handle) and os.path.samestat(os.fstat(handle), path.stat())
            except OSError as error:
                is_ours = not isinstance(error, FileNotFoundError)
            if is_ours:
                try:
                    yield
                finally:
                    if sys.platform == "win32":  # It removes only a file that nobody has open.
                        held.close()
                    with suppress(OSError):
                        path.unlink()
                return
        if time.monotonic() > deadline:
            cause = "another command is writing to this folder. Wait for it, or choose another."
            raise BusyError(cause, file=str(folder))
        time.sleep(_POLL_SECONDS)


def patiently(step: Callable[[], T]) -> T:
    """Windows refuses to move or remove a file while a reader or a virus scanner has it open."""
    deadline = time.monotonic() + _READER_SECONDS
    while time.monotonic() < deadline:
        try:
            return step()
        except PermissionError:
            time.sleep(_POLL_SECONDS)
    return step()


def _try_to_lock(handle: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True
