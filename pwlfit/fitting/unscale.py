"""Turn a candidate in scaled units into a fit in the user's units, with its errors."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from pwlfit.accuracy import measure
from pwlfit.fitting.kernels import LINES, PLANES
from pwlfit.fitting.problem import Candidate, Problem, linearised
from pwlfit.fitting.search import grid_axes
from pwlfit.models import J1, Fit, Lines, Planes
from pwlfit.samples import Array


def to_fit(
    problem: Problem, candidate: Candidate, *, segments: int | None = None, axes: list[Array] | None = None
) -> Fit:
    """Build the fit: as lines of at least `segments`, if given. `axes` is the user's own grid, to be kept exactly."""
    fit: Planes | Lines | J1
    if candidate.layout.model == PLANES:
        fit = _planes(problem, candidate)
        fit = fit if segments is None else _envelope(fit)
    else:
        fit = _on_grid(problem, candidate, axes)
    while isinstance(fit, Lines) and fit.pieces < (segments or 0):
        widest = np.diff(fit.breakpoints).argmax()
        breakpoints = np.insert(fit.breakpoints, widest + 1, fit.breakpoints[widest : widest + 2].mean())
        fit = Lines(breakpoints, fit(breakpoints))
    if problem.pins is not None and isinstance(fit, Lines):
        values = fit.values.copy()
        for x, value in zip(problem.pins.x[:, 0], problem.pins.y, strict=True):
            values[fit.breakpoints == x] = value
        fit = Lines(fit.breakpoints, values)
    elif problem.side and problem.pins is None:
        fit = _clear_of_rounding(problem, fit)
    samples, dense = problem.samples, problem.dense
    dense_errors = None if dense is None else measure(fit(*dense.x.T), dense)
    return replace(fit, samples=samples, errors=measure(fit(*samples.x.T), samples), dense_errors=dense_errors)


def _planes(problem: Problem, candidate: Candidate) -> Planes:
    width = len(problem.box) + 1
    used = np.flatnonzero(np.bincount(linearised(candidate, problem.points.x).column[0] // width))
    if problem.side and problem.dense is not None:
        used = np.union1d(used, linearised(candidate, problem.scaled_x(problem.dense.x)).column[0] // width)
    scaled = candidate.params.reshape(-1, width)[used] * problem.y_span
    slopes = scaled[:, 1:] / (problem.box[:, 1] - problem.box[:, 0])
    offsets = problem.y_origin + scaled[:, 0] - slopes @ problem.box[:, 0]
    return Planes(np.column_stack([offsets, slopes]), problem.box, "convex" if problem.y_span > 0 else "concave")


def _envelope(planes: Planes) -> Lines:
    """Every plane is the active one somewhere, so they follow each other in order of slope."""
    ordered = planes.coefficients[planes.coefficients[:, 1].argsort()]
    crossings = [(a[0] - b[0]) / (b[1] - a[1]) for a, b in pairwise(ordered) if a[1] != b[1]]
    breakpoints = np.unique(np.clip([*planes.box[0], *crossings], *planes.box[0]))
    return Lines(breakpoints, planes(breakpoints))


def _on_grid(problem: Problem, candidate: Candidate, axes: list[Array] | None) -> Lines | J1:
    layout = candidate.layout
    if axes is None:
        axes = [_unscaled_axis(axis, *ends) for axis, ends in zip(grid_axes(candidate), problem.box, strict=True)]
    values = problem.y_origin + problem.y_span * candidate.params[: layout.linear]
    if layout.model == LINES:
        return Lines(axes[0], values)
    return J1(axes[0], axes[1], values.reshape(layout.nx + 1, layout.ny + 1), layout.parity)


def _unscaled_axis(scaled: Array, low: float, high: float) -> Array:
    axis = low + scaled * (high - low)
    axis[-1] = high
    # Far from the origin, close positions can round to the same number.
    if (axis[1:] <= axis[:-1]).any():
        for index in range(1, len(axis) - 1):
            axis[index] = max(axis[index], np.nextafter(axis[index - 1], np.inf))
        for index in range(len(axis) - 2, 0, -1):
            axis[index] = min(axis[index], np.nextafter(axis[index + 1], -np.inf))
    return axis


def _clear_of_rounding(problem: Problem, fit: Planes | Lines | J1) -> Planes | Lines | J1:
    """Shift an estimator by the last few digits, so that its side holds in floating point too."""
    side = problem.side * np.sign(problem.y_span)
    sets = [samples for samples in (problem.samples, problem.dense) if samples is not None]
    for attempt in range(8):
        shortfall = max((side * (samples.y - fit(*samples.x.T))).max() for samples in sets)
        if shortfall <= 0:
            break
        shift = side * (shortfall + 4**attempt * np.spacing(np.abs(problem.samples.y).max()))
        if isinstance(fit, Planes):
            fit = replace(fit, coefficients=fit.coefficients + shift * np.eye(1, len(fit.box) + 1))
        else:
            fit = replace(fit, values=fit.values + shift)
    return fit
