"""Levenberg-Marquardt for all three models, on inputs and values scaled to about [0, 1].

A model is a flat parameter vector. The parameters in which it is linear come first, then its grid positions:
lines (values, breakpoints), planes (offset and slopes of each), J1 (values row by row, x grid, y grid).
The kernels share one file because numba's cache notices changes only in a function's own file.
"""

from typing import NamedTuple

import numpy as np

from pwlfit.fitting.jit import kernel

LINES, PLANES, TRIANGLES = range(3)
_NARROWEST_INTERVAL = 1e-9


class Layout(NamedTuple):
    """The model, its segments, planes or x intervals (`nx`), and how many parameters it is linear in."""

    model: int
    nx: int
    ny: int
    parity: int
    linear: int


class Points(NamedTuple):
    """`x` has one row per input. Each residual is multiplied by its `scale`."""

    x: np.ndarray
    y: np.ndarray
    scale: np.ndarray


class Loss(NamedTuple):
    """The norm of the residuals of order 2 ** (1 + `squarings`), with a factor for fitting too high or too low."""

    over: float = 1.0
    under: float = 1.0
    squarings: int = 0


class Linearised(NamedTuple):
    """The model's value at each point, with the non-zero derivatives and their parameters in rising order."""

    value: np.ndarray
    column: np.ndarray
    derivative: np.ndarray


@kernel
def _interval(params: np.ndarray, first: int, count: int, x: float, guess: int) -> int:
    """Find x in the grid at params[first:], walking from the previous point's interval."""
    while guess > 0 and x < params[first + guess]:
        guess -= 1
    while guess < count - 1 and x >= params[first + guess + 1]:
        guess += 1
    return guess


@kernel
def _linearise_lines(layout: Layout, params: np.ndarray, x: np.ndarray, out: Linearised) -> None:
    value, column, derivative = out
    grid, point, count = layout.linear, 0, x.shape[1]
    i = np.int64(0)
    while point < count:
        i = _interval(params, grid, layout.nx, x[0, point], i)
        left, right, start, rise = params[grid + i], params[grid + i + 1], params[i], params[i + 1] - params[i]
        per_width = 1 / (right - left)
        move_left = -rise * per_width if i > 0 else 0.0
        move_right = -rise * per_width if i < layout.nx - 1 else 0.0
        while True:
            u = (x[0, point] - left) * per_width
            value[point] = start + u * rise
            column[point, 0], derivative[point, 0] = i, 1 - u
            column[point, 1], derivative[point, 1] = i + 1, u
            column[point, 2], derivative[point, 2] = grid + i, move_left * (1 - u)
            column[point, 3], derivative[point, 3] = grid + i + 1, move_right * u
            point += 1
            if point == count or not left <= x[0, point] < right:
                break


@kernel
def _linearise_planes(layout: Layout, params: np.ndarray, x: np.ndarray, out: Linearised) -> None:
    value, column, derivative = out
    inputs, count = x.shape
    height, active = np.empty(count), np.empty(count, np.int64)
    # Plane by plane rather than point by point, so that the loops vectorise.
    for plane in range(layout.nx):
        first = plane * (inputs + 1)
        offset = params[first]
        for point in range(count):
            height[point] = offset
        for axis in range(inputs):
            slope = params[first + 1 + axis]
            for point in range(count):
                height[point] += slope * x[axis, point]
        for point in range(count):
            higher = (height[point] > value[point]) | (plane == 0)
            value[point] = height[point] if higher else value[point]
            active[point] = first if higher else active[point]
    for point in range(count):
        column[point, 0], derivative[point, 0] = active[point], 1.0
    for axis in range(inputs):
        for point in range(count):
            column[point, 1 + axis], derivative[point, 1 + axis] = active[point] + 1 + axis, x[axis, point]


@kernel
def _linearise_triangles(layout: Layout, params: np.ndarray, x: np.ndarray, out: Linearised) -> None:
    value, column, derivative = out
    xs, ys, row = layout.linear, layout.linear + layout.nx + 1, layout.ny + 1
    i = j = np.int64(0)
    for point in range(x.shape[1]):
        i, j = _interval(params, xs, layout.nx, x[0, point], i), _interval(params, ys, layout.ny, x[1, point], j)
        per_width, per_height = 1 / (params[xs + i + 1] - params[xs + i]), 1 / (params[ys + j + 1] - params[ys + j])
        u, v = (x[0, point] - params[xs + i]) * per_width, (x[1, point] - params[ys + j]) * per_height
        low, high = i * row + j, (i + 1) * row + j
        # The triangle's vertices a < b < c, their shares, and the first vertex of its edge along each axis.
        if (i + j + layout.parity) & 1 == 0:
            if u >= v:
                a, b, c, share_a, share_c, along_x, along_y = low, high, high + 1, 1 - u, v, low, high
            else:
                a, b, c, share_a, share_c, along_x, along_y = low, low + 1, high + 1, 1 - v, u, low + 1, low
        elif u + v <= 1:
            a, b, c, share_a, share_c, along_x, along_y = low, low + 1, high, 1 - u - v, u, low, low
        else:
            a, b, c, share_a, share_c, along_x, along_y = low + 1, high, high + 1, 1 - u, u + v - 1, low + 1, high
        share_b = 1 - share_a - share_c
        slope_x = (params[along_x + row] - params[along_x]) * per_width
        slope_y = (params[along_y + 1] - params[along_y]) * per_height
        value[point] = share_a * params[a] + share_b * params[b] + share_c * params[c]
        column[point, 0], derivative[point, 0] = a, share_a
        column[point, 1], derivative[point, 1] = b, share_b
        column[point, 2], derivative[point, 2] = c, share_c
        column[point, 3], derivative[point, 3] = xs + i, slope_x * (u - 1) * (i > 0)
        column[point, 4], derivative[point, 4] = xs + i + 1, -slope_x * u * (i < layout.nx - 1)
        column[point, 5], derivative[point, 5] = ys + j, slope_y * (v - 1) * (j > 0)
        column[point, 6], derivative[point, 6] = ys + j + 1, -slope_y * v * (j < layout.ny - 1)


@kernel
def linearise(layout: Layout, params: np.ndarray, x: np.ndarray, out: Linearised) -> None:
    """Evaluate the model and its analytic derivatives at the points x."""
    if layout.model == LINES:
        _linearise_lines(layout, params, x, out)
    elif layout.model == PLANES:
        _linearise_planes(layout, params, x, out)
    else:
        _linearise_triangles(layout, params, x, out)


@kernel
def _weigh(points: Points, loss: Loss, value: np.ndarray, weight: np.ndarray) -> float:
    """Return the loss, and set each point's weight in the least-squares problem that has the same gradient."""
    total = largest = 0.0
    for point in range(len(value)):
        residual = value[point] - points.y[point]
        weight[point] = (points.scale[point] * (loss.over if residual > 0 else loss.under)) ** 2
        total += weight[point] * residual**2
    if loss.squarings == 0 or total == 0:
        return np.sqrt(total)
    for point in range(len(value)):
        largest = max(largest, weight[point] * (value[point] - points.y[point]) ** 2)
    total = 0.0
    for point in range(len(value)):
        term = weight[point] * (value[point] - points.y[point]) ** 2 / largest
        for _ in range(loss.squarings):
            weight[point] *= term
            term = term * term if term > 1e-20 else 0.0
        total += term
    return np.sqrt(largest) * total ** (0.5 / (1 << loss.squarings))


@kernel
def normal_equations(at: Linearised, y: np.ndarray, weight: np.ndarray, matrix: np.ndarray, rhs: np.ndarray) -> None:
    """Set the lower triangle of J'WJ, and J'W(y - value)."""
    value, column, derivative = at
    for row in range(len(rhs)):
        rhs[row] = 0.0
        for other in range(row + 1):
            matrix[row, other] = 0.0
    for point in range(len(y)):
        residual = y[point] - value[point]
        for a in range(column.shape[1]):
            index, weighted = column[point, a], weight[point] * derivative[point, a]
            rhs[index] += weighted * residual
            for b in range(a + 1):
                matrix[index, column[point, b]] += weighted * derivative[point, b]


@kernel
def _damped_step(matrix: np.ndarray, rhs: np.ndarray, damping: float, factor: np.ndarray, step: np.ndarray) -> None:
    """Solve for the first len(step) parameters by a Cholesky factorisation that skips each row's leading zeros."""
    size = len(step)
    first = np.empty(size, np.int64)
    for row in range(size):
        start = 0
        while start < row and matrix[row, start] == 0:
            start += 1
        first[row] = start
        pivot, remainder = matrix[row, row] * (1 + damping), rhs[row]
        for other in range(start, row):
            entry = matrix[row, other]
            for k in range(max(start, first[other]), other):
                entry -= factor[row, k] * factor[other, k]
            factor[row, other] = entry = entry * factor[other, other]
            pivot -= entry * entry
            remainder -= entry * step[other]
        # The diagonal holds reciprocals. Zero leaves alone a parameter that no point determines.
        factor[row, row] = 1 / np.sqrt(pivot) if pivot > 1e-13 * matrix[row, row] + 1e-100 else 0.0
        step[row] = remainder * factor[row, row]
    for row in range(size - 1, -1, -1):
        step[row] *= factor[row, row]
        for other in range(first[row], row):
            step[other] -= factor[row, other] * step[row]


@kernel
def _move(layout: Layout, params: np.ndarray, step: np.ndarray, length: float, moved: np.ndarray) -> None:
    """Take a step, but let no grid position cover half the way to a neighbour. The grid's ends have no step."""
    for index in range(len(params)):
        change = length * step[index] if index < len(step) else 0.0
        if index >= layout.linear and change != 0:
            room = abs(params[index + (1 if change > 0 else -1)] - params[index])
            room = 0.49 * max(room - _NARROWEST_INTERVAL, 0.0)
            change = min(max(change, -room), room)
        moved[index] = params[index] + change


class Effort(NamedTuple):
    """When to stop, how many parameters may move, and whether to solve for the linear ones first."""

    iterations: int
    relative_gain: float
    free: int
    values_first: bool


@kernel
def descend(
    layout: Layout, starts: np.ndarray, points: Points, loss: Loss, effort: Effort, at: Linearised
) -> np.ndarray:
    """Improve each row of `starts` in place, and return their losses."""
    size = starts.shape[1]
    matrix, factor = np.empty((size, size)), np.empty((size, size))
    rhs, step, trial = np.empty(size), np.empty(size), np.empty(size)
    weight, losses = np.empty(len(points.y)), np.empty(len(starts))
    newton_length = 1 / ((2 << loss.squarings) - 1)
    for start in range(len(starts)):
        params, best, damping, rejections = starts[start], np.inf, 1e-4, 0
        for index in range(size):
            trial[index] = params[index]
        for iteration in range(effort.iterations + 1):
            linearise(layout, trial, points.x, at)
            current = _weigh(points, loss, at.value, weight)
            if current < best:
                gain, best, damping, rejections = best - current, current, max(damping / 5, 1e-10), 0
                for index in range(size):
                    params[index] = trial[index]
                if iteration == effort.iterations or best < 1e-15:
                    break
                if gain < effort.relative_gain * best and iteration > 1:
                    break
                normal_equations(at, points.y, weight, matrix, rhs)
            else:
                rejections += 1
                damping = max(damping * 4.0**rejections, 1e-3)
                if rejections > 4 or (current - best < effort.relative_gain * best and iteration > 1):
                    break
            linear_only = effort.values_first and iteration == 0
            moving = step[: layout.linear if linear_only else effort.free]
            _damped_step(matrix, rhs, 1e-10 if linear_only else damping, factor, moving)
            _move(layout, params, moving, newton_length, trial)
        losses[start] = best
    return losses
