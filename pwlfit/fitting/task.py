"""What is to be fitted, what the fit must keep to, and when it is good enough."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pwlfit.exceptions import FitError
from pwlfit.models import Fit
from pwlfit.samples import Array, Samples, Target, joined

# For each tolerance option: the field of Errors or Guarantee that it limits, and how to write it.
TOLERANCES = {
    "rmse": ("rmse_percent", "an RMSE of {:.4g} %"),
    "relative_rmse": ("relative_rmse_percent", "a relative RMSE of {:.4g} %"),
    "max_error": ("max_error", "a maximum error of {:.4g}"),
    "max_relative_error": ("max_relative_percent", "a maximum relative error of {:.4g} %"),
}


class Allowance(NamedTuple):
    """The largest error allowed, outright and as a part of the value. Infinity stands for no limit."""

    absolute: float
    relative: float

    @property
    def is_relative(self) -> bool:
        return self.relative < np.inf

    def at(self, values: Array) -> Array:
        if self.is_relative:
            return np.minimum(self.absolute, self.relative * np.maximum(np.abs(values), 1e-300))
        return np.full(values.shape, self.absolute)

    def used_by(self, fit: Fit) -> float:
        """Return the largest ratio of error to allowance."""
        guarantee = fit.guarantee
        assert guarantee
        return max(guarantee.max_error / self.absolute, (guarantee.max_relative_percent or 0.0) / 100 / self.relative)


@dataclass(frozen=True)
class FitTask:
    """The points, and the demands on their fit.

    Least squares works on (y - `y_origin`) / `y_span`. A negative `y_span` mirrors the values, which turns a concave
    fit into a convex one. `side` is 1 if the scaled fit must stay above the points and -1 if below. `dense` is a
    function's denser sample, and `witnesses` are the points at which earlier fits of it were worst.
    """

    samples: Samples
    dense: Samples | None
    pins: Samples | None
    box: Array
    y_origin: float
    y_span: float
    relative: bool
    side: int
    minimax: bool
    seed: int
    target: Target | None = None
    allowance: Allowance | None = None
    slopes: Array | None = None
    """One (low, high) row per input, in the user's units."""
    trend: int = 0
    """1 if jumps may only rise, and -1 if they may only fall."""
    jumps: tuple[float, ...] = ()
    witnesses: Samples | None = None

    @property
    def true_side(self) -> int:
        """`side` for the values as the user gave them."""
        return self.side if self.y_span > 0 else -self.side

    @cached_property
    def known(self) -> Samples:
        """Every point whose value is known."""
        return joined(self.samples, self.dense, self.witnesses)


@dataclass(frozen=True)
class Goal:
    """Either a size, or tolerances and the largest size to try. A size has one entry per axis."""

    size: tuple[int, ...]
    tolerances: dict[str, float]
    strict: bool

    def attained(self, fit: Fit) -> dict[str, float]:
        """Return the fit's error in each tolerance's terms, by the worst that is known of it."""
        known = (fit.errors, fit.dense_errors, fit.guarantee)
        return {name: max(getattr(each, TOLERANCES[name][0], 0.0) for each in known) for name in self.tolerances}

    def excess(self, fit: Fit) -> float:
        """Return the largest ratio of error to tolerance."""
        return max(error / self.tolerances[name] for name, error in self.attained(fit).items())

    def shortfall(self, fit: Fit, limit: str) -> str | None:
        """Say by how much the best fit that was found misses a strict tolerance. `limit` says what was tried."""
        if not self.strict or not self.tolerances or self.excess(fit) <= 1:
            return None
        return (
            f"cannot reach {_describe(self.tolerances)} {limit}: the best attained is "
            f"{_describe(self.attained(fit))}, with {fit.pieces} piece(s)"
        )


def no_model() -> FitError:
    return FitError(
        "no model of this size passes through the pins; check that they agree with each other, "
        "the side, the slopes and the curvature, or allow more pieces"
    )


def _describe(errors: dict[str, float]) -> str:
    return " and ".join(TOLERANCES[name][1].format(value) for name, value in errors.items())
