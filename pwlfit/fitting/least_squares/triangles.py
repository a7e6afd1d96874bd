"""The search for a J1 triangulation."""

from collections.abc import Iterator, Sequence

import numpy as np

from pwlfit.fitting.least_squares.racing import TIE, grid_axes, j1_layout, on_even_grid, on_fixed_grid, race, respaced
from pwlfit.fitting.least_squares.scaled import Candidate, ScaledTask, squared_errors
from pwlfit.fitting.task import Goal
from pwlfit.samples import Array


def j1_models(task: ScaledTask, goal: Goal, parities: Sequence[int], free_grid: bool) -> Iterator[Candidate]:
    """Yield ever finer grids: towards a given size, or along whichever axis gains more."""

    def fitted(previous: Candidate | None, nx: int, ny: int) -> Candidate:
        if free_grid:
            return _grown_j1(task, previous, nx, ny, parities)
        return on_even_grid(task, (nx, ny), parities)

    most_x, most_y = goal.size
    current = fitted(None, 1, 1)
    while True:
        yield current
        nx, ny = current.layout.nx, current.layout.ny
        wider, taller = min(nx + 1, most_x), min(ny + 1, most_y)
        sizes = [(wider, ny), (nx, taller)] if goal.tolerances else [(wider, taller)]
        sizes = [(x, y) for x, y in sizes if (x, y) != (nx, ny) and (x + 1) * (y + 1) <= max(len(task.data.y), 4)]
        if not sizes:
            return
        options = [fitted(current, x, y) for x, y in sizes]
        # Weigh the gain against the triangles added. If neither axis gains alone, keep the grid square.
        gains = [np.log((current.loss + TIE) / (each.loss + TIE)) for each in options]
        growth = [np.log(x * y / (nx * ny)) for x, y in sizes]
        current = options[int(np.argmax(np.divide(gains, growth) if max(gains) > 0.01 else growth))]


def _grown_j1(task: ScaledTask, previous: Candidate | None, nx: int, ny: int, parities: Sequence[int]) -> Candidate:
    """Return a J1 model with an optimised grid, started from an even grid and from that of a smaller model."""
    grids = [[np.linspace(0, 1, nx + 1), np.linspace(0, 1, ny + 1)]]
    if nx == ny == 1:
        return on_fixed_grid(task, grids[0], parities)
    points = task.thinned(max(1000, 20 * nx * ny))
    if previous is not None and previous.layout.nx + previous.layout.ny > 2:
        axes = list(zip(grid_axes(previous), (nx, ny), strict=True))
        errors = squared_errors(previous, points)
        grids.append([respaced(axis, size) for axis, size in axes])
        grids.append([_split_worst(axis, size, x, errors) for (axis, size), x in zip(axes, points.x, strict=True)])
    starts = np.array([np.concatenate([np.zeros((nx + 1) * (ny + 1)), *grid]) for grid in grids])
    return race(task, points, [(j1_layout(nx, ny, parity), starts) for parity in parities], finalists=2)


def _split_worst(axis: Array, intervals: int, x: Array, errors: Array) -> Array:
    """Halve the interval with the most error, if the axis is to grow by one."""
    if intervals != len(axis):
        return respaced(axis, intervals)
    worst = np.bincount(np.searchsorted(axis[1:-1], x), errors).argmax()
    return np.insert(axis, worst + 1, (axis[worst] + axis[worst + 1]) / 2)
