"""A nonlinear term of a user's cvxpy model, and its fits while they are being refined."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike, NDArray

from pwlfit.adapters.for_cvxpy import encode, flat_arguments
from pwlfit.encoding.affine import Direction
from pwlfit.encoding.formulation import Encoded
from pwlfit.exceptions import FitError
from pwlfit.fitting.request import SecondDerivative, read_bends
from pwlfit.models import Fit
from pwlfit.refining.planes import slopes_at
from pwlfit.refining.refine import SIDES, barrier_of, first_fit, refine, sides_of
from pwlfit.samples import Array, Function, Target, checked_box

# An output that must be at least the function is relaxed by a fit under it, and the other way round.
_SIDES_NEEDED = {">=": (-1,), "<=": (1,), "==": (-1, 1)}
_DIRECTIONS: dict[int, Direction] = {-1: ">=", 1: "<="}


@dataclass(frozen=True, eq=False)
class Term:
    """States `output == on * function(*inputs)`, or `>=` or `<=`, for `solve_refined`. The arguments are `encode`'s."""

    function: Function
    inputs: Any
    output: Any
    direction: Direction = "=="
    _: KW_ONLY
    box: ArrayLike | None = None
    """Holds the inputs while on. By default it is the box of `fits`."""
    second_derivative: SecondDerivative = None
    """As for a fit. With it the fits' sides are proven; without, they rest on a search."""
    fits: Fit | Sequence[Fit] = ()
    """One-sided fits to start from, at most one for each side. By default coarse ones are made."""
    on: Any = None
    off: Sequence[Any] | None = None
    name: str | None = None
    """Names the term in messages and in the result. By default it is term0, term1, ..."""


class FittedTerm:
    """A term with one fit for each side and element, so that each element is refined where it lands."""

    def __init__(self, term: Term, name: str) -> None:
        if term.direction not in _SIDES_NEEDED:
            raise FitError(f"direction must be '==', '>=' or '<=', not {term.direction!r}")
        if not callable(term.function):
            raise FitError("a term needs a function, as nothing is known between the points of data")
        given = [term.fits] if isinstance(term.fits, Fit) else list(term.fits)
        starts = _by_side(term, given)
        if term.box is None and not given:
            raise FitError("give box=(low, high), or one pair per input, or fits to start from")
        box = given[0].box if term.box is None else checked_box(term.box)
        if any(not np.array_equal(fit.box, box) for fit in given):
            raise FitError(f"every fit must have the box {box.tolist()}")
        self.term, self.name = term, name
        self.target = Target(term.function, box, bends=read_bends(term.second_derivative))
        _, vectors = flat_arguments(term.inputs, term.output, term.on)
        self.output, self.switch = vectors.pop("output"), vectors.pop("on", None)
        self.inputs = list(vectors.values())
        if len(self.inputs) != len(box):
            raise FitError(f"there are {len(self.inputs)} input expression(s), but the box is for {len(box)}")
        self.fits = {
            side: [starts.get(side) or first_fit(self.target, side)] * self.output.size
            for side in _SIDES_NEEDED[term.direction]
        }

    def named_fits(self) -> dict[str, Fit]:
        return {
            f"{self.name}{f'[{index}]' if len(fits) > 1 else ''} {SIDES[side]}": fit
            for side, fits in self.fits.items()
            for index, fit in enumerate(fits)
        }

    def relaxed(self, encoding: str) -> list[Encoded]:
        term = self.term
        options: dict[str, Any] = {"encoding": encoding, "on": term.on, "off": term.off}
        return [
            encode(fits, term.inputs, term.output, _DIRECTIONS[side], name=f"{self.name}_{SIDES[side]}", **options)
            for side, fits in self.fits.items()
        ]

    def reading(self) -> "Reading":
        """Return where the variables now stand."""
        x = np.column_stack([each.value for each in self.inputs]).astype(float)
        on = np.ones(len(x), bool) if self.switch is None else self.switch.value > 0.5
        x[on] = x[on].clip(*self.target.box.T)
        values = np.zeros(len(x))
        values[on] = self.target(x[on])
        excess = (self.output.value - values) / np.maximum(np.abs(values), 1.0)
        return Reading(x, on, values, {side: side * excess for side in self.fits})

    def refine(self, reading: "Reading", tolerance: float) -> bool:
        """Refine each fit that lets its output break the term by more than `tolerance`. Tell whether any changed."""
        before, stated = self.named_fits(), self.term.second_derivative
        for side, fits in self.fits.items():
            for index in np.flatnonzero(reading.on & (reading.errors[side] > tolerance)):
                fits[index] = refine(fits[index], self.term.function, reading.x[index], second_derivative=stated)
        return self.named_fits() != before

    def pinned(self, reading: "Reading") -> list[Any]:
        """Return rows that hold the inputs where they are, at which the term is exact."""
        held = [each == at for each, at in zip(self.inputs, reading.x.T, strict=True)]
        return held + self._related(reading, reading.values)

    def linearised(self, reading: "Reading") -> tuple[list[Any], Any]:
        """Return rows that replace the function by its tangents, and how far the inputs then move."""
        slopes = np.zeros_like(reading.x)
        slopes[reading.on] = slopes_at(self.target, reading.x[reading.on])
        rows, tangents, distance = [], reading.values, 0.0
        for each, at, slope, (low, high) in zip(self.inputs, reading.x.T, slopes.T, self.target.box, strict=True):
            rows += [each >= np.where(reading.on, low, at), each <= np.where(reading.on, high, at)]
            tangents = cp.multiply(slope, each - at) + tangents
            distance += cp.norm1(each - at) / (high - low)
        return rows + self._related(reading, tangents), distance

    def _related(self, reading: "Reading", values: Any) -> list[Any]:
        rows = [side * (self.output - values) <= 0 for side in self.fits]
        return rows if self.switch is None else [*rows, self.switch == reading.on.astype(float)]


@dataclass(frozen=True, eq=False)
class Reading:
    """A term's inputs, switches and true values, for each element. `errors` say how far each side is broken."""

    x: Array
    on: NDArray[np.bool_]
    values: Array
    errors: dict[int, Array]

    @property
    def error(self) -> float:
        return max(0.0, *(float(each.max()) for each in self.errors.values()))


def _by_side(term: Term, fits: list[Fit]) -> dict[int, Fit]:
    """Check that each of the user's fits can be refined and relaxes the term."""
    needed, starts = _SIDES_NEEDED[term.direction], {}
    for fit in fits:
        side = barrier_of(fit, term.function, term.second_derivative).side
        if not (useful := [each for each in sides_of(fit) if each in needed]):
            raise FitError(
                f"a fit {SIDES[side]} the function would cut off solutions of output {term.direction} function, "
                f"and give no bound; make it with side={SIDES[-side]!r}"
            )
        if useful[0] in starts:
            raise FitError(f"there are two fits {SIDES[side]} the function; give one for all elements")
        starts[useful[0]] = fit
    return starts
