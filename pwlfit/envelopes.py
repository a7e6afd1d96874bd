"""The chords and tangents of a convex or concave function, which stay on one side of it without any search."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pwlfit.accuracy import Guarantee, measure
from pwlfit.exceptions import FitError
from pwlfit.models import Curvature, Lines
from pwlfit.samples import Array, Function, Samples, Target, checked_box, frozen_array, inside_box

# Each segment is measured at this many steps.
_STEPS = 16
_SHARES = np.linspace(0, 1, _STEPS + 1)
# Points this close, as a part of the box, count as one.
_SAME = 1e-9
# As parts of the largest value: a kink this small is rounding, and an error this large on the wrong side is not.
_STRAIGHT, _CONTRADICTION = 1e-13, 1e-9


def envelope(
    function: Function,
    points: ArrayLike,
    *,
    side: Literal["over", "under"],
    curvature: Curvature,
    slope: Function | None = None,
    box: ArrayLike | None = None,
) -> Lines:
    """Return lines that touch a convex or concave function at `points`, and stay on one `side` of it in the `box`.

    Chords lie over a convex function and under a concave one. The other side takes tangents, which need the derivative
    `slope`; vertical ones are left out. The box is by default the span of the points.
    """
    if side not in ("over", "under"):
        raise FitError(f"side must be 'over' or 'under', not {side!r}")
    if curvature not in ("convex", "concave"):
        raise FitError(f"curvature must be 'convex' or 'concave', not {curvature!r}")
    given, bounds = _points_in_box(points, box)
    target, ends = Target(function, bounds), bounds[0]
    # Times this sign, the function is convex.
    sign = 1.0 if curvature == "convex" else -1.0
    chords = (side == "over") == (curvature == "convex")
    if chords:
        inner = given[np.abs(given[:, None] - ends).min(axis=1) > _SAME * (ends[1] - ends[0])]
        x = np.concatenate([ends[:1], inner, ends[1:]])
        y = sign * target(x[:, None])
    elif slope is None:
        raise FitError(f"lines {side} a {curvature} function are tangents: give its derivative as slope")
    else:
        slopes = sign * Target(slope, bounds).unchecked(given[:, None])
        x, y = _tangents(given, sign * target(given[:, None]), slopes, ends)
    x, y = _lower_hull(x, y)

    grid = x[:-1, None] * (1 - _SHARES) + x[1:, None] * _SHARES
    probes = np.clip(np.concatenate([grid.ravel(), given]), *ends)
    truth, fitted = target(probes[:, None]), sign * np.interp(probes, x, y)
    gaps = fitted - truth if side == "over" else truth - fitted
    if gaps.min() < -_CONTRADICTION * np.abs(truth).max():
        cause = f"the function is not {curvature}" + ("" if chords else ", or slope is not its derivative")
        raise FitError(f"{cause}: the lines are not {side} it at {probes[gaps.argmin()]:g}")

    # The trapezoid rule, so that short segments count for no more than their width.
    weights = np.diff(x)[:, None] * np.where(_SHARES % 1 == 0, 0.5, 1.0)
    samples = Samples(probes[: grid.size, None], truth[: grid.size], weights.ravel())
    # A tangent is furthest from the function at an end of its segment, which is on the grid.
    widest = max(0.0, _widest_sag(gaps[: grid.size].reshape(grid.shape)) if chords else float(gaps.max()))
    guarantee = Guarantee("proof", widest, 0.0) if side == "over" else Guarantee("proof", 0.0, widest)
    return Lines(x, sign * y, errors=measure(fitted[: grid.size], samples), samples=samples, guarantee=guarantee)


def _points_in_box(points: ArrayLike, box: ArrayLike | None) -> tuple[Array, Array]:
    """Return the distinct points in order, and the box."""
    given = np.sort(frozen_array(points, "points"), axis=None)
    if len(given) == 0:
        raise FitError("an envelope needs at least one point")
    bounds = checked_box(given[[0, -1]] if box is None else box)
    if len(bounds) > 1:
        raise FitError(f"an envelope takes a function of one input, but the box has {len(bounds)}")
    (low, high), inside = bounds[0], inside_box(given[:, None], bounds)[:, 0]
    return inside[np.concatenate([[True], np.diff(inside) > _SAME * (high - low)])], bounds


def _tangents(x: Array, y: Array, slopes: Array, ends: Array) -> tuple[Array, Array]:
    """Return the vertices of the maximum of a convex function's tangents."""
    if np.isnan(slopes).any():
        raise FitError(f"slope has no value at {x[np.isnan(slopes).argmax()]:g}")
    if not (usable := np.isfinite(slopes)).any():
        raise FitError("slope is infinite at every point; add a point where it is finite")
    x, y, slopes = x[usable], y[usable], slopes[usable]
    step, turn = np.diff(x), np.diff(slopes)
    reach = np.divide(slopes[1:] * step - np.diff(y), turn, out=step / 2, where=turn > 0)
    corners = np.concatenate([ends[:1], x[:-1] + np.clip(reach, 0, step), ends[1:]])
    # Rounding blurs where near-parallel tangents cross. The lower of the two is safe wherever the corner is put.
    starts, stops = y + slopes * (corners[:-1] - x), y + slopes * (corners[1:] - x)
    values = np.concatenate([starts[:1], np.minimum(stops[:-1], starts[1:]), stops[-1:]])
    corners, first = np.unique(np.clip(corners, *ends), return_index=True)
    return corners, np.minimum.reduceat(values, first)


def _lower_hull(x: Array, y: Array) -> tuple[Array, Array]:
    """Keep the vertices at which the lines bend upwards by more than rounding, so that encodings see them as convex."""
    slack = _STRAIGHT * float(np.abs(y).max())
    kept: list[tuple[float, float]] = []
    for x2, y2 in zip(x.tolist(), y.tolist(), strict=True):
        while len(kept) > 1:
            (x0, y0), (x1, y1) = kept[-2:]
            if y1 < y0 + (y2 - y0) * (x1 - x0) / (x2 - x0) - slack:
                break
            kept.pop()
        kept.append((x2, y2))
    vertices = np.array(kept)
    return vertices[:, 0], vertices[:, 1]


def _widest_sag(gaps: Array) -> float:
    """Bound the gap between chords and the function, given one row of evenly spaced gaps for each chord.

    The gap is concave, so its peak lies within a step of its largest sample, and under the secants through that sample.
    """
    rows, peak = np.arange(len(gaps)), 1 + gaps[:, 1:-1].argmax(axis=1)
    return float((2 * gaps[rows, peak] - np.minimum(gaps[rows, peak - 1], gaps[rows, peak + 1])).max())
