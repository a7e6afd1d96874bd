"""A quick search for a function's poles and steps, which starts where its samples have a spike.

A spike is a sample that lies much further from the chord of its neighbours than the samples nearby do. A smooth
function has none, and is not evaluated again.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pwlfit.samples import MAX_GRID_POINTS, NARROWEST, Array, Samples

# Takes points of shape (..., inputs). It gives NaN where it has no value.
Evaluate = Callable[[Array], Array]

_SPIKES_ON_A_LINE, _SPIKES = 32, 8
# A spike's sag is so many times that of the samples so many places away.
_STANDS_OUT, _AWAY = 3.0, 3
_WINDOW, _ZOOM = np.linspace(-1, 1, 17), 4.0
# In steps of the floating-point numbers at a pole: the narrowest window, the widest that rounding may blur, and the
# distances at which the pole's growth is measured.
_CLOSEST, _BLURRED = 16.0, 1e5
_PROBES = 10.0 ** np.arange(6, 2, -1)


class Spikes(NamedTuple):
    """Points, and the distance to their neighbours along each input."""

    x: Array
    spacing: Array


def find_spikes(samples: Samples, box: Array) -> Spikes:
    """Return the largest spikes of samples on a lattice, or else the lowest and the highest sample."""
    axes = [np.unique(column) for column in samples.x.T]
    counts = [len(axis) for axis in axes]
    if min(counts) < 3 or np.prod(counts, dtype=float) > MAX_GRID_POINTS:
        return Spikes(samples.x[[samples.y.argmin(), samples.y.argmax()]], np.tile(np.ptp(box, axis=1) / 4, (2, 1)))
    values, heights = np.full(counts, np.nan), np.zeros(counts)
    values[tuple(axis.searchsorted(column) for axis, column in zip(axes, samples.x.T, strict=True))] = samples.y
    for number, axis in enumerate(axes):
        along, share = values.swapaxes(number, -1), (axis[1:-1] - axis[:-2]) / (axis[2:] - axis[:-2])
        padded = np.zeros((*along.shape[:-1], len(axis) - 2 + 2 * _AWAY))
        sag = padded[..., _AWAY:-_AWAY]
        with np.errstate(all="ignore"):
            off_chord = np.abs(along[..., 1:-1] - (1 - share) * along[..., :-2] - share * along[..., 2:])
            np.fmax(off_chord - 1e-12 * np.abs(along[..., 1:-1]), 0.0, out=sag)
            # The lattice may be uneven, so it is curvatures that are compared.
            height = sag.copy()
            sag /= np.diff(axis[:-1]) * np.diff(axis[1:]) / np.ptp(axis) ** 2
        is_spike = sag > _STANDS_OUT * np.maximum(padded[..., : -2 * _AWAY], padded[..., 2 * _AWAY :])
        inner = heights.swapaxes(number, -1)[..., 1:-1]
        np.maximum(inner, np.where(is_spike, height, 0.0), out=inner)
    found = np.flatnonzero(heights > 1e-13 * np.abs(samples.y).max())
    found = found[np.argsort(-heights.ravel()[found])[: _SPIKES_ON_A_LINE if len(box) == 1 else _SPIKES]]
    places = list(zip(axes, np.unravel_index(found, counts), strict=True))
    gaps = [axis[np.minimum(at + 1, len(axis) - 1)] - axis[np.maximum(at - 1, 0)] for axis, at in places]
    return Spikes(np.column_stack([axis[at] for axis, at in places]), np.column_stack(gaps) / 2)


def find_pole(evaluate: Evaluate, spikes: Spikes, box: Array) -> Array | None:
    """Zoom in on the spikes, one input after the other, and return a place at which the values grow without bound."""
    x, reach, largest = spikes.x.copy(), 3 * spikes.spacing, np.zeros(len(spikes.x))
    span = np.ptp(box, axis=1)
    while len(x):
        bends, rows = np.zeros(len(x)), np.arange(len(x))
        for axis in range(len(box)):
            low, high = (np.clip(x[:, axis] + sign * reach[:, axis], *box[axis]) for sign in (-1, 1))
            lines = np.repeat(x[:, None], len(_WINDOW), axis=1)
            lines[..., axis] = (low[:, None] + np.outer(high - low, (_WINDOW + 1) / 2)).clip(*box[axis])
            values = evaluate(lines)
            if (overflows := np.isinf(values).sum(axis=1) > 2).any():
                row = overflows.argmax()
                return np.median(lines[row, np.isinf(values[row])], axis=0)
            with np.errstate(all="ignore"):
                sag = np.abs(np.diff(values, 2)) - 1e-14 * np.abs(values[:, 1:-1])
            sag = np.where(np.isfinite(sag), sag, 0.0)
            # The largest sags depend on how near a point happens to fall, and a kink or a step has only two.
            bends = np.maximum(bends, np.sort(sag)[:, -4])
            worst = np.where(np.isinf(values).any(axis=1), np.isinf(values).argmax(axis=1), sag.argmax(axis=1) + 1)
            x = lines[rows, worst]
        # On a closer look a pole bends as much as before, and anything else flattens out.
        largest = np.maximum(largest, bends)
        is_open = bends > largest / 10
        resolution = np.maximum(np.spacing(np.abs(x)) / span, NARROWEST).max(axis=1, keepdims=True) * span
        reach = np.maximum(reach / _ZOOM, _CLOSEST * resolution)
        is_open &= (reach > _CLOSEST * resolution).any(axis=1)
        # The function's own rounding can flatten a pole before the closest look.
        for row in np.flatnonzero(~is_open & (reach < _BLURRED * resolution).all(axis=1)):
            if _grows_without_bound(evaluate, x[row], reach[row] / _CLOSEST, box):
                return x[row]
        x, reach, largest = x[is_open], reach[is_open], largest[is_open]
    return None


def _grows_without_bound(evaluate: Evaluate, x: Array, resolution: Array, box: Array) -> bool:
    """Tell whether, from some side, each tenfold approach changes the value by as much as the one before, or more."""
    ways = np.vstack([np.diag(resolution), -np.diag(resolution)])
    points = x + ways[:, None] * _PROBES[:, None]
    values = evaluate(points[((points >= box[:, 0]) & (points <= box[:, 1])).all(axis=(1, 2))])
    with np.errstate(all="ignore"):
        changes = np.diff(values)
        is_steady = (changes[:, 1:] / changes[:, :-1] > 0.97).all(axis=1)
        return bool((is_steady & (np.abs(changes[:, 0]) > 1e-9 * np.abs(values[:, 0]))).any())


def find_steps(evaluate: Evaluate, spikes: Spikes, box: Array) -> tuple[Array, Array, Array]:
    """Return points at which the function steps, with its values on the two sides."""
    ways = np.vstack([np.eye(len(box)), -np.eye(len(box))])
    near = np.repeat(spikes.x, len(ways), axis=0)
    far = (near + 2 * (spikes.spacing[:, None] * ways).reshape(near.shape)).clip(*box.T)
    at_near, at_far = evaluate(near), evaluate(far)
    for halving in range(1, 49):
        if halving % 8 == 1:
            earlier = np.abs(at_far - at_near)
        value = evaluate(middle := (near + far) / 2)
        is_near = np.abs(value - at_near) < np.abs(value - at_far)
        near, far = np.where(is_near[:, None], middle, near), np.where(is_near[:, None], far, middle)
        at_near, at_far = np.where(is_near, value, at_near), np.where(is_near, at_far, value)
        if halving % 8 == 0:
            # A step keeps its height however narrow the interval is. At first, a slope may hide that.
            kept = np.abs(at_far - at_near) > (0.99 if halving > 24 else 0.02) * earlier
            near, far, at_near, at_far = (each[kept] for each in (near, far, at_near, at_far))
            if not kept.any():
                break
    is_forward = (far >= near).all(axis=1)
    return near, np.where(is_forward, at_near, at_far), np.where(is_forward, at_far, at_near)
