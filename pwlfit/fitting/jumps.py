"""Where a function or data jumps, and the stretches between the jumps."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from pwlfit.exceptions import FitError
from pwlfit.fitting.task import FitTask
from pwlfit.samples import NARROWEST, Array, Samples, Target, frozen_array, joined, refined

# A change that stays above this part of the values' range, however narrow its interval, is a jump.
_LEAST_JUMP = 1e-7


def with_jumps(task: FitTask, stated: Any) -> FitTask:
    """`stated` is the jumps' positions, or True to find them. At a jump a fit has the value to its right."""
    if stated is None or stated is False:
        return task
    target, (x, y) = task.target, (task.samples.x[:, 0], task.samples.y)
    if stated is True:
        places = function_jumps(target, x, abs(task.y_span))[0] if target else _data_jumps(x, y)
    else:
        places = np.unique(frozen_array(stated, "jumps"))
    low, high = task.box[0]
    if target and len(lone := places[(places == high) | (places == np.nextafter(low, high))]):
        raise FitError(
            f"the function has a value of its own at {high if lone[0] == high else low:g} alone, which no segment can "
            "hold. End the box just short of it; for a fixed charge at zero, use the switch `on` of encode"
        )
    if len(outside := places[(places <= low) | (places >= high)]):
        raise FitError(f"the jump at {outside[0]:g} does not lie within the domain, {low:g} to {high:g}")
    if target and len(places):
        around = np.array([np.nextafter(places, -np.inf), places, np.nextafter(places, np.inf)])
        before, at, after = target(around[..., None])
        # As in "up to 100 kWh", the function may keep its old value at the jump itself.
        keeps_old_value = np.abs(at - before) < np.abs(at - after) - 1e-9 * abs(task.y_span)
        places = np.where(keeps_old_value, around[2], places)
        beside = target.samples(np.append(np.nextafter(places, -np.inf), places)[:, None])
        samples = joined(task.samples, beside)
    else:
        samples = _steps_told_apart(task.samples, places)
    return replace(task, samples=samples, jumps=tuple(places.tolist()))


def _steps_told_apart(samples: Samples, places: Array) -> Samples:
    """Of two points at a jump, the first is the value before it."""
    x = samples.x.copy()
    for place in places:
        if len(rows := np.flatnonzero(x[:, 0] == place)) == 2:
            x[rows[int(x[0, 0] > x[-1, 0])]] = np.nextafter(place, -np.inf)
    return replace(samples, x=frozen_array(x, "x"))


def stretches(task: FitTask, x: Array) -> list[tuple[float, float, np.ndarray]]:
    """Return the ends of each stretch between jumps, and which positions lie in it."""
    number = np.searchsorted(task.jumps, x, side="right")
    ends = pairwise([task.box[0, 0], *task.jumps, task.box[0, 1]])
    return [(low, high, number == index) for index, (low, high) in enumerate(ends)]


def check_stretches(task: FitTask, most: int) -> None:
    if most <= len(task.jumps):
        raise FitError(f"{len(task.jumps)} jump(s) need at least {len(task.jumps) + 1} segments, not {most}")
    for low, high, inside in stretches(task, task.samples.x[:, 0]):
        if len(np.unique(task.samples.x[inside])) < 2:
            raise FitError(
                f"too few points: there must be two or more between jumps, but not so from {low:g} to {high:g}"
            )


def function_jumps(target: Target, x: Array, span: float) -> tuple[Array, Array]:
    """Return the first position after each jump, and its height. `span` is the range of the values."""
    x, y = refined(target, x, lambda _: _LEAST_JUMP * span, 200_000)
    narrow = np.flatnonzero(np.diff(x) <= np.maximum(4 * np.spacing(np.abs(x[1:])), NARROWEST * np.ptp(target.box)))
    narrow = narrow[np.abs(y[narrow + 1] - y[narrow]) > 4 * _LEAST_JUMP * span]
    left, right, at_left, at_right = x[narrow], x[narrow + 1], y[narrow], y[narrow + 1]
    while ((left < (middle := (left + right) / 2)) & (middle < right)).any():
        value = target(middle[:, None])
        before = np.abs(value - at_left) < np.abs(value - at_right)
        left, at_left = np.where(before, (middle, value), (left, at_left))
        right, at_right = np.where(before, (right, at_right), (middle, value))
    # A steep end, such as a square root's, is also steep one floating-point number further on. A jump is not.
    further = np.array([np.nextafter(left, -np.inf), np.nextafter(right, np.inf)]).clip(*target.box[0])
    heights, onward = at_right - at_left, np.abs(target(further[..., None]) - (at_left, at_right)).min(axis=0)
    is_jump = np.abs(heights) > np.maximum(4 * _LEAST_JUMP * span, 100 * onward)
    return right[is_jump], heights[is_jump]


def _data_jumps(x: Array, y: Array) -> Array:
    """Return the first x after each step that neither the neighbouring slopes nor the noise explain."""
    order = x.argsort(kind="stable")
    runs, rises = np.diff(x[order]), np.diff(y[order])
    sloping, gaps = np.flatnonzero(runs > 0), np.arange(len(runs))
    slopes = rises[sloping] / runs[sloping]
    before, after = sloping.searchsorted(gaps) - 1, sloping.searchsorted(gaps, side="right")
    is_inner = (before >= 0) & (after < len(sloping))
    left, right = slopes[before.clip(min=0)], slopes[after.clip(max=len(sloping) - 1)]
    surprise = np.abs(rises - (left + right) / 2 * runs)
    # A table that lists each step twice has few intervals, and no noise to measure.
    is_table = np.count_nonzero(runs == 0) < len(sloping) and runs[0] > 0 < runs[-1]
    noise = np.where(is_table & (runs == 0), 0.0, 25 * np.quantile(surprise, 0.25))
    stands_out = surprise > 3 * np.abs(left - right) * runs + noise + 1e-3 * np.ptp(y)
    return np.unique(x[order][1:][is_inner & stands_out])
