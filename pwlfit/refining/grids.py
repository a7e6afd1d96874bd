"""Refine lines and triangles, by adding grid positions."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from pwlfit.exceptions import FitError
from pwlfit.models import J1, Fit, Lines
from pwlfit.refining.barrier import Barrier
from pwlfit.samples import Array, describe_point

# New positions go this part of an interval away from a point, and closer by that factor until the error is small.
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
    reaches = np.full(len(points), _REACH)
    for _ in range(_MOST_TRIES):
        finer = list(axes)
        for point, reach in zip(points, reaches, strict=True):
            finer = [_with_positions(*each, reach) for each in zip(finer, axes, point, strict=True)]
        fit = on_grid(barrier, finer)
        if not (missed := barrier.gap(fit, points) > goals).any():
            return fit
        reaches[missed] *= _REACH
    raise FitError(
        f"no finer grid lessens the error at {describe_point(points[missed.argmax()])}: "
        "the function jumps there, or is too rough or noisy"
    )


def _with_positions(axis: Array, original: Array, place: float, reach: float) -> Array:
    """Add `place` and a position on each side, but none where the axis has one nearly as good."""
    interval = int(np.searchsorted(original[1:-1], place))
    widths = np.pad(np.diff(original), 1)
    before, width, after = widths[interval : interval + 3]
    step = reach * width
    wanted = [(place, 0.1 * step)]
    for way, end, beyond in ((-1, original[interval], before), (1, original[interval + 1], after)):
        if has_room := abs(end - place) > 1.5 * step:
            wanted.append((place + way * step, step / 2))
        # The end moves as far as the interval beyond it demands. Unless a wide one is split, solutions creep up to it.
        if beyond > (2 * width if has_room else width / 2):
            wanted.append((end + way * reach * beyond, reach * beyond / 2))
    for position, room in wanted:
        if np.abs(axis - position).min() > room:
            axis = np.union1d(axis, [position])
    return axis


def spliced(barrier: Barrier, old: Lines, new: Fit, points: Array) -> Lines:
    """Follow `new` from each point for as long as it is the tighter, and `old` elsewhere."""
    bends = new.breakpoints if isinstance(new, Lines) else old.box[0]

    def gain_at(x: Array) -> Array:
        gain = barrier.side * (old(x) - new(x))
        return np.where(np.abs(gain) > _ROUNDING * barrier.size, gain, 0.0)

    x = np.union1d(old.breakpoints, bends)
    gain = gain_at(x)
    turns = np.flatnonzero(np.sign(gain[:-1]) * np.sign(gain[1:]) < 0)
    meetings = x[turns] + np.diff(x)[turns] * gain[turns] / (gain[turns] - gain[turns + 1])
    x = np.union1d(x, meetings)
    stretches, _ = ndimage.label((gain_at(x) > 0) & ~np.isin(x, meetings))
    segments = np.searchsorted(x[1:-1], points[:, 0])
    follows = (stretches > 0) & np.isin(stretches, stretches[[segments, segments + 1]])
    joins = ndimage.binary_dilation(follows) & ~follows
    kept = joins | np.where(follows, np.isin(x, bends), np.isin(x, old.breakpoints))
    return Lines(x[kept], np.where(follows, new(x), old(x))[kept])
