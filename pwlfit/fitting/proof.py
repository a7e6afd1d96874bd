"""Bounds on a fit's error that hold on the whole box, from stated limits on the function's second derivative.

On a simplex where the fit is linear, let I interpolate the function f at the corners. The fit less I is largest at a
corner, so only f − I needs a bound. With every second derivative at least m and at most M, in d inputs:

    f − I ≤ −m R² / 2   and   I − f ≤ M R² / 2,

where R is the radius of a ball that holds the simplex. If M is infinite, f − m |x|² / 2 is still convex, and a convex
function that is zero at the corners is nowhere below d + 1 times its value at the centroid. Simplices are halved until
their bounds come close to the largest error that has been seen.
"""

import numpy as np

from pwlfit.exceptions import FitError
from pwlfit.fitting.cells import cell_simplices
from pwlfit.fitting.peaks import Measure
from pwlfit.models import Fit
from pwlfit.samples import Array, Samples, Target, describe_point

_MOST_SIMPLICES, _MOST_HALVINGS = 400_000, 400
# How close the bounds must come, as a part of the largest error.
_CLOSE_ON_A_LINE, _CLOSE = 1e-7, 3e-3


def proven_errors(target: Target, fit: Fit, seen: Samples, measures: list[Measure]) -> Array:
    """Return a bound on each measure. They come in pairs, above and below."""
    largest = np.array([measure(fit(*seen.x.T), seen.y).max() for measure in measures])
    close = _CLOSE_ON_A_LINE if len(target.box) == 1 else _CLOSE
    rounding = 1e-14 * np.array([1.0 if measure.relative else np.abs(seen.y).max() for measure in measures])
    wanted = np.maximum(largest, 0) + close * largest.reshape(-1, 2).max(axis=1).repeat(2) + rounding
    simplices, bounds, budget = cell_simplices(fit), largest, _MOST_SIMPLICES
    values, size = target(simplices), np.abs(seen.y).max()
    for halvings in range(_MOST_HALVINGS + 1):
        fitted, (below, above) = fit(*np.moveaxis(simplices, -1, 0)), _sag(target, simplices, values, size)
        lowest, highest = values - below[:, None], values + above[:, None]
        each = np.array([np.maximum(one(fitted, lowest), one(fitted, highest)).max(axis=1) for one in measures])
        may_be_zero = (lowest.min(axis=1) <= 0) & (highest.max(axis=1) >= 0)
        each[np.outer([measure.relative for measure in measures], may_be_zero)] = np.inf
        is_open = (each > wanted[:, None]).any(axis=0)
        budget -= 2 * is_open.sum()
        is_open &= budget > 0 and halvings < _MOST_HALVINGS
        bounds = np.maximum(bounds, each[:, ~is_open].max(axis=1, initial=-np.inf))
        if not is_open.any():
            break
        simplices, values = _halved(target, simplices[is_open], values[is_open])
    return bounds


def proven_crossings(target: Target, simplices: Array, planes: Array, side: int, slack: Array, size: float) -> Array:
    """Bound, for each simplex, how far the function rises over its plane (`side` 1) or sinks under it (-1).

    Halving stops once a bound is within that simplex's `slack` of what has been seen. `size` is the largest value.
    """
    owner, values, budget = np.arange(len(planes)), target(simplices), _MOST_SIMPLICES
    seen, bounds = np.full((2, len(planes)), -np.inf)
    for halvings in range(_MOST_HALVINGS + 1):
        fitted = planes[owner, :1] + (simplices @ planes[owner, 1:, None])[..., 0]
        at_corners = (side * (values - fitted)).max(axis=1)
        below, above = _sag(target, simplices, values, size)
        each = at_corners + (above if side > 0 else below)
        np.maximum.at(seen, owner, at_corners)
        is_open = each > (seen + slack + 1e-13 * size)[owner]
        budget -= 2 * is_open.sum()
        is_open &= budget > 0 and halvings < _MOST_HALVINGS
        np.maximum.at(bounds, owner[~is_open], each[~is_open])
        if not is_open.any():
            break
        (simplices, values), owner = _halved(target, simplices[is_open], values[is_open]), np.tile(owner[is_open], 2)
    return bounds


def _sag(target: Target, simplices: Array, values: Array, size: float) -> tuple[Array, Array]:
    """Return the most by which the function can lie below and above its interpolant, on each simplex."""
    assert target.bends
    (low, high), corners = target.bends, simplices.shape[1]
    centres = simplices.mean(axis=1)
    squares = ((simplices - centres[:, None]) ** 2).sum(axis=2)
    at_centre, spread, radius = values.mean(axis=1) - target(centres), squares.mean(axis=1) / 2, squares.max(axis=1) / 2
    spread = np.maximum(spread, 1e-300)
    if (broken := (at_centre < low * spread - 1e-11 * size) | (at_centre > high * spread + 1e-11 * size)).any():
        first = broken.argmax()
        raise FitError(
            f"second_derivative is stated to lie from {low:g} to {high:g}, but around {describe_point(centres[first])} "
            f"it is {at_centre[first] / spread[first]:.4g} on average"
        )

    def beyond(sag: Array, least: float, most: float) -> Array:
        by_convexity = corners * (sag - min(least, 0.0) * spread)
        return np.maximum(np.minimum(by_convexity, max(most, 0.0) * np.maximum(radius, 1e-300)), 0.0)

    return beyond(at_centre, low, high), beyond(-at_centre, -high, -low)


def _halved(target: Target, simplices: Array, values: Array) -> tuple[Array, Array]:
    """Split each simplex across its longest edge."""
    edges = (simplices[:, :, None] - simplices[:, None]) / np.ptp(target.box, axis=1)
    rows = np.arange(len(simplices))
    ends = np.divmod((edges**2).sum(axis=3).reshape(len(rows), -1).argmax(axis=1), simplices.shape[1])
    middles = (simplices[rows, ends[0]] + simplices[rows, ends[1]]) / 2
    halves, their_values, at_middles = np.stack([simplices] * 2), np.stack([values] * 2), target(middles)
    for half, end in enumerate(ends):
        halves[half, rows, end], their_values[half, rows, end] = middles, at_middles
    return np.concatenate(list(halves)), np.concatenate(list(their_values))
