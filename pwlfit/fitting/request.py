"""The options that all fitting functions share, and their checks."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from pwlfit.exceptions import FitError
from pwlfit.fitting.problem import Problem
from pwlfit.models import Fit
from pwlfit.samples import Array, Function, Samples, checked_box, checked_samples, describe_point, sample_function


class Options(TypedDict, total=False):
    """Keyword arguments of `fit_lines`, `fit_planes` and `fit_j1`. docs/pwlfit-fitting.md explains each."""

    box: ArrayLike | None
    mask: Function | None
    points: int | Sequence[int] | None
    weights: ArrayLike | None
    size: int | tuple[int, int] | None
    rmse: float | None
    relative_rmse: float | None
    max_error: float | None
    max_size: int | None
    strict: bool
    relative: bool | None
    side: Literal["over", "under"] | None
    pins: Sequence[tuple[ArrayLike, float]] | None
    seed: int


# For each tolerance option: the field of Errors that it limits, and how to write it.
_TOLERANCES = {
    "rmse": ("rmse_percent", "an RMSE of {:.4g} %"),
    "relative_rmse": ("relative_rmse_percent", "a relative RMSE of {:.4g} %"),
    "max_error": ("max_error", "a maximum error of {:.4g}"),
}


@dataclass(frozen=True)
class Goal:
    """Either a size, or tolerances and the largest size to try. A size has one entry per axis."""

    size: tuple[int, ...]
    tolerances: dict[str, float]
    strict: bool

    def attained(self, fit: Fit) -> dict[str, float]:
        """Return the fit's error in each tolerance's terms, on the worse of its samples."""
        measured = [errors for errors in (fit.errors, fit.dense_errors) if errors is not None]
        return {name: max(getattr(errors, _TOLERANCES[name][0]) for errors in measured) for name in self.tolerances}

    def excess(self, fit: Fit) -> float:
        """Return the largest ratio of error to tolerance."""
        return max(error / self.tolerances[name] for name, error in self.attained(fit).items())


def describe_errors(errors: dict[str, float]) -> str:
    return " and ".join(_TOLERANCES[name][1].format(value) for name, value in errors.items())


def read_goal(options: Options, *, axes: int, usual_limit: int, hard_limit: int) -> Goal:
    """Check the size or tolerances."""
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    tolerances = {name: given[name] for name in _TOLERANCES if name in given}
    for name, value in tolerances.items():
        if not isinstance(value, Real) or not 0 < float(value) < np.inf:
            raise FitError(f"{name} must be a positive number, not {value!r}")
    if ("size" in given) == bool(tolerances):
        raise FitError("give either a size or a tolerance (rmse, relative_rmse, max_error)")
    name = "max_size" if tolerances else "size"
    size = given.get(name, usual_limit)
    sizes = tuple(size) if isinstance(size, Sequence | np.ndarray) else (size,) * axes
    if len(sizes) != axes or not all(isinstance(each, Integral) and 1 <= int(each) <= hard_limit for each in sizes):
        pair = ", or a pair of them" if axes == 2 else ""
        raise FitError(f"{name} must be a whole number from 1 to {hard_limit}{pair}, not {size!r}")
    return Goal(tuple(int(each) for each in sizes), tolerances, options.get("strict", True))


def read_problem(x: ArrayLike | Function, y: ArrayLike | None, options: Options, inputs: int | None) -> Problem:
    """Check the data and what is demanded of the fit. `inputs` is the number that the model takes, if fixed."""
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unknown option {min(unknown)!r}; the options are {', '.join(Options.__annotations__)}")
    seed, side, relative = options.get("seed", 0), options.get("side"), options.get("relative")
    if not isinstance(seed, Integral) or seed < 0:
        raise FitError(f"seed must be a whole number of at least 0, not {seed!r}")
    if side not in (None, "over", "under"):
        raise FitError(f"side must be 'over' or 'under', not {side!r}")
    box = None if (bounds := options.get("box")) is None else checked_box(bounds)
    samples, dense = _read_samples(x, y, box, options)
    found = samples.x.shape[1]
    if inputs not in (None, found):
        raise FitError(f"{'lines take 1 input' if inputs == 1 else 'J1 takes 2 inputs'}, but the data has {found}")
    _check_spread(samples.x)
    pins = _read_pins(options.get("pins"), found)
    box = _enclosing_box(box, samples.x if pins is None else np.vstack([samples.x, pins.x]))
    low, high = float(samples.y.min()), float(samples.y.max())
    if not np.isfinite(high - low):
        raise FitError("the values span more than floating-point numbers can hold; rescale them")
    if relative is None:
        relative = options.get("relative_rmse") is not None
    minimax = options.get("max_error") is not None and options.get("rmse") is None and not relative
    sign = {None: 0, "over": 1, "under": -1}[side]
    return Problem(samples, dense, pins, box, low, high - low or abs(low) or 1.0, relative, sign, minimax, seed)


def _read_samples(
    x: ArrayLike | Function, y: ArrayLike | None, box: Array | None, options: Options
) -> tuple[Samples, Samples | None]:
    if callable(x):
        if box is None or y is not None or options.get("weights") is not None:
            raise FitError("a function needs box=(low, high), or one pair per input, and takes no y or weights")
        return sample_function(x, box, options.get("mask"), options.get("points"), options.get("seed", 0))
    if y is None or options.get("mask") is not None or options.get("points") is not None:
        raise FitError("arrays need both x and y, and take no mask or points")
    return checked_samples(x, y, options.get("weights")), None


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
