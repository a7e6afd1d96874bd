"""The tight formulation's three curves as lines that never overstate a cost, and that can be refined.

Tangents lie above the concave LMTD and below the convex area. Chords lie below the concave root.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from henmodel.approximations.functions import Array
from henmodel.approximations.tight import ROOT_RATIOS, SlotCurves, root
from henmodel.plant.physics import lmtd
from pwlfit import Lines, envelope

# Natural logarithms of the ratios of approaches at which the LMTD is first touched.
_LOG_RATIOS = np.array([-3.6, -2.2, -1.3, -0.6, 0.0, 0.6, 1.3, 2.2, 3.6])
# The most by which the area's first tangents fall short, as a fraction.
_AREA_ERROR = 0.008

Points = tuple[float, ...]


class Envelopes(NamedTuple):
    """Where a slot's curves are exact: at `shares` of the two approaches, `ratios` of root to LMTD, and `loads`."""

    exponent: float
    shares: Points
    ratios: Points
    loads: Points

    @classmethod
    def first(cls, exponent: float, loads: Iterable[float]) -> "Envelopes":
        step, (low, high) = np.sqrt(8 * _AREA_ERROR / (exponent * (1 + exponent))), ROOT_RATIOS
        ratios = np.geomspace(low, high, 2 + int(np.log(high / low) / step))
        return cls(exponent, tuple(1 / (1 + np.exp(-_LOG_RATIOS))), (0.0, *ratios), tuple(loads))

    @property
    def curves(self) -> SlotCurves:
        return SlotCurves(_mean(self.shares), _area(self.exponent, self.ratios), _root(self.exponent, self.loads))


def around(points: Points, point: float, *, exact_there: bool) -> Points:
    """More points, which cut the interval around one to a third. An error of the second order then falls to a ninth."""
    below = max((one for one in points if one <= point), default=0.0)
    above = min((one for one in points if one > point), default=point)
    # The curves bend most near zero, so steps go by ratio, and stay near the point.
    reach = min((above / below) ** (1 / 6) if below else 2.0, 2.0)
    added = [one for one in (point / reach, point * reach) if below * reach**0.5 < one < above / reach**0.5]
    return tuple(sorted({*points, *added, *[point] * (exact_there or not added)}))


def mean_at(share: Array) -> Array:
    """The LMTD of the approaches `share` and `1 - share`."""
    return lmtd(np.maximum(share, 1e-300), np.maximum(1 - share, 1e-300))


def _mean_slope(share: Array) -> Array:
    logs = np.log(share / (1 - share))
    is_middle = np.abs(logs) < 1e-4
    return np.where(is_middle, -logs / 3, (2 - mean_at(share) / (share * (1 - share))) / np.where(is_middle, 1, logs))


@lru_cache(maxsize=4096)
def _mean(shares: Points) -> Lines:
    return envelope(mean_at, shares, side="over", curvature="concave", slope=_mean_slope, box=(0, 1))


@lru_cache(maxsize=4096)
def _area(exponent: float, ratios: Points) -> Lines:
    return envelope(
        lambda ratio: ratio ** (1 + exponent),
        ratios,
        side="under",
        curvature="convex",
        slope=lambda ratio: (1 + exponent) * ratio**exponent,
    )


@lru_cache(maxsize=4096)
def _root(exponent: float, loads: Points) -> Lines:
    return envelope(lambda load: root(load, exponent), loads, side="under", curvature="concave")
