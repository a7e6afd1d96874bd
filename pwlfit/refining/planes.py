"""Refine a maximum or minimum of planes: by tangents on the function's outer side, and by a hull on its inner side."""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.spatial import ConvexHull

from pwlfit.fitting.cells import cell_simplices
from pwlfit.models import Planes
from pwlfit.refining.barrier import Barrier
from pwlfit.samples import Array, Target

# At a kink or a steep end the slope misleads, so a tangent may touch these parts of the way to a point inside the box.
_DETOURS = (0.0, 1e-2, 1e-4, 1e-6, 1e-8)
# A point this close to a face of the box, as a part of its width, would make steep planes without a twin on the face.
_NEAR_A_FACE = 0.05


def slopes_at(target: Target, x: Array, step: float = 1e-6) -> Array:
    """Return the gradient at each point, by differences that stay in the box. `step` is a part of its width."""
    steps = np.diag(step * np.ptp(target.box, axis=1))
    ahead, behind = ((x[:, None] + each).clip(*target.box.T) for each in (steps, -steps))
    return (target(ahead) - target(behind)) / (ahead - behind).sum(axis=2)


def tangent(
    barrier: Barrier, point: Array, goal: float, region: Callable[[Planes], Array] = cell_simplices
) -> Array | None:
    """Return a plane that is on its side, and within `goal` of the function at `point`, if one is found.

    `region` gives the simplices in which a plane must keep its side. By default they cover the box.
    """
    target, box = barrier.target, barrier.target.box
    # Irregular shares keep this point off diagonals, where functions tend to have their kinks.
    inside = box[:, 0] + np.ptp(box, axis=1) * (np.sqrt(2) * np.arange(1, len(box) + 1) % 1)
    for detour in _DETOURS:
        touch = (point + detour * (inside - point))[None]
        slopes = slopes_at(target, touch, 1e-3 * detour or 1e-6)[0]
        plane = np.append(target(touch) - touch @ slopes, slopes)
        simplices = region(Planes(plane[None], box))
        planes, slack = np.tile(plane, (len(simplices), 1)), np.full(len(simplices), 0.01 * goal)
        plane[0] += barrier.side * barrier.crossings(simplices, planes, slack).max(initial=0.0)
        if barrier.gap(Planes(plane[None], box), point) <= goal:
            return plane
    return None


def hull(barrier: Barrier, points: Array) -> Planes:
    """Return the planes through the function's values at `points`, which must include the corners of the box.

    They lie over a convex function, or under a concave one.
    """
    box, side = barrier.target.box, barrier.side
    low, span = box[:, 0], np.ptp(box, axis=1)
    unit = np.unique([twin for point in ((points - low) / span).round(12) for twin in _with_twins(point)], axis=0)
    values = side * barrier.target((low + span * unit).clip(*box.T))
    least, height = values.min(), np.ptp(values) or 1.0
    # A point above all others gives the hull a volume even if the function is flat.
    lid = np.append(np.full(len(box), 0.5), 2.0)
    facets = ConvexHull(np.vstack([np.column_stack([unit, (values - least) / height]), lid])).equations
    facets = facets[facets[:, -2] < -1e-9]
    facets = facets[np.unique(facets.round(12), axis=0, return_index=True)[1]]
    scaled = -height * facets / facets[:, -2:-1]
    slopes = scaled[:, :-2] / span
    planes = np.column_stack([least + scaled[:, -1] - slopes @ low, slopes])
    return Planes(side * planes, box, "convex" if side > 0 else "concave")


def _with_twins(point: Array) -> list[tuple[float, ...]]:
    """Return a point of the unit cube, and its projections on the faces that are near."""
    return list(product(*({x, round(x)} if min(x, 1 - x) < _NEAR_A_FACE else {x} for x in point.tolist())))
