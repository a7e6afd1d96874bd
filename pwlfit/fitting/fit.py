"""The fitting functions."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Literal, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from pwlfit.exceptions import FitError
from pwlfit.fitting.jumps import check_stretches, with_jumps
from pwlfit.fitting.least_squares.choosing import Finisher, choose
from pwlfit.fitting.least_squares.lines import growing_lines, jumping_lines, lines_within_slopes
from pwlfit.fitting.least_squares.planes import difference_models, growing_planes, plane_models
from pwlfit.fitting.least_squares.racing import on_even_grid, on_fixed_grid
from pwlfit.fitting.least_squares.scaled import Candidate, ScaledTask
from pwlfit.fitting.least_squares.triangles import j1_models
from pwlfit.fitting.max_error.fewest import least_maximum_lines, lines_within_all
from pwlfit.fitting.request import FitOptions, read_goal, read_task
from pwlfit.fitting.task import TOLERANCES
from pwlfit.models import J1, Curvature, Lines, PlaneDifference, Planes, checked_axis
from pwlfit.samples import Array, Function

MAX_PIECES, MAX_CORRIDOR_PIECES, MAX_INTERVALS, MAX_PART = 256, 2048, 48, 64


def fit_lines(
    x: ArrayLike | Function,
    y: ArrayLike | None = None,
    *,
    grid: Literal["uniform"] | ArrayLike | None = None,
    curvature: Curvature | None = None,
    jumps: bool | ArrayLike | None = None,
    **options: Unpack[FitOptions],
) -> Lines:
    """Fit straight segments to arrays `x` and `y`, or to a function `x` on `box`.

    Give `size` (segments) or a tolerance: `rmse`, `relative_rmse` or `max_relative_error` in percent, or `max_error`.
    The breakpoints are optimised unless `grid` is "uniform" or lists them. `curvature` makes the fit convex or concave.
    It is continuous but at `jumps`: their positions, or True to find them.
    """
    axes = _given_axes(grid, 1, options)
    task = _oriented(ScaledTask.of(with_jumps(read_task(x, y, options, inputs=1), jumps)), curvature)
    by_corridor = task.minimax and grid is None
    usual, hard = (MAX_PIECES, MAX_CORRIDOR_PIECES) if by_corridor else (64, MAX_PIECES)
    goal = read_goal(options, axes=1, usual_limit=usual, hard_limit=hard)
    if task.jumps and (grid is not None or curvature is not None):
        raise FitError(f"a fit with jumps takes no {'curvature' if grid is None else 'grid'}")
    if task.jumps:
        check_stretches(task, goal.size[0])
    places = np.count_nonzero(np.diff(np.sort(task.points.x[0]))) + 1
    if axes is None and not goal.tolerances and goal.size[0] >= places and not (by_corridor and task.target):
        size = goal.size[0]
        raise FitError(f"too few points: {size} segments need {size + 1} distinct x values, but there are {places}")
    if by_corridor:
        return cast(Lines, least_maximum_lines(task, goal, curvature))
    most = min(goal.size[0], int(places) - 1)
    limit = f"with up to {most} segments"
    models: Iterable[Candidate]
    if axes is not None:
        models, limit = [_on_given_grid(task, axes, [0])], "on this grid"
    elif grid is not None:
        models = (on_even_grid(task, [size], [0]) for size in range(1 if goal.tolerances else most, most + 1))
    elif curvature is not None:
        models, limit = plane_models(task, goal), f"with a {curvature} fit of up to {most} segments"
    elif task.jumps:
        models = islice(jumping_lines(task), most - len(task.jumps))
    else:
        models = islice(growing_lines(task) if task.slopes is None else lines_within_slopes(task), most)
    finisher = Finisher(
        task,
        free_grid=grid is None and not task.jumps,
        convex=curvature is not None and grid is not None,
        segments=1 if goal.tolerances else goal.size[0],
        axes=axes,
    )
    # Least squares can be slow to meet a maximum error, or never do at a steep end.
    if task.allowance and grid is None and (enough := lines_within_all(task, goal, curvature)):
        with suppress(FitError):
            fewer = islice(models, enough.pieces - len(task.jumps))
            return cast(Lines, choose(fewer, replace(goal, strict=True), finisher, limit))
        return cast(Lines, enough)
    return cast(Lines, choose(models, goal, finisher, limit))


def fit_planes(
    x: ArrayLike | Function,
    y: ArrayLike | None = None,
    *,
    curvature: Curvature | None = None,
    **options: Unpack[FitOptions],
) -> Planes:
    """Fit the maximum or minimum of planes to arrays `x` (n, inputs) and `y`, or to a function `x` on `box`.

    Give `size` (the most planes) or a tolerance, as for `fit_lines`.
    Without a `curvature`, the one that fits better is taken.
    """
    task = ScaledTask.of(read_task(x, y, options, inputs=None))
    goal = read_goal(options, axes=1, usual_limit=64, hard_limit=MAX_PIECES)
    curvature = curvature or _detected_curvature(task)
    task = _oriented(task, curvature)
    limit = f"with a {curvature} fit, adding up to {goal.size[0]} planes while they help"
    return cast(Planes, choose(plane_models(task, goal), goal, Finisher(task), limit))


def fit_difference(
    x: ArrayLike | Function, y: ArrayLike | None = None, **options: Unpack[FitOptions]
) -> PlaneDifference:
    """Fit one maximum of planes less another to arrays `x` (n, inputs) and `y`, or to a function `x` on `box`.

    It can follow any continuous function. Give `size` (the most planes in each part, or a pair) or a tolerance.
    """
    task = ScaledTask.of(read_task(x, y, options, inputs=None))
    goal = read_goal(options, axes=2, usual_limit=32, hard_limit=MAX_PART)
    limit = "with up to {} planes less {}, added while they help".format(*goal.size)
    return cast(PlaneDifference, choose(difference_models(task, goal), goal, Finisher(task), limit))


def fit_j1(
    x: ArrayLike | Function,
    y: ArrayLike | None = None,
    *,
    grid: Literal["uniform"] | Sequence[ArrayLike] | None = None,
    parity: int | None = None,
    **options: Unpack[FitOptions],
) -> J1:
    """Fit a J1 triangulation to arrays `x` (n, 2) and `y`, or to a function `x` of two inputs on `box`.

    Give `size` (intervals per axis, or a pair) or a tolerance, as for `fit_lines`.
    The grid is optimised unless `grid` is "uniform" or lists both axes. Without a `parity`, the better is taken.
    """
    if parity not in (None, 0, 1):
        raise FitError(f"parity must be 0 or 1, not {parity!r}")
    parities = [0, 1] if parity is None else [int(parity)]
    axes = _given_axes(grid, 2, options)
    task = ScaledTask.of(read_task(x, y, options, inputs=2))
    goal = read_goal(options, axes=2, usual_limit=16, hard_limit=MAX_INTERVALS)
    limit = "with up to {} × {} intervals and no more vertices than points".format(*goal.size)
    (nx, ny), points = goal.size, len(task.samples.y)
    models: Iterable[Candidate]
    if axes is not None:
        models, limit = [_on_given_grid(task, axes, parities)], "on this grid"
    elif not goal.tolerances and (vertices := (nx + 1) * (ny + 1)) > max(points, 4):
        raise FitError(f"too few points: a {nx} × {ny} grid has {vertices} vertices, but there are {points} points")
    elif grid is None or goal.tolerances:
        models = j1_models(task, goal, parities, grid is None)
    else:
        models = [on_even_grid(task, goal.size, parities)]
    return cast(J1, choose(models, goal, Finisher(task, free_grid=grid is None, axes=axes), limit))


def _given_axes(grid: object, inputs: int, options: FitOptions) -> list[Array] | None:
    """Return the user's own grid, if any, and let it set the box and size in `options`."""
    if grid is None or (isinstance(grid, str) and grid == "uniform"):
        return None
    if isinstance(grid, str) or not isinstance(grid, Sequence | np.ndarray) or (inputs == 2 and len(grid) != 2):
        raise FitError(f"grid must be 'uniform' or the positions along each axis, not {grid!r}")
    axes = [checked_axis(axis, "grid") for axis in ([grid] if inputs == 1 else grid)]
    ends, sizes = np.array([axis[[0, -1]] for axis in axes]), [len(axis) - 1 for axis in axes]
    box, size = options.get("box"), options.get("size")
    if box is not None and not np.array_equal(np.atleast_2d(box), ends):
        raise FitError(f"the grid spans {ends.tolist()}, which is not the box")
    if size is not None and not np.all(np.equal(size, sizes)):
        raise FitError(f"the grid has {sizes} intervals, which is not the size")
    options["box"] = ends
    has_tolerance = any(options.get(name) is not None for name in TOLERANCES)
    if has_tolerance:
        options["max_size"] = max(sizes)
    else:
        options["size"] = max(sizes)
    return axes


def _on_given_grid(task: ScaledTask, axes: list[Array], parities: Sequence[int]) -> Candidate:
    return on_fixed_grid(task, [(axis - axis[0]) / (axis[-1] - axis[0]) for axis in axes], parities)


def _oriented(task: ScaledTask, curvature: Curvature | None) -> ScaledTask:
    if curvature not in (None, "convex", "concave"):
        raise FitError(f"curvature must be 'convex' or 'concave', not {curvature!r}")
    return replace(task, y_span=-task.y_span, side=-task.side) if curvature == "concave" else task


def _detected_curvature(task: ScaledTask) -> Curvature:
    """Compare a few planes each way. The number is fixed, so that the answer does not depend on the size."""
    convex, concave = (next(islice(growing_planes(each), 2, None)).loss for each in (task, _oriented(task, "concave")))
    return "concave" if concave < convex - 1e-12 else "convex"
