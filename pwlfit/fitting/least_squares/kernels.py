"""Levenberg-Marquardt for all the models, on inputs and values scaled to about [0, 1].

A model is a flat parameter vector. The parameters in which it is linear come first, then its grid positions:
lines (values, breakpoints), planes (offset and slopes of each), J1 (values row by row, x grid, y grid),
a difference (`nx` planes that are added, then `ny` that are taken off).
The kernels share one file because numba's cache notices changes only in a function's own file.
"""

import logging
from functools import partial
from typing import NamedTuple

import numpy as np
from numba.core import event

from pwlfit.jit_cache import cached_njit

logger = logging.getLogger("pwlfit")

LINES, PLANES, TRIANGLES, DIFFERENCE = range(4)
_NARROWEST_INTERVAL = 1e-9

# Reordering lets sums vectorise. The other fast-math flags are left off, as they assume that NaN cannot occur.
kernel = partial(cached_njit, nogil=True, error_model="numpy", fastmath={"reassoc"}, no_cfunc_wrapper=True)


class _CompilationNotice(event.Listener):
    announced = False

    def on_start(self, compilation: event.Event) -> None:
        if not self.announced and compilation.data["dispatcher"].py_func.__module__ == __name__:
            self.announced = True
            logger.info("Compiling the fitting kernels. This takes some seconds, and later runs reuse them.")

    def on_end(self, compilation: event.Event) -> None:
        """Only the start is of interest."""


event.register("numba:compile", _CompilationNotice())


class ParamLayout(NamedTuple):
    """The model, its segments, planes or x intervals (`nx`), and how many parameters it is linear in."""

    model: int
    nx: int
    ny: int
    parity: int
    linear: int


class Points(NamedTuple):
    """`x` has one row per input. Each residual is multiplied by its `scale`.

    Sorted points of one input may bring `running_sums`: row i has the weighted sums of 1, x, y, xx, xy and yy over
    the points before i. A step for lines then costs next to nothing, however many points there are.
    """

    x: np.ndarray
    y: np.ndarray
    scale: np.ndarray
    running_sums: np.ndarray = np.empty((0, 6))


class Loss(NamedTuple):
    """The norm of the residuals of order 2 ** (1 + `squarings`), with a factor for fitting too high or too low."""

    over: float = 1.0
    under: float = 1.0
    squarings: int = 0


class Linearised(NamedTuple):
    """The model's `value` at each point, its non-zero derivatives there, and the parameter (`column`) of each."""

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
def _linearise_lines(layout: ParamLayout, params: np.ndarray, x: np.ndarray, out: Linearised) -> None:
    value, column, derivative = out
    grid, start, count = layout.linear, 0, x.shape[1]
    i = np.int64(0)
    while start < count:
        i = _interval(params, grid, layout.nx, x[0, start], i)
        left, right, base, rise = params[grid + i], params[grid + i + 1], params[i], params[i + 1] - params[i]
        per_width = 1 / (right - left)
        move_left = -rise * per_width if i > 0 else 0.0
        move_right = -rise * per_width if i < layout.nx - 1 else 0.0
        end = start + 1
        while end < count and left <= x[0, end] < right:
            end += 1
        for point in range(np.uint64(start), np.uint64(end)):
            u = (x[0, point] - left) * per_width
            value[point] = base + u * rise
            column[0, point], derivative[0, point] = i, 1 - u
            column[1, point], derivative[1, point] = i + 1, u
            column[2, point], derivative[2, point] = grid + i, move_left * (1 - u)
            column[3, point], derivative[3, point] = grid + i + 1, move_right * u
        start = end


@kernel
def _linearise_planes(layout: ParamLayout, params: np.ndarray, x: np.ndarray, out: Linearised) -> None:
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
        column[0, point], derivative[0, point] = active[point], 1.0
    for axis in range(inputs):
        for point in range(count):
            column[1 + axis, point], derivative[1 + axis, point] = active[point] + 1 + axis, x[axis, point]


@kernel
def _linearise_difference(layout: ParamLayout, params: np.ndarray, x: np.ndarray, out: Linearised) -> None:
    value, column, derivative = out
    width, count = x.shape[0] + 1, x.shape[1]
    split, second = layout.nx * width, np.empty(count)
    _linearise_planes(layout, params, x, Linearised(value, column[:width], derivative[:width]))
    taken_off = ParamLayout(PLANES, layout.ny, 0, 0, 0)
    _linearise_planes(taken_off, params[split:], x, Linearised(second, column[width:], derivative[width:]))
    for point in range(count):
        value[point] -= second[point]
    for term in range(width, 2 * width):
        for point in range(count):
            column[term, point], derivative[term, point] = column[term, point] + split, -derivative[term, point]


@kernel
def _linearise_triangles(layout: ParamLayout, params: np.ndarray, x: np.ndarray, out: Linearised) -> None:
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
        column[0, point], derivative[0, point] = a, share_a
        column[1, point], derivative[1, point] = b, share_b
        column[2, point], derivative[2, point] = c, share_c
        column[3, point], derivative[3, point] = xs + i, slope_x * (u - 1) * (i > 0)
        column[4, point], derivative[4, point] = xs + i + 1, -slope_x * u * (i < layout.nx - 1)
        column[5, point], derivative[5, point] = ys + j, slope_y * (v - 1) * (j > 0)
        column[6, point], derivative[6, point] = ys + j + 1, -slope_y * v * (j < layout.ny - 1)


@kernel
def linearise(layout: ParamLayout, params: np.ndarray, x: np.ndarray, out: Linearised) -> None:
    """Evaluate the model and its analytic derivatives at the points x."""
    if layout.model == LINES:
        _linearise_lines(layout, params, x, out)
    elif layout.model == PLANES:
        _linearise_planes(layout, params, x, out)
    elif layout.model == DIFFERENCE:
        _linearise_difference(layout, params, x, out)
    else:
        _linearise_triangles(layout, params, x, out)


@kernel
def _weigh(points: Points, loss: Loss, value: np.ndarray, weight: np.ndarray) -> float:
    """Return the loss, and set each point's weight in the least-squares problem that has the same gradient."""
    total = largest = 0.0
    y, scale = points.y, points.scale
    for point in range(len(value)):
        residual = value[point] - y[point]
        weight[point] = (scale[point] * (loss.over if residual > 0 else loss.under)) ** 2
        total += weight[point] * residual**2
    if loss.squarings == 0 or total == 0:
        return np.sqrt(total)
    for point in range(len(value)):
        largest = max(largest, weight[point] * (value[point] - y[point]) ** 2)
    total = 0.0
    for point in range(len(value)):
        term = weight[point] * (value[point] - y[point]) ** 2 / largest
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
    # Neighbouring points share a piece and so their columns: sum over each such run before touching the matrix.
    # Unsigned indices spare the checks for negative ones, which would keep the sums from vectorising.
    one, count, start = np.uint64(1), np.uint64(len(y)), np.uint64(0)
    last = np.uint64(len(column) - 1)
    while start < count:
        end = start + one
        first, second, final = column[0, start], column[1, start], column[last, start]
        while end < count and column[0, end] == first and column[1, end] == second and column[last, end] == final:
            end += one
        for a in range(len(column)):
            total = 0.0
            for point in range(start, end):
                total += weight[point] * derivative[a, point] * (y[point] - value[point])
            rhs[column[a, start]] += total
            for b in range(a + 1):
                total = 0.0
                for point in range(start, end):
                    total += weight[point] * derivative[a, point] * derivative[b, point]
                matrix[column[a, start], column[b, start]] += total
        start = end


@kernel
def _lines_from_sums(
    layout: ParamLayout, params: np.ndarray, points: Points, matrix: np.ndarray, rhs: np.ndarray
) -> float:
    """Set the normal equations of lines from running sums, and return the loss. Rounding limits it to about 1e-8."""
    x, sums, grid = points.x, points.running_sums, layout.linear
    for row in range(len(rhs)):
        rhs[row] = 0.0
        for other in range(row + 1):
            matrix[row, other] = 0.0
    total, start = 0.0, 0
    for i in range(layout.nx):
        left, right, base, rise = params[grid + i], params[grid + i + 1], params[i], params[i + 1] - params[i]
        end, span = start, x.shape[1] - start
        while span > 0:
            half = span >> 1
            inside = (x[0, end + half] < right) | (i == layout.nx - 1)
            end, span = end + inside * (span - half), half
        w, sx, sy = sums[end, 0] - sums[start, 0], sums[end, 1] - sums[start, 1], sums[end, 2] - sums[start, 2]
        sxx, sxy, syy = sums[end, 3] - sums[start, 3], sums[end, 4] - sums[start, 4], sums[end, 5] - sums[start, 5]
        # Sums of products of u, the position along the segment, v = 1 - u, and the residual r.
        per_width, start = 1 / (right - left), end
        su, suy = (sx - left * w) * per_width, (sxy - left * sy) * per_width
        suu = (sxx - left * (2 * sx - left * w)) * per_width**2
        sr, sur = sy - base * w - rise * su, suy - base * su - rise * suu
        total += max(syy - base * (sy + sr) - rise * (suy + sur), 0.0)
        columns, products = (i, i + 1, grid + i, grid + i + 1), (w - 2 * su + suu, su - suu, suu)
        factors = (1.0, 1.0, -rise * per_width * (i > 0), -rise * per_width * (i < layout.nx - 1))
        for a in range(4):
            rhs[columns[a]] += factors[a] * (sur if a & 1 else sr - sur)
            for b in range(a + 1):
                matrix[columns[a], columns[b]] += factors[a] * factors[b] * products[(a & 1) + (b & 1)]
    return np.sqrt(total)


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
def _move(layout: ParamLayout, params: np.ndarray, step: np.ndarray, moved: np.ndarray) -> None:
    """Take a step, but let no grid position cover half the way to a neighbour. The grid's ends have no step."""
    for index in range(len(params)):
        change = step[index]
        if index >= layout.linear and change != 0:
            room = abs(params[index + (1 if change > 0 else -1)] - params[index])
            room = 0.49 * max(room - _NARROWEST_INTERVAL, 0.0)
            change = min(max(change, -room), room)
        moved[index] = params[index] + change


class Effort(NamedTuple):
    """When to stop, whether to solve for the linear parameters first, and which parameters must not move."""

    iterations: int
    relative_gain: float
    values_first: bool = False
    held: np.ndarray = np.empty(0, np.int64)


@kernel
def descend(
    layout: ParamLayout, starts: np.ndarray, points: Points, loss: Loss, effort: Effort, at: Linearised
) -> np.ndarray:
    """Improve each row of `starts` in place, and return their losses.

    Gauss-Newton steps are far too short where many pieces must slide together, so they gather momentum while
    they succeed.
    """
    size = starts.shape[1]
    matrix, factor = np.empty((size, size)), np.empty((size, size))
    rhs, step, trial, velocity = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    weight, losses = np.empty(len(points.y)), np.empty(len(starts))
    newton_length, summed = 1 / ((2 << loss.squarings) - 1), len(points.running_sums) > 0
    for start in range(len(starts)):
        params, best, damping, rejections, streak = starts[start], np.inf, 1e-4, 0, -3
        for index in range(size):
            trial[index] = params[index]
        for iteration in range(effort.iterations + 1):
            if summed:
                current = _lines_from_sums(layout, trial, points, matrix, rhs)
            else:
                linearise(layout, trial, points.x, at)
                current = _weigh(points, loss, at.value, weight)
            settled = iteration > 1 and streak <= 0 and abs(best - current) < effort.relative_gain * best
            if current < best:
                streak = streak + 1 if best - current >= effort.relative_gain * current else min(streak, 0)
                best, damping, rejections = current, max(damping / 5, 1e-10), 0
                for index in range(size):
                    velocity[index], params[index] = trial[index] - params[index], trial[index]
            elif streak > 0:
                streak = 0
            else:
                rejections += 1
                damping = max(damping * 4.0**rejections, 1e-3)
            if settled or iteration == effort.iterations or rejections > 4 or best < 1e-15:
                break
            if current == best and not summed:
                normal_equations(at, points.y, weight, matrix, rhs)
            elif current != best and summed:
                _lines_from_sums(layout, params, points, matrix, rhs)
            for index in effort.held:
                matrix[index, index] = 0.0
            linear_only = effort.values_first and iteration == 0
            moving = layout.linear if linear_only else size
            _damped_step(matrix, rhs, 1e-10 if linear_only else damping, factor, step[:moving])
            momentum = max(streak, 0) / (max(streak, 0) + 2)
            for index in range(size):
                step[index] = newton_length * step[index] + momentum * velocity[index] if index < moving else 0.0
            _move(layout, params, step, trial)
        losses[start] = best
    return losses
