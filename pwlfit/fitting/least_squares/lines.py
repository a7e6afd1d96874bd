"""The search for lines with free breakpoints."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, pairwise

import numpy as np

from pwlfit.fitting.jumps import stretches
from pwlfit.fitting.least_squares.kernels import Effort, Points
from pwlfit.fitting.least_squares.racing import (
    best_of,
    grid_axes,
    lines_layout,
    on_fixed_grid,
    race,
    respaced,
    worst_places,
)
from pwlfit.fitting.least_squares.scaled import Candidate, ScaledTask, descend
from pwlfit.samples import Array, Samples

_TRIES = 10
_MOST_ROUNDS = 8


def growing_lines(task: ScaledTask) -> Iterator[Candidate]:
    """Yield lines with free breakpoints: one segment, two, and so on."""
    best = on_fixed_grid(task, [np.array([0.0, 1.0])], [0])
    yield best
    rng, data = np.random.default_rng([task.seed, 3]), task.data
    partitions, summed = _best_partitions(task.thinned(80)), _with_running_sums(data)
    evenly_weighted = task.pins is None and data.scale.max() < 100 * data.scale.min()
    for size in count(2):
        (previous,) = grid_axes(best)
        # Differences of running sums lose too many digits on tiny errors, weights or segments.
        use_sums = evenly_weighted and best.loss > 1e-5 and (previous[1:] - previous[:-1]).min() > 1e-3
        sample = task.thinned(max(200, 25 * size))
        inner = np.empty((2 * _TRIES + 2, size - 1))
        inner[:_TRIES, 1:], inner[:_TRIES, 0] = previous[1:-1], worst_places(best, sample, _TRIES, rng)[0]
        inner[_TRIES::2], inner[_TRIES + 1 :: 2] = next(partitions), respaced(previous, size)[1:-1]
        inner[_TRIES + 2 :] += rng.normal(0, 0.25 / size, (_TRIES, size - 1))
        best = _improved(task, summed if use_sums else None, sample, inner, rng)
        if len(data.y) <= 100 * size:
            best = _snapped_to_points(task, best)
        yield best


def lines_within_slopes(task: ScaledTask) -> Iterator[Candidate]:
    """Move the values as little as the limits on slopes need, find breakpoints for those, and fit the data there."""
    from scipy.optimize import isotonic_regression

    assert task.slopes is not None
    samples = task.samples
    order = np.lexsort((-samples.y, samples.x[:, 0]))
    x, y = samples.x[order, 0], samples.y[order]
    weights = None if samples.weights is None else samples.weights[order]
    for limit, rising in zip(task.slopes[0], (True, False), strict=True):
        if np.isfinite(limit):
            y = isotonic_regression(y - limit * x, weights=weights, increasing=rising).x + limit * x
    for candidate in growing_lines(replace(task, samples=Samples(x[:, None], y, weights))):
        yield on_fixed_grid(task, grid_axes(candidate), [0])


def _improved(
    task: ScaledTask, summed: Points | None, sample: Points, inner: Array, rng: np.random.Generator
) -> Candidate:
    """Take the best of some starts, and then of its variations for as long as that helps."""
    layout = lines_layout(inner.shape[1] + 1)

    def winner(rows: Array) -> Candidate:
        if summed is None:
            return race(task, sample, [(layout, _line_starts(rows))], finalists=2)
        leaders = descend(layout, _line_starts(rows), summed, Effort(9, 1e-4, True), keep=4)
        return descend(layout, np.array([each.params for each in leaders]), summed, Effort(40, 1e-7))[0]

    best = winner(inner)
    for _ in range(min(2 * (layout.nx - 2), 1 if summed is None else _MOST_ROUNDS)):
        before, best = best, best_of([best, winner(_variations(best, sample, rng))])
        if best.loss > (1 - 1e-5) * before.loss:
            break
    return best if summed is None else descend(layout, best.params, task.points, Effort(40, 1e-8))[0]


def _variations(candidate: Candidate, sample: Points, rng: np.random.Generator) -> Array:
    """Move one breakpoint to where the error is, shake them all, or slide them together.

    The loss has a shallow local minimum in every gap between points. Sliding gets breakpoints out of those.
    """
    (axis,) = grid_axes(candidate)
    index, tries = np.arange(len(axis)), np.arange(_TRIES)
    reach = (tries[:, None] + 1) / _TRIES
    shifts = np.zeros((3, _TRIES, len(axis) - 2))
    shifts[1] = 0.4 * reach * rng.normal(size=shifts[1].shape)
    shifts[2] = 0.2 * reach * rng.normal(size=(_TRIES, 1)) * np.sqrt(np.sin(np.pi / index[-1] * index[1:-1]))
    inner = np.interp(index[1:-1] + shifts, index, axis)
    inner[0, tries, rng.integers(len(axis) - 2, size=_TRIES)] = worst_places(candidate, sample, _TRIES, rng)[0]
    return inner.reshape(3 * _TRIES, -1)


def _line_starts(inner: Array) -> Array:
    """Make starts from rows of inner breakpoints, which may be unordered or coincide."""
    rows, size = inner.shape[0], inner.shape[1] + 1
    starts = np.zeros((rows, 2 * size + 2))
    apart = 1e-8 * np.arange(1, size)
    starts[:, size + 2 : -1] = np.sort(np.minimum(np.abs(inner), 1), axis=1) * (1 - 1e-8 * size) + apart
    starts[:, -1] = 1
    return starts


def _snapped_to_points(task: ScaledTask, candidate: Candidate) -> Candidate:
    """The loss has a crease where a breakpoint meets a point, and steps stall there. Hold such breakpoints on it."""
    x, first = task.data.x[0], candidate.layout.linear + 1
    inner = candidate.params[first:-1]
    after = x[1:-1].searchsorted(inner) + 1
    nearest = np.where(x[after] - inner < inner - x[after - 1], x[after], x[after - 1])
    close = np.abs(nearest - inner) < 0.1 * (x[after] - x[after - 1])
    params = candidate.params.copy()
    params[first:-1] = np.where(close, nearest, inner)
    if not close.any() or np.diff(params[first - 1 :]).min() <= 0:
        return candidate
    effort = Effort(30, 1e-9, True, held=first + np.flatnonzero(close))
    return best_of([candidate, *descend(candidate.layout, params, task.points, effort)])


def jumping_lines(task: ScaledTask) -> Iterator[Candidate]:
    """Yield one segment for each stretch, and then always one more where it gains most."""
    x, ladders, sizes, shares = task.samples.x[:, 0], [], [], []
    weights = np.ones(len(x)) if task.samples.weights is None else task.samples.weights
    for low, high, inside in stretches(task, x):
        samples = Samples(task.samples.x[inside], task.samples.y[inside], weights[inside])
        stretch = replace(task, samples=samples, pins=None, box=np.array([[low, high]]), jumps=())
        ladders.append(growing_lines(stretch))
        sizes.append(len(np.unique(x[inside])) - 1)
        shares.append((weights / (task.samples.y**2 + 1e-300 if task.relative else 1.0))[inside].sum())
    current, following = [next(each) for each in ladders], [next(each) for each in ladders]
    ends = list(pairwise([0.0, *task.scaled_x(np.array(task.jumps)[:, None])[0], 1.0]))
    while True:
        axes = [np.interp(grid_axes(one)[0], (0, 1), end) for one, end in zip(current, ends, strict=True)]
        yield on_fixed_grid(task, [np.concatenate(axes)], [0])
        gains = [
            share * (now.loss**2 - then.loss**2) if now.layout.nx < most else -np.inf
            for now, then, most, share in zip(current, following, sizes, shares, strict=True)
        ]
        if max(gains) == -np.inf:
            return
        index = int(np.argmax(gains))
        current[index], following[index] = following[index], next(ladders[index])


def _with_running_sums(points: Points) -> Points:
    """Add their running sums to sorted points of one input."""
    (x,), y, weight = points.x, points.y, points.scale**2
    sums = np.zeros((len(y) + 1, 6))
    np.cumsum((weight * np.array([np.ones(len(y)), x, y, x * x, x * y, y * y])).T, axis=0, out=sums[1:])
    return points._replace(running_sums=sums)


def _best_partitions(points: Points) -> Iterator[Array]:
    """Yield the best breakpoints for two lines that need not meet, three, and so on, by dynamic programming."""
    order = points.x[0].argsort()
    x = points.x[0, order]
    cost = _line_costs(_with_running_sums(Points(x[None], points.y[order], points.scale[order])).running_sums.T.copy())
    between = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    total, cuts = cost[0], []
    while True:
        options = total[:, None] + cost
        cuts.append(options.argmin(axis=0))
        total = options.min(axis=0)
        ends = [len(x)]
        for previous in reversed(cuts):
            ends.append(previous[ends[-1]])
        yield between[ends[1:]]


def _line_costs(running: Array) -> Array:
    """Return the squared error of the best line through points i to j - 1, for every i and j."""
    w, sx, sy, sxx, sxy, syy = running[:, None, :] - running[:, :, None]
    filled = w > 0
    w[~filled] = 1
    spread, covariance = sxx - sx * sx / w, sxy - sx * sy / w
    explained = covariance**2 / np.where(spread > 1e-13 * w, spread, np.inf)
    return np.where(filled, syy - sy * sy / w - explained, np.inf)
