"""Straighten a long, thin and bent ridge of the likelihood, which no sampler could follow."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from hayari.inference.fitting.profile import Profile, Profiler
from hayari.inference.likelihoods import Array

_LONG = 0.2  # The interval's share of the way between the bounds.
_PIECES = 24


class Ridge(NamedTuple):
    """Adding `crest` of a straightened point to it gives the real one. That is a shear along one
    axis, so it keeps volumes, and densities need no correction."""

    crest: Callable[[Array], Array]
    centre: Array  # With `covariance`: a guess at the straightened density.
    covariance: Array


def find_ridge(
    profiler: Profiler, profiles: Sequence[Profile], depth: float, scale: float
) -> Ridge:
    """Along the parameter with the widest interval. `scale` multiplies the variance."""

    def width(profile: Profile) -> float:
        low, high = profile.ends(depth)
        return high.value - low.value

    best, covariance = profiler.best.point, profiler.covariance(scale)
    widest = max((p for p in profiles if p.quantity.kind == "parameter"), key=width)
    if width(widest) < _LONG or len(best) == 1:
        return Ridge(np.zeros_like, best, covariance)
    profiler.fill_in(widest, width(widest) / _PIECES, 1.5 * depth)
    axis = widest.quantity.axis
    points = np.array([mark.spot.point for _, mark in widest.marks()])
    points = points[np.diff(points[:, axis], prepend=-1.0) > width(widest) / _PIECES / 8]
    along, is_axis = points[:, axis], np.arange(len(best)) == axis
    path = PchipInterpolator(along, np.where(is_axis, 0.0, points))

    shared = covariance[axis]
    across = covariance - np.outer(shared, shared) / shared[axis]
    return Ridge(
        lambda point: np.asarray(path(np.clip(point[..., axis], along[0], along[-1]))),
        is_axis * sum(end.value for end in widest.ends(depth)) / 2,
        across + np.diag(is_axis * width(widest) ** 2 / 12),
    )
