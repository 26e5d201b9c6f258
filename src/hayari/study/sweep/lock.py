"""A lock on a folder, which the system releases when its process ends in any way."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hayari.errors import InputError

LOCK = ".hayari-lock"


class BusyError(InputError):
    """Another sweep holds the folder."""


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The file stays: if it were removed, two sweeps could each lock a file of that name."""
    handle = os.open(folder / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        try:
            _lock(handle)
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):
                raise
            cause = "another sweep is writing to this folder. Wait for it, or choose another."
            raise BusyError(cause, file=str(folder)) from None
        yield
    finally:
        os.close(handle)


def _lock(handle: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
