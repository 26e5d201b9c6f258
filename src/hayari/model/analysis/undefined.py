"""How analysis declines to give a number."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

Value = TypeVar("Value")


class Undefined(Exception):
    """A figure has no meaning for this model, or cannot be found. The message says why."""


class Allowance:
    """Bounds a search by the work done and not by the clock, so that every machine agrees.

    The unit of work is about one NumPy call on a small array.
    """

    def __init__(self, work: float = math.inf) -> None:
        self.whole = self.left = work

    def spend(self, work: float) -> None:
        self.left -= work
        if self.left < 0:
            raise Exhausted("finding it would take more than the limit on work")


class Exhausted(Undefined):
    """The allowance has run out."""


def attempt(method: Callable[..., Value], *arguments: Any) -> Value | None:
    """One try within a search: None where it is undefined, unless the search must end."""
    try:
        return method(*arguments)
    except Exhausted:
        raise
    except Undefined:
        return None
