"""What keeps any fit from its goal, named with its place: poles, zeros under a relative error, and jumps."""

import numpy as np

from pwlfit.exceptions import FitError, ToleranceError
from pwlfit.fitting.jumps import function_jumps
from pwlfit.fitting.singularities import find_pole, find_spikes, find_steps
from pwlfit.fitting.task import FitTask, Goal
from pwlfit.models import Fit
from pwlfit.samples import Array, Samples, Target, describe_point, joined


def refuse_poles(target: Target, samples: Samples) -> None:
    if (pole := find_pole(target.unchecked, find_spikes(samples, target.box), target.box)) is not None:
        raise FitError(
            f"the function has a pole at {_place(pole, target.box)}, where it grows without bound; "
            "shrink the box or exclude the pole's surroundings with a mask"
        )


def refuse_zeros(target: Target | None, samples: Samples, dense: Samples | None) -> None:
    """For a maximum relative error. Data may change its sign, but a function must stay clear of zero."""
    known = joined(samples, dense)
    if (is_zero := known.y == 0).any():
        where = describe_point(known.x[is_zero.argmax()])
        raise FitError(f"the value is 0 at {where}, where a relative error means nothing: use max_error")
    if target is None:
        return
    if known.y.min() < 0 < known.y.max():
        where = _place(_change_of_sign(target, known), target.box)
        raise FitError(
            f"the function changes its sign at {where}, and near a zero a relative error means nothing: use max_error"
        )

    # A zero of the function is a pole of its logarithm.
    def logarithm(x: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.log(np.maximum(np.sign(known.y[0]) * target.unchecked(x), 0.0))

    spikes = find_spikes(Samples(samples.x, np.log(np.abs(samples.y))), target.box)
    if (zero := find_pole(logarithm, spikes, target.box)) is not None:
        raise FitError(
            f"the function has a zero at {_place(zero, target.box)}, where a relative error means nothing: "
            "use max_error"
        )


def _change_of_sign(target: Target, known: Samples) -> Array:
    """Bisect between the smallest value and the nearest one of the other sign."""
    smallest = np.abs(known.y).argmin()
    near, sign = known.x[smallest], np.sign(known.y[smallest])
    others = known.x[np.sign(known.y) != sign]
    far = others[np.abs((others - near) / np.ptp(target.box, axis=1)).sum(axis=1).argmin()]
    for _ in range(50):
        middle = (near + far) / 2
        near, far = (middle, far) if sign * target.unchecked(middle) > 0 else (near, middle)
    return far


def unbridged_jump(task: FitTask) -> str | None:
    """Describe a jump of the function that is too high for the maximum error, and that the fit does not share."""
    if not (task.target and task.allowance):
        return None
    places, before, after = _unmarked_jumps(task)
    allowed = np.array([task.allowance.at(before), task.allowance.at(after)])
    too_high = np.abs(after - before) > (allowed.max(axis=0) if task.side else allowed.sum(axis=0))
    return _describe_jump(task, places[too_high][0], (after - before)[too_high][0]) if too_high.any() else None


def accepted(task: FitTask, goal: Goal, fit: Fit, limit: str) -> Fit:
    """Return the best fit that was found, unless it misses a strict tolerance. `limit` says what was tried."""
    if (shortfall := goal.shortfall(fit, limit)) is None:
        return fit
    if task.target and "relative_rmse" in goal.tolerances:
        # A mean can often be met in spite of a zero, so that is not refused beforehand.
        try:
            refuse_zeros(task.target, task.samples, task.dense)
        except FitError as zero:
            shortfall += f"; {zero}"
    if task.target:
        places, before, after = _unmarked_jumps(task)
        # A jump is named only if it can explain the fit's largest error.
        if fit.errors and (heights := np.abs(after - before)).max(initial=0.0) > fit.errors.max_error / 2:
            highest = heights.argmax()
            shortfall += f"; {_describe_jump(task, places[highest], (after - before)[highest])}"
    elif task.allowance and (conflict := _conflicting_values(task)):
        shortfall += f"; {conflict}"
    raise ToleranceError(shortfall, fit)


def _unmarked_jumps(task: FitTask) -> tuple[Array, Array, Array]:
    """Return points, and the function's values before and after the jump at each."""
    assert task.target
    if len(task.box) > 1:
        return find_steps(task.target.unchecked, find_spikes(task.samples, task.box), task.box)
    places, heights = function_jumps(task.target, task.samples.x[:, 0], abs(task.y_span))
    unmarked = ~np.isin(places, task.jumps)
    after = task.target(places[unmarked, None])
    return places[unmarked, None], after - heights[unmarked], after


def _describe_jump(task: FitTask, place: Array, height: float) -> str:
    where = _place(place, task.box)
    if len(place) > 1:
        return f"the function jumps by {height:.4g} at {where}, which no continuous fit can follow: fit each side apart"
    leap = f"the function jumps by {height:.4g} at {where.strip('()')}"
    if task.jumps:
        return f"{leap}, and the fit has no jump there"
    return f"{leap}, which no continuous fit can follow: give jumps=True to fit_lines"


def _conflicting_values(task: FitTask) -> str | None:
    """Describe the repeated point of the data whose values lie furthest apart, if no fit can be near them all."""
    assert task.allowance
    points, group = np.unique(task.samples.x, axis=0, return_inverse=True)
    low, high = np.full(len(points), np.inf), np.full(len(points), -np.inf)
    np.minimum.at(low, group.ravel(), task.samples.y)
    np.maximum.at(high, group.ravel(), task.samples.y)
    excess = high - low - (task.allowance.at(low) + task.allowance.at(high)) / (2 if task.side else 1)
    if excess[worst := excess.argmax()] <= 0:
        return None
    advice = ": if that is a jump, say so" if len(task.box) == 1 else ""
    return f"the data has both {low[worst]:g} and {high[worst]:g} at {describe_point(points[worst])}{advice}"


def _place(point: Array, box: Array) -> str:
    """A search ends near zero rather than on it, which would read as 1e-60."""
    return describe_point(np.where(np.abs(point) < 1e-7 * np.ptp(box, axis=1), 0.0, point).clip(*box.T))
