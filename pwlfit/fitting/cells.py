"""The regions on which a fit is linear, by their corners."""

from itertools import product

import numpy as np

from pwlfit.exceptions import FitError
from pwlfit.models import Fit, GridFit, Lines, PlaneDifference, Planes
from pwlfit.samples import Array

# A box has 2ⁿ corners, and its cells many more.
MOST_INPUTS = 6
_ON_A_PLANE = 1e-9


def cell_corners(fit: Fit) -> list[Array]:
    """Return, for each region, its corners as rows."""
    if not isinstance(fit, GridFit):
        assert isinstance(fit, Planes | PlaneDifference)
        return _cells_of_planes(fit.parts if isinstance(fit, PlaneDifference) else (fit,))
    points = fit.vertices[:, :-1].copy()
    if isinstance(fit, Lines):
        points[list(fit.jumps)] = np.nextafter(points[list(fit.jumps)], -np.inf)
    return list(points[fit.simplices])


def cell_simplices(fit: Fit) -> Array:
    """Return simplices that cover the box, on each of which the fit is linear: shape (n, inputs + 1, inputs)."""
    cells, inputs = cell_corners(fit), len(fit.box)
    if isinstance(fit, GridFit):
        return np.array(cells)
    if inputs == 1:
        return np.array([[corners.min(axis=0), corners.max(axis=0)] for corners in cells])
    from scipy.spatial import Delaunay

    span = np.ptp(fit.box, axis=1)
    simplices = np.vstack(
        [
            corners[Delaunay((corners - corners[0]) / span, qhull_options="QJ Qbb").simplices]
            if len(corners) > inputs + 1
            else corners[None]
            for corners in cells
        ]
    )
    volumes = np.abs(np.linalg.det((simplices[:, 1:] - simplices[:, :1]) / span)) / np.arange(1, inputs + 1).prod()
    if volumes.sum() < 1 - 1e-7:
        raise FitError("rounding kept the fit's pieces from covering the box, so nothing is proven; try another seed")
    return simplices[volumes > 1e-15]


def _cells_of_planes(parts: tuple[Planes, ...]) -> list[Array]:
    """Find the corners of the polytope of points (x, a height for each part) that lie above all the planes."""
    from scipy.spatial import HalfspaceIntersection, QhullError

    box, count = parts[0].box, len(parts)
    inputs, span = len(box), np.ptp(box, axis=1)
    scaled = [_on_unit_cube(part) for part in parts]
    unit, top = np.eye(inputs + count + 1), 2.0 * (inputs + 1)
    # Each row r stands for r @ (x, heights, 1) <= 0.
    rows = [-unit[:inputs], unit[:inputs] - unit[-1], unit[inputs:-1] - top * unit[-1]]
    for index, planes in enumerate(scaled):
        rows.append(planes[:, 1:] @ unit[:inputs] + planes[:, :1] * unit[-1] - unit[inputs + index])
    inside = np.append(np.full(inputs, 0.5), np.full(count, 0.75 * top))
    try:
        corners = HalfspaceIntersection(np.vstack(rows), inside).intersections
    except QhullError:
        corners = HalfspaceIntersection(np.vstack(rows), inside, qhull_options="QJ").intersections
    corners = corners[:, :inputs].clip(0, 1)
    corners = corners[np.unique(corners.round(11), axis=0, return_index=True)[1]]
    heights = [planes[:, :1] + planes[:, 1:] @ corners.T for planes in scaled]
    active = [each >= each.max(axis=0) - _ON_A_PLANE for each in heights]
    members = (np.all(each, axis=0) for each in product(*active))
    return [(box[:, 0] + span * corners[each]).clip(*box.T) for each in members if each.sum() > inputs]


def _on_unit_cube(part: Planes) -> Array:
    """Return planes with the same cells, as a maximum, whose coefficients are at most 1 in size."""
    planes, box = part.coefficients * (1 if part.curvature == "convex" else -1), part.box
    scaled = np.column_stack([planes[:, 0] + planes[:, 1:] @ box[:, 0], planes[:, 1:] * np.ptp(box, axis=1)])
    scaled -= scaled.mean(axis=0)
    return scaled / (np.abs(scaled).max() or 1.0)
