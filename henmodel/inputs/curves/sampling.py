"""Sample a smooth curve of enthalpy and temperature closely enough to draw it in straight lines."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from henmodel.errors import InputError

_FIRST_INTERVALS = 32
_MOST_POINTS = 50_000


def sampled(
    point: Callable[[float], tuple[float, float]], first: float, last: float, accuracy: float
) -> list[tuple[float, float]]:
    """Halve each interval until its middle is within `accuracy` of its chord, and keep that middle too."""
    points = {position: point(position) for position in np.linspace(first, last, _FIRST_INTERVALS + 1).tolist()}
    unsettled = list(pairwise(points))
    while unsettled:
        a, b = unsettled.pop()
        if (middle := (a + b) / 2) in (a, b) or len(points) > _MOST_POINTS:
            raise InputError("CoolProp gives no smooth curve for this fluid here: give a table of this stream")
        heat, temperature = points[middle] = point(middle)
        heats, temperatures = zip(points[a], points[b], strict=True)
        if abs(np.interp(heat, heats, temperatures) - temperature) > accuracy:
            unsettled += [(a, middle), (middle, b)]
    return [points[position] for position in sorted(points)]
