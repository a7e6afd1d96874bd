"""Refine lines and triangles, by adding tangents and grid positions."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from pwlfit.exceptions import FitError
from pwlfit.models import J1, Fit, Lines, Planes
from pwlfit.refining.barrier import Barrier
from pwlfit.refining.planes import tangent
from pwlfit.samples import Array, describe_point

# New positions go this part of an interval away from a point, again and again until the error there is small.
_REACH, _MOST_TRIES = 1 / 3, 24
# A proof may overstate a piece's crossing by this part of the piece's error.
_SLACK = 0.05
_ROUNDING = 1e-13


def on_grid(barrier: Barrier, axes: list[Array]) -> Lines | J1:
    """Interpolate the function, then move each vertex as far as the worst of its pieces crosses the function."""
    values = barrier.target(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1))
    exact = Lines(axes[0], values) if len(axes) == 1 else J1(axes[0], axes[1], values)
    simplices = exact.vertices[exact.simplices, :-1]
    edge_middles = (simplices + np.roll(simplices, 1, axis=1)) / 2
    errors = np.abs(barrier.gap(exact, edge_middles)).max(axis=1)
    crossings = barrier.crossings(simplices, exact.piece_coefficients, _SLACK * errors)
    moves = np.zeros(values.size)
    np.maximum.at(moves, exact.simplices, crossings[:, None])
    return replace(exact, values=values + barrier.side * moves.reshape(values.shape))


def on_finer_grid(barrier: Barrier, axes: list[Array], points: Array, goals: Array) -> Lines | J1:
    """Add positions at and beside each point, so close that the error there is within its goal."""
    missed = np.ones(len(points), bool)
    for _ in range(_MOST_TRIES):
        axes = [_finer_axis(axis, places) for axis, places in zip(axes, points[missed].T, strict=True)]
        fit = on_grid(barrier, axes)
        if not (missed := barrier.gap(fit, points) > goals).any():
            return fit
    raise FitError(
        f"no finer grid lessens the error at {describe_point(points[missed.argmax()])}: "
        "the function jumps there, or is too rough or noisy"
    )


def _finer_axis(axis: Array, places: Array) -> Array:
    """Add each place and a position on either side of it, but none where the axis has one nearly as good."""
    widths, wanted = np.pad(np.diff(axis), 1), []
    for place, interval in zip(places, np.searchsorted(axis[1:-1], places), strict=True):
        before, width, after = widths[interval : interval + 3]
        step = _REACH * width
        wanted.append((place, 0.1 * step))
        for way, end, beyond in ((-1, axis[interval], before), (1, axis[interval + 1], after)):
            if has_room := abs(end - place) > 1.5 * step:
                wanted.append((place + way * step, step / 2))
            # The end moves as far as the interval beyond demands. Unless a wide one is split, solutions creep up to it.
            if beyond > (2 * width if has_room else width / 2):
                wanted.append((end + way * _REACH * beyond, _REACH * beyond / 2))
    for position, room in wanted:
        if np.abs(axis - position).min() > room:
            axis = np.union1d(axis, [position])
    return axis


def with_tangent(barrier: Barrier, fit: Lines, point: Array, goal: float) -> Lines:
    """Cut the fit with a tangent at the point, if one stays on its side for as long as it is the tighter."""

    def stretch_of(line: Planes) -> Array:
        x, follows = _where_tighter(barrier, fit, line, point[None])
        ends = x[ndimage.binary_dilation(follows)][[0, -1]] if follows.any() else fit.box
        return ends.reshape(1, 2, 1)

    plane = tangent(barrier, point, goal, stretch_of)
    return fit if plane is None else spliced(barrier, fit, Planes(plane[None], fit.box), point[None])


def spliced(barrier: Barrier, old: Lines, new: Fit, points: Array) -> Lines:
    """Follow `new` from each point for as long as it is the tighter, and `old` elsewhere."""
    x, follows = _where_tighter(barrier, old, new, points)
    joins = ndimage.binary_dilation(follows) & ~follows
    kept = joins | np.where(follows, np.isin(x, _vertices(new)), np.isin(x, old.breakpoints))
    return Lines(x[kept], np.where(follows, new(x), old(x))[kept])


def _where_tighter(barrier: Barrier, old: Lines, new: Fit, points: Array) -> tuple[Array, NDArray[np.bool_]]:
    """Return all places where the fits bend or meet, and mark the unbroken runs around `points` that `new` wins."""

    def gain_at(x: Array) -> Array:
        gain = barrier.side * (old(x) - new(x))
        return np.where(np.abs(gain) > _ROUNDING * barrier.size, gain, 0.0)

    x = np.union1d(old.breakpoints, _vertices(new))
    gain = gain_at(x)
    turns = np.flatnonzero(np.sign(gain[:-1]) * np.sign(gain[1:]) < 0)
    meetings = x[turns] + np.diff(x)[turns] * gain[turns] / (gain[turns] - gain[turns + 1])
    x = np.union1d(x, meetings)
    runs, _ = ndimage.label((gain_at(x) > 0) & ~np.isin(x, meetings))
    segments = np.searchsorted(x[1:-1], points[:, 0])
    return x, (runs > 0) & np.isin(runs, runs[[segments, segments + 1]])


def _vertices(fit: Fit) -> Array:
    """Return the breakpoints of lines, or the ends of a single line."""
    return fit.breakpoints if isinstance(fit, Lines) else fit.box[0]
