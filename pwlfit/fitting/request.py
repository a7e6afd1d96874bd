"""The options that all fitting functions share, and their checks."""

from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any, Literal, TypedDict, cast

import numpy as np
from numpy.typing import ArrayLike

from pwlfit.exceptions import FitError
from pwlfit.fitting.obstacles import refuse_poles, refuse_zeros
from pwlfit.fitting.task import TOLERANCES, Allowance, FitTask, Goal
from pwlfit.samples import (
    Array,
    Function,
    Samples,
    Target,
    checked_box,
    checked_samples,
    describe_point,
    sample_function,
)

SecondDerivative = Literal["convex", "concave"] | float | tuple[float, float] | None


class FitOptions(TypedDict, total=False):
    """Keyword arguments of all the fitting functions. docs/pwlfit.md explains each."""

    box: ArrayLike | None
    mask: Function | None
    points: int | Sequence[int] | None
    weights: ArrayLike | None
    size: int | tuple[int, int] | None
    rmse: float | None
    relative_rmse: float | None
    max_error: float | None
    max_relative_error: float | None
    minimise: Literal["rmse", "max_error", "max_relative_error"] | None
    second_derivative: SecondDerivative
    monotone: str | Sequence[str | None] | None
    slopes: Sequence[Any] | None
    max_size: int | tuple[int, int] | None
    strict: bool
    relative: bool | None
    side: Literal["over", "under"] | None
    pins: Sequence[tuple[ArrayLike, float]] | None
    seed: int


MOST_PROVEN_INPUTS = 4
_GUARANTEED = ("max_error", "max_relative_error", "minimise", "side")
_TRENDS = {None: 0, "rising": 1, "increasing": 1, "falling": -1, "decreasing": -1}


def read_goal(options: FitOptions, *, axes: int, usual_limit: int, hard_limit: int) -> Goal:
    """Check the size or tolerances."""
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    tolerances = {name: given[name] for name in TOLERANCES if name in given}
    if ("size" in given) == bool(tolerances):
        raise FitError("give either a size or a tolerance (rmse, relative_rmse, max_error, max_relative_error)")
    name = "max_size" if tolerances else "size"
    size = given.get(name, usual_limit)
    sizes = tuple(size) if isinstance(size, Sequence | np.ndarray) else (size,) * axes
    if len(sizes) != axes or not all(isinstance(each, Integral) and 1 <= int(each) <= hard_limit for each in sizes):
        pair = ", or a pair of them" if axes == 2 else ""
        raise FitError(f"{name} must be a whole number from 1 to {hard_limit}{pair}, not {size!r}")
    return Goal(tuple(int(each) for each in sizes), tolerances, options.get("strict", True))


def read_task(x: ArrayLike | Function, y: ArrayLike | None, options: FitOptions, inputs: int | None) -> FitTask:
    """Check the data and what is demanded of the fit. `inputs` is the number that the model takes, if fixed."""
    if unknown := options.keys() - FitOptions.__annotations__.keys():
        raise TypeError(f"unknown option {min(unknown)!r}; the options are {', '.join(FitOptions.__annotations__)}")
    seed, side, relative = options.get("seed", 0), options.get("side"), options.get("relative")
    if not isinstance(seed, Integral) or seed < 0:
        raise FitError(f"seed must be a whole number of at least 0, not {seed!r}")
    if side not in (None, "over", "under"):
        raise FitError(f"side must be 'over' or 'under', not {side!r}")
    box = None if (bounds := options.get("box")) is None else checked_box(bounds)
    for name, value in options.items():
        if name in TOLERANCES and value is not None and not (isinstance(value, Real) and 0 < float(value) < np.inf):
            raise FitError(f"{name} must be a positive number, not {value!r}")
    if relative is None:
        relative = options.get("relative_rmse") is not None
    allowance, minimax = _read_allowance(options, relative=relative)
    target = _read_target(x, y, box, options)
    if target:
        samples, dense = sample_function(target, options.get("points"), int(seed), adapt=minimax)
    else:
        samples, dense = checked_samples(cast(ArrayLike, x), cast(ArrayLike, y), options.get("weights")), None
    if target:
        refuse_poles(target, samples)
    if allowance and allowance.is_relative:
        refuse_zeros(target, samples, dense)
    found = samples.x.shape[1]
    if inputs not in (None, found):
        raise FitError(f"{'lines take 1 input' if inputs == 1 else 'J1 takes 2 inputs'}, but the data has {found}")
    _check_spread(samples.x)
    pins = _read_pins(options.get("pins"), found)
    box = _enclosing_box(box, samples.x if pins is None else np.vstack([samples.x, pins.x]))
    low, high = float(samples.y.min()), float(samples.y.max())
    if not np.isfinite(high - low):
        raise FitError("the values span more than floating-point numbers can hold; rescale them")
    sign, span = {None: 0, "over": 1, "under": -1}[side], high - low or abs(low) or 1.0
    slopes, trend = _read_slopes(options.get("monotone"), options.get("slopes"), found)
    return FitTask(
        samples, dense, pins, box, low, span, relative, sign, minimax, seed, target, allowance, slopes, trend
    )


def _read_target(x: ArrayLike | Function, y: ArrayLike | None, box: Array | None, options: FitOptions) -> Target | None:
    mask, bends = options.get("mask"), read_bends(options.get("second_derivative"))
    if not callable(x):
        if y is None or mask is not None or options.get("points") is not None or bends:
            raise FitError("arrays need both x and y, and take no mask or points, and no second_derivative")
        return None
    if box is None or y is not None or options.get("weights") is not None:
        raise FitError("a function needs box=(low, high), or one pair per input, and takes no y or weights")
    if bends and (mask is not None or len(box) > MOST_PROVEN_INPUTS):
        raise FitError(
            f"second_derivative gives a proof on a whole box of up to {MOST_PROVEN_INPUTS} inputs, with no mask"
        )
    if bends and all(options.get(name) is None for name in _GUARANTEED):
        raise FitError("second_derivative proves a maximum error or a side, but neither is asked for")
    # A guarantee that rests on a search is tested against all values in the end. A proof needs no such test.
    is_searched = not bends and any(options.get(name) is not None for name in _GUARANTEED)
    return Target(x, box, mask, bends, [] if is_searched else None)


def _check_spread(x: Array) -> None:
    count, inputs = x.shape
    if count <= inputs:
        raise FitError(f"too few points: {inputs} input(s) need at least {inputs + 1}, but there are {count}")
    columns = np.ascontiguousarray(x.T)
    span = np.ptp(columns, axis=1)
    if span.min() == 0:
        axis = span.argmin()
        raise FitError(f"input {axis + 1} is {x[0, axis]:g} at every point, so no slope along it can be fitted")
    if inputs > 1:
        centred = (columns - columns.mean(axis=1, keepdims=True)) / span[:, None]
        spread = np.linalg.eigvalsh(centred @ centred.T)
        if spread[0] < 1e-13 * spread[-1]:
            where = "are collinear" if inputs == 2 else "lie in one hyperplane"
            raise FitError(f"the points {where}: one input follows from the rest, so leave it out")


def _read_pins(pins: Sequence[tuple[ArrayLike, float]] | None, inputs: int) -> Samples | None:
    if pins is None or len(pins) == 0:
        return None
    try:
        return checked_samples(np.reshape([x for x, _ in pins], (len(pins), inputs)), [value for _, value in pins])
    except (TypeError, ValueError):
        raise FitError(f"pins must be a list of finite (point, value) pairs with {inputs} coordinate(s)") from None


def _enclosing_box(box: Array | None, x: Array) -> Array:
    if box is None:
        return np.array([(column.min(), column.max()) for column in x.T])
    if len(box) != x.shape[1]:
        raise FitError(f"the box has {len(box)} input(s), but the data has {x.shape[1]}")
    slack = 1e-12 * np.abs(box).max(axis=1)
    outside = ((x < box[:, 0] - slack) | (x > box[:, 1] + slack)).any(axis=1)
    if outside.any():
        raise FitError(f"the point {describe_point(x[outside.argmax()])} lies outside the domain {box.tolist()}")
    return box


def _read_allowance(options: Mapping[str, Any], *, relative: bool) -> tuple[Allowance | None, bool]:
    """Return the largest errors allowed, and whether the fit minimises them. With a size, only their kind counts."""
    absolute, percent, minimise = (options.get(name) for name in ("max_error", "max_relative_error", "minimise"))
    if minimise not in (None, "rmse", "max_error", "max_relative_error"):
        raise FitError(f"minimise must be 'rmse', 'max_error' or 'max_relative_error', not {minimise!r}")
    if minimise and options.get("size") is None:
        raise FitError("minimise goes with a size; a tolerance says by itself what is minimised")
    if minimise in ("max_error", "max_relative_error"):
        if relative:
            raise FitError("relative weights squared errors; for the largest use minimise='max_relative_error'")
        return Allowance(1.0, np.inf) if minimise == "max_error" else Allowance(np.inf, 1.0), True
    if absolute is None and percent is None:
        return None, False
    has_rmse = relative or any(options.get(name) is not None for name in ("rmse", "relative_rmse"))
    return Allowance(absolute or np.inf, (percent or np.inf) / 100), not has_rmse


def read_bends(stated: Any) -> tuple[float, float] | None:
    """Return the least and the greatest second derivative."""
    if stated is None:
        return None
    if isinstance(stated, str):
        limits = {"convex": (0.0, np.inf), "concave": (-np.inf, 0.0)}.get(stated)
    else:
        limits = _range((-float(stated), stated) if isinstance(stated, Real) else stated)
    if limits is None or limits == (-np.inf, np.inf):
        raise FitError(
            f"second_derivative must be 'convex', 'concave', a bound on its size, or (low, high), not {stated!r}"
        )
    return limits


def _read_slopes(monotone: Any, slopes: Any, inputs: int) -> tuple[Array | None, int]:
    """Return a (low, high) row for each input, or None without limits; and the trend of a single input."""
    if monotone is None and slopes is None:
        return None, 0
    trends = list(monotone) if isinstance(monotone, list | tuple) else [monotone] * inputs
    if len(trends) != inputs or not all(isinstance(each, str | None) and each in _TRENDS for each in trends):
        raise FitError(
            f"monotone must be 'rising' or 'falling', or a list with one or None per input, not {monotone!r}"
        )
    is_list = isinstance(slopes, Sequence | np.ndarray) and any(np.ndim(each) for each in slopes)
    ranges = [_range((None, None) if each is None else each) for each in (slopes if is_list else [slopes] * inputs)]
    if len(ranges) != inputs or None in ranges:
        raise FitError(f"slopes must be (low, high), or a list with one such pair per input, not {slopes!r}")
    limits, signs = np.array(ranges), np.array([_TRENDS[each] for each in trends])
    limits[signs > 0, 0], limits[signs < 0, 1] = limits[signs > 0, 0].clip(min=0), limits[signs < 0, 1].clip(max=0)
    if (limits[:, 0] > limits[:, 1]).any():
        raise FitError(f"monotone={monotone!r} contradicts slopes={slopes!r}")
    return limits, int(signs[0]) * (inputs == 1)


def _range(pair: Any) -> tuple[float, float] | None:
    """None for an end means no limit. Returns None if it is no range."""
    try:
        low, high = pair
        low, high = -np.inf if low is None else float(low), np.inf if high is None else float(high)
    except (TypeError, ValueError):
        return None
    return (low, high) if low <= high and low < np.inf and high > -np.inf else None
