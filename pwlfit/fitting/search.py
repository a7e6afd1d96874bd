"""Find good least-squares models of each size, by racing starts grown from the next smaller model."""

from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from pwlfit.fitting.kernels import LINES, PLANES, TRIANGLES, Effort, Layout, Points
from pwlfit.fitting.problem import Candidate, Problem, descend, linearised
from pwlfit.samples import Array

Starts = tuple[Layout, Array]


def lines_layout(segments: int) -> Layout:
    return Layout(LINES, segments, 0, 0, segments + 1)


def j1_layout(nx: int, ny: int, parity: int) -> Layout:
    return Layout(TRIANGLES, nx, ny, parity, (nx + 1) * (ny + 1))


def grid_axes(candidate: Candidate) -> list[Array]:
    """Return the grid positions along each axis of lines or J1."""
    positions, split = candidate.params[candidate.layout.linear :], candidate.layout.nx + 1
    return [positions] if candidate.layout.model == LINES else [positions[:split], positions[split:]]


def on_fixed_grid(problem: Problem, axes: Sequence[Array], parities: Sequence[int]) -> Candidate:
    """Fit the vertex values alone, which is a linear problem."""
    sizes = [len(axis) - 1 for axis in axes]
    layouts = [lines_layout(sizes[0])] if len(axes) == 1 else [j1_layout(sizes[0], sizes[1], p) for p in parities]
    start = np.concatenate([np.zeros(layouts[0].linear), *axes])
    effort = Effort(4, 1e-9, layouts[0].linear, True)
    return _best([descend(layout, start, problem.points, effort)[0] for layout in layouts])


def growing_lines(problem: Problem) -> Iterator[Candidate]:
    """Yield lines with free breakpoints: one segment, two, and so on."""
    rng = np.random.default_rng([problem.seed, 3])
    best = on_fixed_grid(problem, [np.array([0.0, 1.0])], [0])
    for size in count(2):
        yield best
        points, layout = problem.thinned(max(200, 25 * size)), lines_layout(size)
        (previous,) = grid_axes(best)
        # Small data sets have more local minima, and starts on them cost little.
        tries = 8 if len(points.y) > 100 else 16
        added = np.concatenate([_worst_places(best, points, tries, rng)[0], _midpoints(previous, 4, rng)])
        inner = np.column_stack([np.tile(previous[1:-1], (len(added), 1)), added])
        quantiles = problem.data.x[0, np.arange(1, size) * len(problem.data.y) // size]
        inner = np.vstack([inner, _respaced(previous, size)[1:-1], quantiles])
        best = _race(problem, points, [(layout, _line_starts(inner))], finalists=2)
        if size > 2 or len(points.y) <= 100:
            best = _best([best, _race(problem, points, [(layout, _moved_breakpoints(best, points, tries, rng))], 1)])


def growing_planes(problem: Problem) -> Iterator[Candidate]:
    """Yield maxima of one plane, two, and so on."""
    rng, width = np.random.default_rng([problem.seed, 3]), len(problem.box) + 1
    (best,) = descend(Layout(PLANES, 1, 0, 0, width), np.zeros(width), problem.points, Effort(4, 1e-9, width, True))
    for size in count(2):
        yield best
        points, layout = problem.thinned(max(300, 15 * size * width)), Layout(PLANES, size, 0, 0, size * width)
        planes = best.params.reshape(-1, width)
        best = _race(problem, points, [(layout, _split_planes(best, planes[None], points, 12, rng))], finalists=2)
        if size > 2:
            planes = best.params.reshape(-1, width)
            all_but_one = np.array([np.delete(planes, index, axis=0) for index in rng.permutation(size)[:8]])
            starts = _split_planes(best, all_but_one, points, 8, rng)
            best = _best([best, _race(problem, points, [(layout, starts)], finalists=1)])


def grown_j1(problem: Problem, previous: Candidate | None, nx: int, ny: int, parities: Sequence[int]) -> Candidate:
    """Return a J1 model with an optimised grid, started from an even grid and from that of a smaller model."""
    grids = [[np.linspace(0, 1, nx + 1), np.linspace(0, 1, ny + 1)]]
    if nx == ny == 1:
        return on_fixed_grid(problem, grids[0], parities)
    points = problem.thinned(max(1000, 20 * nx * ny))
    if previous is not None and previous.layout.nx + previous.layout.ny > 2:
        axes = list(zip(grid_axes(previous), (nx, ny), strict=True))
        errors = _squared_errors(previous, points)
        grids.append([_respaced(axis, size) for axis, size in axes])
        grids.append([_split_worst(axis, size, x, errors) for (axis, size), x in zip(axes, points.x, strict=True)])
    starts = np.array([np.concatenate([np.zeros((nx + 1) * (ny + 1)), *grid]) for grid in grids])
    return _race(problem, points, [(j1_layout(nx, ny, parity), starts) for parity in parities], finalists=2)


def _race(problem: Problem, points: Points, entries: list[Starts], finalists: int) -> Candidate:
    """Give every start a few steps on few points, the best some more on all points, and finish the winner."""
    free = entries[0][1].shape[1]
    heat = Effort(7, 1e-3, free, entries[0][0].model != PLANES)
    field = sorted((each for entry in entries for each in descend(*entry, points, heat)), key=lambda each: each.loss)
    final = Effort(10, 1e-4, free, False)
    winner = _best([descend(each.layout, each.params, problem.points, final)[0] for each in field[:finalists]])
    return descend(winner.layout, winner.params, problem.points, Effort(50, 1e-7, free, False))[0]


def _best(candidates: list[Candidate]) -> Candidate:
    return min(candidates, key=lambda candidate: candidate.loss)


def _squared_errors(candidate: Candidate, points: Points) -> Array:
    return (points.scale * (linearised(candidate, points.x).value - points.y)) ** 2


def _worst_places(candidate: Candidate, points: Points, number: int, rng: np.random.Generator) -> Array:
    """Draw points in proportion to their squared error, spread over the data."""
    total = np.cumsum(_squared_errors(candidate, points) + 1e-300)
    return points.x[:, np.searchsorted(total, total[-1] * (np.arange(number) + rng.random(number)) / number)]


def _midpoints(axis: Array, number: int, rng: np.random.Generator) -> Array:
    return rng.permutation((axis[1:] + axis[:-1]) / 2)[:number]


def _respaced(axis: Array, intervals: int) -> Array:
    """Return a grid with another number of intervals that is dense where `axis` is."""
    return np.interp(np.arange(intervals + 1) * (len(axis) - 1) / intervals, np.arange(len(axis)), axis)


def _split_worst(axis: Array, intervals: int, x: Array, errors: Array) -> Array:
    """Halve the interval with the most error, if the axis is to grow by one."""
    if intervals != len(axis):
        return _respaced(axis, intervals)
    worst = np.bincount(np.searchsorted(axis[1:-1], x), errors).argmax()
    return np.insert(axis, worst + 1, (axis[worst] + axis[worst + 1]) / 2)


def _line_starts(inner: Array) -> Array:
    """Make starts from rows of inner breakpoints, which may be unordered or coincide."""
    rows, size = inner.shape[0], inner.shape[1] + 1
    starts = np.zeros((rows, 2 * size + 2))
    apart = 1e-8 * np.arange(1, size)
    starts[:, size + 2 : -1] = np.sort(inner.clip(0, 1), axis=1) * (1 - 1e-8 * size) + apart
    starts[:, -1] = 1
    return starts


def _moved_breakpoints(candidate: Candidate, points: Points, tries: int, rng: np.random.Generator) -> Array:
    """Leave a local minimum: move one breakpoint to where the error is, or shake them all."""
    (axis,) = grid_axes(candidate)
    inner = np.tile(axis[1:-1], (2 * tries, 1))
    inner[np.arange(tries), rng.integers(len(axis) - 2, size=tries)] = _worst_places(candidate, points, tries, rng)[0]
    inner[tries:] += rng.normal(size=inner[tries:].shape) * (axis[2:] - axis[:-2]) / 10
    return _line_starts(inner)


def _split_planes(guide: Candidate, bases: Array, points: Points, tries: int, rng: np.random.Generator) -> Array:
    """Add to each base a slightly tilted copy of one of its planes, which takes over the points on one side."""
    planes = bases[np.arange(tries) % len(bases)]
    worst = _worst_places(guide, points, tries, rng).T
    others = points.x[:, rng.integers(len(points.y), size=tries)].T
    # The copy rises towards a badly fitted point, from a hinge on the way there.
    hinges = worst + rng.uniform(0.05, 0.5, (tries, 1)) * (others - worst)
    tilt = 1e-4 * (worst - hinges)
    active = (planes[..., 0] + (planes[..., 1:] * worst[:, None]).sum(axis=2)).argmax(axis=1)
    added = planes[np.arange(tries), active] + np.column_stack([-(tilt * hinges).sum(axis=1), tilt])
    return np.hstack([planes.reshape(tries, -1), added])
