"""Unit exponentials without a logarithm, which would be half the cost of an event.

This is the ziggurat of Marsaglia and Tsang (2000): layers of equal area under the density.
"""

import math

import numpy as np
from numpy.typing import NDArray

from hayari.engines.draws import Key, subkey, uniform
from hayari.jit import compiled, inline

_LAYERS = 256
_TAIL = 7.69711747013105  # Where the tail must start for that many layers to close at the top.


def _widths() -> NDArray[np.float64]:
    """From the bottom up. The lowest layer is drawn wider, to stand for the tail too."""
    widths, area = [_TAIL + 1, _TAIL], (_TAIL + 1) * math.exp(-_TAIL)
    while len(widths) < _LAYERS:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_WIDTHS = _widths()
_HEIGHTS = np.exp(-_WIDTHS)


@inline
def quick_exponential(key: Key) -> float:
    layer = key & np.uint64(_LAYERS - 1)  # `uniform` leaves these bits unused.
    x = uniform(key) * _WIDTHS[layer]
    return float(x if x < _WIDTHS[layer + np.uint64(1)] else _at_the_edge(key))


@compiled
def _at_the_edge(key: Key) -> float:
    while True:
        layer = np.int64(key & np.uint64(_LAYERS - 1))
        x, u = uniform(key) * _WIDTHS[layer], uniform(subkey(key, -2))
        if layer == 0 and x >= _TAIL:
            return _TAIL - math.log(u)
        if x < _WIDTHS[layer + 1] or (
            _HEIGHTS[layer] + u * (_HEIGHTS[layer + 1] - _HEIGHTS[layer]) < math.exp(-x)
        ):
            return float(x)
        key = subkey(key, -3)
