"""The tight formulation's curves as tangents and chords, which never overstate a cost anywhere."""

import numpy as np

from henmodel.approximations.functions import Array
from henmodel.approximations.tight import ROOT_RATIOS, Curves, exponents, root
from henmodel.plant.case import Case
from henmodel.plant.physics import lmtd
from pwlfit import Lines

# Natural logarithms of the ratios of approaches at which the LMTD is touched.
_LOG_RATIOS = np.array([0.6, 1.3, 2.2, 3.6])
# The most by which the area's tangents fall short, as a fraction.
_AREA_ERROR = 0.008
_LOADS = np.append(0.0, np.geomspace(0.003, 1, 17))


def envelopes(case: Case) -> Curves:
    """Tangents lie above the concave LMTD and below the convex area; chords lie below the concave root."""
    return Curves(
        _mean_tangents(),
        {exponent: _area_tangents(exponent) for exponent in exponents(case)},
        {exponent: Lines(_LOADS, root(_LOADS, exponent)) for exponent in exponents(case)},
    )


def _mean_tangents() -> Lines:
    logs = np.concatenate([-_LOG_RATIOS[::-1], _LOG_RATIOS])
    share = 1 / (1 + np.exp(-logs))
    mean = lmtd(share, 1 - share)
    slope = (2 - mean / (share * (1 - share))) / logs
    middle = len(_LOG_RATIOS)
    return _joined(np.insert(share, middle, 0.5), np.insert(mean, middle, 0.5), np.insert(slope, middle, 0.0), 1.0)


def _area_tangents(exponent: float) -> Lines:
    step = np.sqrt(8 * _AREA_ERROR / (exponent * (1 + exponent)))
    low, high = ROOT_RATIOS
    ratio = np.insert(np.geomspace(low, high, 2 + int(np.log(high / low) / step)), 0, 0.0)
    return _joined(ratio, ratio ** (1 + exponent), (1 + exponent) * ratio**exponent, high)


def _joined(x: Array, y: Array, slope: Array, end: float) -> Lines:
    """Tangents from 0 to `end`, each up to where it meets the next."""
    offset = y - slope * x
    breakpoints = np.concatenate([[0.0], -np.diff(offset) / np.diff(slope), [end]])
    return Lines(breakpoints, np.append(offset[0], offset + slope * breakpoints[1:]))
