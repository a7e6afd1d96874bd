"""Tighten a one-sided fit around given points, and establish its guarantee again."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from pwlfit.accuracy import Guarantee, measure
from pwlfit.exceptions import FitError
from pwlfit.fitting.cells import cell_corners
from pwlfit.fitting.obstacles import refuse_poles
from pwlfit.fitting.peaks import Measure, crossings, find_peaks
from pwlfit.fitting.proof import proven_errors
from pwlfit.fitting.request import MOST_PROVEN_INPUTS, SecondDerivative, read_bends
from pwlfit.models import J1, Curvature, Fit, Lines, PlaneDifference, Planes, transformed
from pwlfit.refining.barrier import Barrier
from pwlfit.refining.grids import on_finer_grid, on_grid, spliced, with_tangent
from pwlfit.refining.planes import hull, tangent
from pwlfit.samples import (
    Array,
    Function,
    Samples,
    Target,
    describe_point,
    frozen_array,
    inside_box,
    joined,
    sample_function,
)

SIDES = {1: "over", -1: "under"}
# The error at each point falls to this part, or less.
_FALL = 0.25
# As parts of the largest value: an error this small is left alone, and a fit may cross this far by rounding or pins.
_EXACT, _CROSSING = 1e-10, 2e-9
# What a search may have missed, as a part of the largest error.
_DOUBT = 2e-4
_MOST_SEARCHES = 6
# Tangents lie under a convex function and over a concave one.
_OF_TANGENTS: dict[int, Curvature] = {-1: "convex", 1: "concave"}


def refine(fit: Fit, function: Function, around: ArrayLike, *, second_derivative: SecondDerivative = None) -> Fit:
    """Return a one-sided fit of `function` whose error at the points `around` is at most a quarter of `fit`'s.

    It stays on the same side in the whole box. A fit with a proof needs its `second_derivative` again, and keeps the
    proof. `around` has shape (n, inputs), or is one point, or lists places for a fit of one input.
    Lines and planes get looser nowhere; a J1 may, away from the points. A difference comes back as lines or a J1.
    """
    barrier = barrier_of(fit, function, second_derivative)
    points = frozen_array(around, "around")
    if points.ndim < 2 and (len(fit.box) == 1 or points.size == len(fit.box)):
        points = points.reshape(-1, len(fit.box))
    if points.shape[1:] != (len(fit.box),):
        raise FitError(f"around must be one point or have shape (n, {len(fit.box)}), not {points.shape}")
    points = inside_box(points, fit.box)
    barrier = replace(barrier, known=joined(barrier.known, Samples(points, barrier.target(points))))
    _check_side(barrier, fit)
    gaps = barrier.gap(fit, points)
    if not (loose := gaps > _EXACT * barrier.size).any():
        return fit
    return _guaranteed(barrier, lambda each: _tightened(each, fit, points[loose], _FALL * gaps[loose]), fit)


def first_fit(target: Target, side: int) -> Fit:
    """Return a coarse one-sided fit to refine from. It needs no binaries if a stated curvature allows that."""
    _check_inputs(len(target.box))
    samples, dense = sample_function(target, None, 0)
    refuse_poles(target, samples)
    return _guaranteed(Barrier(target, side, joined(samples, dense)), _coarse, None)


def sides_of(fit: Fit) -> list[int]:
    """Return 1 if the fit is guaranteed to stay over its function, -1 if under, and both if it is exact."""
    if not isinstance(fit, Fit):
        raise FitError(f"expected a fit, not {type(fit).__name__}")
    if fit.guarantee is None:
        return []
    rounding = _CROSSING * np.abs(fit(*np.vstack(cell_corners(fit)).T)).max()
    crossings = {1: fit.guarantee.max_under, -1: fit.guarantee.max_over}
    return [side for side in sorted(crossings, key=crossings.__getitem__) if crossings[side] <= rounding]


def barrier_of(fit: Fit, function: Function, second_derivative: SecondDerivative) -> Barrier:
    """Refuse what cannot be refined, and return the function with the fit's side."""
    if not (sides := sides_of(fit)) or fit.guarantee is None:
        raise FitError("only a one-sided fit can be refined: make it with side='over' or side='under'")
    if fit.guarantee.basis == "points" or not callable(function):
        raise FitError("a fit of data cannot be refined, as nothing is known between the points: fit a function")
    if fit.masked:
        raise FitError("a fit with a mask cannot be refined: fit the function on the whole box")
    if isinstance(fit, Lines) and fit.jumps:
        raise FitError("a fit with jumps cannot be refined: fit each stretch between the jumps on its own")
    if isinstance(fit, PlaneDifference) and len(fit.box) > 2:
        raise FitError(f"a difference of planes can be refined in one or two inputs, not {len(fit.box)}")
    _check_inputs(len(fit.box))
    target = Target(function, fit.box, bends=read_bends(second_derivative))
    if fit.guarantee.basis == "proof" and not target.bends:
        raise FitError("this fit's side is proven: to keep the proof, state second_derivative, such as 'convex'")
    barrier = Barrier(target, sides[0], joined(*sample_function(target, None, 0), fit.samples))
    _check_side(barrier, fit)
    return barrier


def _check_inputs(count: int) -> None:
    if count > MOST_PROVEN_INPUTS:
        raise FitError(f"a fit can be refined in up to {MOST_PROVEN_INPUTS} inputs, not {count}")


def _check_side(barrier: Barrier, fit: Fit) -> None:
    gaps = barrier.gap_on(fit, barrier.known)
    if gaps.min() < -_CROSSING * barrier.size:
        raise FitError(
            f"the fit is not {SIDES[barrier.side]} the function at {describe_point(barrier.known.x[gaps.argmin()])}: "
            "it was made for another function, or from too few points"
        )


def _coarse(barrier: Barrier) -> Fit:
    box = barrier.target.box
    if barrier.stated_bend == -barrier.side:
        points = np.array(list(product(*(axis[1::2] for axis in _even_axes(box, 6 if len(box) < 3 else 3)))))
        planes = [tangent(barrier, point, float(np.ptp(barrier.known.y)) or 1.0) for point in points]
        return Planes(np.array([each for each in planes if each is not None]), box, _OF_TANGENTS[barrier.side])
    if len(box) <= 2:
        return on_grid(barrier, _even_axes(box, 4 if len(box) == 1 else 2))
    if barrier.stated_bend:
        return hull(barrier, np.array(list(product(*box))))
    raise FitError(f"a function of {len(box)} inputs needs second_derivative='convex' or 'concave', or a fit of planes")


def _even_axes(box: Array, intervals: int) -> list[Array]:
    return [np.linspace(low, high, intervals + 1) for low, high in box]


def _tightened(barrier: Barrier, fit: Fit, points: Array, goals: Array) -> Fit:
    if isinstance(fit, Planes):
        return _tightened_planes(barrier, fit, points, goals)
    if isinstance(fit, J1):
        return on_finer_grid(barrier, [fit.x_grid, fit.y_grid], points, goals)
    if len(fit.box) == 2:
        return on_finer_grid(barrier, _axes_as_accurate(barrier, fit), points, goals)
    if not isinstance(fit, Lines):
        corners = np.unique(np.vstack([*cell_corners(fit), fit.box.T]))
        fit = Lines(corners, fit(corners))
    # Where the function bends away from the fit, a tangent gains most. It also keeps a convex fit convex.
    for point, goal in zip(points, goals, strict=True):
        fit = with_tangent(barrier, fit, point, goal)
    if (left := barrier.gap(fit, points) > goals).any():
        fit = spliced(barrier, fit, on_finer_grid(barrier, [fit.breakpoints], points[left], goals[left]), points[left])
    return fit


def _tightened_planes(barrier: Barrier, fit: Planes, points: Array, goals: Array) -> Planes:
    if fit.curvature == _OF_TANGENTS[barrier.side]:
        for point, goal in zip(points, goals, strict=True):
            if (plane := tangent(barrier, point, goal)) is None:
                raise _cannot_follow(fit, point)
            fit = Planes(np.vstack([fit.coefficients, plane]), fit.box, fit.curvature)
        return fit
    if barrier.target.bends and barrier.stated_bend != barrier.side:
        raise FitError(f"to prove the side of these planes, state second_derivative={fit.curvature!r}")
    tighter = hull(barrier, np.vstack([*cell_corners(fit), points]))
    if (gaps := barrier.gap_on(tighter, barrier.known)).min() < -_CROSSING * barrier.size:
        raise _cannot_follow(fit, barrier.known.x[gaps.argmin()])
    return tighter


def _cannot_follow(fit: Planes, point: Array) -> FitError:
    return FitError(
        f"{fit.curvature} planes cannot follow the function at {describe_point(point)}, as it is not {fit.curvature}; "
        "lines and J1 can follow any shape"
    )


def _axes_as_accurate(barrier: Barrier, fit: Fit) -> list[Array]:
    """Return an even grid whose largest error is within the fit's, or else the finest that is worth trying."""
    allowed = barrier.gap_on(fit, barrier.known).max()
    for intervals in (2, 4, 8, 16, 32):
        axes = _even_axes(fit.box, intervals)
        if barrier.gap_on(on_grid(barrier, axes), barrier.known).max() <= allowed:
            break
    return axes


def _guaranteed(barrier: Barrier, make: Callable[[Barrier], Fit], earlier: Fit | None) -> Fit:
    """Make a fit and attach its errors. Without a proof, search it like any fit, and mend what that finds."""
    target, side = barrier.target, barrier.side
    fit = make(barrier)
    if target.bends:
        widest = float(proven_errors(target, fit, barrier.known, [Measure(side, relative=False)] * 2)[0])
    else:
        for search in range(_MOST_SEARCHES):
            peaks = find_peaks(target, fit, barrier.known, [Measure(sign, relative=False) for sign in (1, -1)], search)
            tops = crossings(target, fit, barrier.known, side) if len(target.box) > 1 else None
            barrier = replace(barrier, known=joined(barrier.known, peaks, tops))
            if barrier.gap_on(fit, barrier.known).min() >= -_CROSSING * barrier.size:
                break
            fit = make(barrier)
        widest = float(barrier.gap_on(fit, barrier.known).max()) * (1 + _DOUBT)
    _check_side(barrier, fit)
    rounding = max(0.0, -float(barrier.gap_on(fit, barrier.known).min()))
    fit, widest = transformed(fit, side * rounding), max(0.0, widest + rounding)

    samples, dense = sample_function(target, None, 0)
    # A user's finer sample is kept, since it shows the next search where narrow peaks are.
    if earlier and earlier.samples and len(earlier.samples.y) > len(samples.y):
        samples = earlier.samples
    # What is kept of an earlier fit is no more certain than it was.
    is_proven = target.bends and (earlier is None or (earlier.guarantee and earlier.guarantee.basis == "proof"))
    over, under = (widest, 0.0) if side > 0 else (0.0, widest)
    return replace(
        fit,
        samples=samples,
        errors=measure(fit(*samples.x.T), samples),
        dense_errors=measure(fit(*dense.x.T), dense),
        guarantee=Guarantee("proof" if is_proven else "search", over, under),
    )
