"""What a tree cannot tell, and what in it is to be doubted."""

import math

import numpy as np
from scipy.special import chdtr

from hayari.data.tree import Tree
from hayari.errors import InputError, quote
from hayari.inference.estimators.counts import Floats
from hayari.inference.estimators.isolation.likelihood import pairs
from hayari.inference.estimators.isolation.maximum import Maximum

LONGEST_SERIAL_INTERVAL = 365
_FEWEST_PAIRS, _ENOUGH_PAIRS = 3, 30
_CANNOT = "The effectiveness of isolation cannot be estimated"


def check_tree(tree: Tree) -> list[str]:
    serial = serial_intervals(tree)
    if len(serial) < _FEWEST_PAIRS:
        raise InputError(
            f"{_FEWEST_PAIRS} or more cases with a known infector are needed, not {len(serial)}"
        )
    if abs(serial).max() > LONGEST_SERIAL_INTERVAL:
        pair = describe_pair(tree, int(abs(serial).argmax()))
        raise InputError(f"{pair}, and the limit is {LONGEST_SERIAL_INTERVAL}. Check the onsets.")
    warnings = []
    if len(serial) < _ENOUGH_PAIRS:
        warnings.append(f"With only {len(serial)} pairs of cases, the intervals are rough.")
    if (roots := int((tree.infector < 0).sum())) > 1:
        warnings.append(
            f"{roots} cases have no infector, and count as infected from outside. If some were "
            "infected by cases in the tree, R is too low."
        )
    return warnings


def obstacle_in(delays: Floats, who: str) -> str:
    """Why the effectiveness cannot be told from the shape of the profile, if it cannot."""
    distinct = np.unique(delays[~np.isnan(delays)])
    if len(distinct) > 1:
        return ""
    if distinct[0] == math.inf:
        return f"{_CANNOT}: no {who} has a time of isolation."
    return (
        f"{_CANNOT}: every {who} was isolated on day {distinct[0]:g} after onset, so its effect "
        "cannot be told from a natural fall in infectiousness."
    )


def too_variable(incubation: Floats, tree: Tree) -> str:
    """A serial interval includes an incubation period, so it cannot vary less than that does."""
    days, serial = np.arange(len(incubation)), serial_intervals(tree)
    variance = (days - days @ incubation) ** 2 @ incubation
    # The end of observation cuts off the long intervals of recent infectors.
    serial = serial[tree.last_day - tree.onset[pairs(tree)[0]] >= serial.max() + 2 * variance**0.5]
    if len(serial) < _FEWEST_PAIRS:
        return ""
    freedom, seen = len(serial) - 1, serial.var(ddof=1)
    if seen >= variance / 2 or chdtr(freedom, freedom * seen / variance) > 1e-3:
        return ""
    return (
        f"The incubation period does not fit this tree: its SD is {variance**0.5:.3g} days, and "
        f"that of the serial intervals, which include it, only {seen**0.5:.3g}."
    )


def doubts_of(tree: Tree, fit: Maximum) -> list[str]:
    chances = fit.likelihood.chances(*fit.best)[0]
    if chances.min() * len(chances) > 0.005:
        return []
    return [
        f"{describe_pair(tree, int(chances.argmin()))}, which the fit makes very unlikely. A "
        "wrong link or incubation period would distort the estimates."
    ]


def serial_intervals(tree: Tree) -> Floats:
    sources, infected = pairs(tree)
    return tree.onset[infected] - tree.onset[sources]


def describe_pair(tree: Tree, at: int) -> str:
    source, infected = (quote(tree.table["case"].iloc[side[at]]) for side in pairs(tree))
    return f"From {source} to {infected} the serial interval is {serial_intervals(tree)[at]:g} days"
