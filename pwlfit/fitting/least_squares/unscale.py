"""Turn a candidate in scaled units into a fit in the user's units."""

from itertools import pairwise

import numpy as np

from pwlfit.fitting.finishing import finished
from pwlfit.fitting.least_squares.kernels import DIFFERENCE, LINES, PLANES
from pwlfit.fitting.least_squares.racing import grid_axes
from pwlfit.fitting.least_squares.scaled import Candidate, ScaledTask, linearised
from pwlfit.models import J1, Fit, Lines, PlaneDifference, Planes
from pwlfit.samples import Array


def to_fit(
    task: ScaledTask, candidate: Candidate, *, segments: int | None = None, axes: list[Array] | None = None
) -> Fit:
    """Build the fit: as lines of at least `segments`, if given. `axes` is the user's own grid, to be kept exactly."""
    fit: Fit
    if candidate.layout.model == DIFFERENCE:
        fit = _difference(task, candidate)
    elif candidate.layout.model == PLANES:
        fit = Planes(_used_planes(task, candidate, 0), task.box, "convex" if task.y_span > 0 else "concave")
        fit = fit if segments is None else _envelope(fit)
    else:
        fit = _on_grid(task, candidate, axes)
    return finished(task, fit, segments or 0)


def _used_planes(task: ScaledTask, candidate: Candidate, term: int) -> Array:
    """Return the planes that some point lies on, of the maximum whose derivatives start at row `term`."""
    width = len(task.box) + 1
    used = np.flatnonzero(np.bincount(linearised(candidate, task.points.x).column[term] // width))
    if (task.side or task.allowance) and task.dense is not None:
        used = np.union1d(used, linearised(candidate, task.scaled_x(task.known.x)).column[term] // width)
    scaled = candidate.params.reshape(-1, width)[used] * task.y_span
    slopes = scaled[:, 1:] / (task.box[:, 1] - task.box[:, 0])
    offsets = (0.0 if term else task.y_origin) + scaled[:, 0] - slopes @ task.box[:, 0]
    return np.column_stack([offsets, slopes])


def _difference(task: ScaledTask, candidate: Candidate) -> PlaneDifference:
    plus, minus = (_used_planes(task, candidate, term) for term in (0, len(task.box) + 1))
    # Adding one plane to both parts changes nothing. Taking off the mean plane keeps their values small.
    common = minus.mean(axis=0)
    return PlaneDifference(plus - common, minus - common, task.box)


def _envelope(planes: Planes) -> Lines:
    """Write planes of one input as lines. Each is in use somewhere, so they follow each other in order of slope."""
    ordered = planes.coefficients[planes.coefficients[:, 1].argsort()]
    crossings = [(a[0] - b[0]) / (b[1] - a[1]) for a, b in pairwise(ordered) if a[1] != b[1]]
    breakpoints = np.unique(np.clip([*planes.box[0], *crossings], *planes.box[0]))
    return Lines(breakpoints, planes(breakpoints))


def _on_grid(task: ScaledTask, candidate: Candidate, axes: list[Array] | None) -> Lines | J1:
    layout = candidate.layout
    if task.jumps:
        (scaled,) = grid_axes(candidate)
        axis, starts = task.box[0, 0] + scaled * np.ptp(task.box), np.flatnonzero(np.diff(scaled) == 0)
        axis[starts], axis[starts + 1], axis[-1] = task.jumps, task.jumps, task.box[0, 1]
        axes = [axis]
    elif axes is None:
        axes = [_unscaled_axis(axis, *ends) for axis, ends in zip(grid_axes(candidate), task.box, strict=True)]
    values = task.y_origin + task.y_span * candidate.params[: layout.linear]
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
