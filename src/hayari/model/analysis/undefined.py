"""How analysis declines to give a number."""

import math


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
