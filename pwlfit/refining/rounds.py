"""Solve a model with nonlinear terms to a proven gap: relax it by one-sided fits, and refine them where it lands."""

import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, Literal

import cvxpy as cp

from pwlfit.exceptions import FitError
from pwlfit.models import Fit
from pwlfit.refining.solvers import OPTIONS, Solver, sense
from pwlfit.refining.terms import FittedTerm, Reading, Term

logger = logging.getLogger("pwlfit")

# As parts of a value, or of 1 if that is more: a feasible point may break a term by the first, and beat the bound by
# the second, since solvers are no more exact.
_FEASIBLE, _CONTRADICTION = 1e-6, 1e-5
_NEWTON_STEPS = 5
# Each MILP is solved to this part of the gap, which leaves the rest for the fits' errors.
_MILPS_GAP = 0.25
# It may take this part of the time left, which leaves the rest for making its solution feasible.
_MILPS_TIME = 0.9

Stop = Literal["gap", "tolerance", "rounds", "time", "stalled", "infeasible"]


@dataclass(frozen=True)
class Round:
    """One MILP of a refinement."""

    binaries: int
    """Those that the fits add to the model."""
    rmse_percent: float
    """The worst of the fits, each on its whole box."""
    bound: float
    """The solver's bound for this MILP, which no true solution beats."""
    value: float | None
    """The true objective of a feasible point made from this MILP's solution, if one was found."""
    error: float
    """The most by which the MILP's solution breaks a term, as a part of the true value, or of 1 if that is more."""
    seconds: float


@dataclass(frozen=True, eq=False)
class Refinement:
    """What `solve_refined` found. The optimum lies between `bound` and `value`."""

    stopped_by: Stop
    """The limit that was reached, or "infeasible", or "stalled" if rounding leaves nothing to refine."""
    value: float | None
    """The true objective of the best feasible point, which the model's variables now hold."""
    bound: float | None
    """The tightest of the rounds' bounds. It holds to the solver's tolerances."""
    gap: float | None
    """The distance from the bound to the value, as a part of the value."""
    basis: Literal["proof", "search"]
    """How the fits are known to keep their sides. The bound, or "infeasible", is only as certain as that."""
    rounds: tuple[Round, ...] = field(repr=False)
    fits: dict[str, Fit] = field(repr=False)
    """The last fits, ready for `save`, by term, element and side: "term0[2] under"."""


def solve_refined(
    problem: cp.Problem,
    terms: Term | Sequence[Term],
    *,
    gap: float = 1e-4,
    tolerance: float = 1e-7,
    max_rounds: int = 50,
    time_limit: float | None = None,
    solver: str = "HIGHS",
    encoding: str = "logarithmic",
    true_value: Callable[[], float | None] | None = None,
) -> Refinement:
    """Find the global optimum of a cvxpy problem whose nonlinear parts are stated as `terms`.

    Args:
        problem: The objective and all other constraints.
        terms: Each ties an output to a function of inputs.
        gap: Stop once the bound is within this part of the best true value.
        tolerance: Stop once a round's `error` is within this. Smaller errors are not refined.
        max_rounds: The most MILPs to solve.
        time_limit: In seconds. It is checked between steps, and passed to the solver.
        solver: "HIGHS" or "GUROBI".
        encoding: One of `ENCODINGS`.
        true_value: Replaces the built-in search for a feasible point. It is called while the variables hold a round's
            solution, may set them to a feasible point, and returns that point's true objective, or None.
    """
    started = time.monotonic()
    _check_options(problem, gap, tolerance, max_rounds, time_limit, solver)
    engine = Solver(solver.upper(), _MILPS_GAP * gap, started + (math.inf if time_limit is None else time_limit))
    fitted = _fitted_terms([terms] if isinstance(terms, Term) else terms)
    # Variables that only a term uses are part of the solution too.
    parts = [problem, *(each for term in fitted for each in (*term.inputs, term.output, term.switch))]
    variables = [variable for part in parts if part is not None for variable in part.variables()]
    record = _Record(sense(problem), variables)
    stop: Stop | None = None
    while stop is None:
        relaxation, binaries = _relaxation(problem, fitted, encoding)
        outcome = engine.solve(relaxation, _MILPS_TIME)
        if outcome == "unbounded":
            raise FitError("the model is unbounded; check the terms' directions, and the limits of its variables")
        if outcome != "solved":
            stop = outcome
            break
        readings = [term.reading() for term in fitted]
        bound, error = engine.bound(relaxation), max(reading.error for reading in readings)
        value = true_value() if true_value else _feasible_value(problem, fitted, readings, engine)
        rmse = max(fit.errors.rmse_percent if fit.errors else math.nan for fit in _named_fits(fitted).values())
        finished = time.monotonic()
        record.add(Round(binaries, rmse, bound, _checked_value(value), error, finished - started))
        started = finished
        if record.gap is not None and record.gap <= gap:
            stop = "gap"
        elif relaxation.status != cp.OPTIMAL or engine.seconds_left <= 0:
            stop = "time"
        elif error <= tolerance:
            stop = "tolerance"
        elif len(record.rounds) == max_rounds:
            stop = "rounds"
        elif not _refine_terms(fitted, readings, tolerance):
            stop = "stalled"
    return record.result(stop, _named_fits(fitted))


class _Record:
    """The rounds so far, and the best feasible point among them."""

    def __init__(self, sense: int, variables: list[Any]) -> None:
        self.sense, self.variables = sense, variables
        self.rounds: list[Round] = []
        self.value: float | None = None
        self.bound: float | None = None
        self.point: list[Any] = [None] * len(variables)

    @property
    def gap(self) -> float | None:
        if self.value is None or self.bound is None:
            return None
        distance = self.sense * (self.value - self.bound)
        return distance / abs(self.value) if self.value else math.inf if distance > 0 else 0.0

    def add(self, latest: Round) -> None:
        logger.info("Round %d: %s", len(self.rounds) + 1, latest)
        self.rounds.append(latest)
        if self.bound is None or self.sense * (latest.bound - self.bound) > 0:
            self.bound = latest.bound
        if latest.value is not None and (self.value is None or self.sense * (latest.value - self.value) < 0):
            self.value, self.point = latest.value, [deepcopy(variable.value) for variable in self.variables]
        if self.value is not None and self.sense * (self.bound - self.value) > _CONTRADICTION * max(abs(self.value), 1):
            raise self._contradiction(f"the bound is {self.bound:g}")

    def result(self, stop: Stop, fits: dict[str, Fit]) -> Refinement:
        """Put the best point into the variables, or None if there is none."""
        if stop == "infeasible" and self.value is not None:
            raise self._contradiction("the relaxed model is infeasible")
        for variable, value in zip(self.variables, self.point, strict=True):
            variable.save_value(value)
        is_proven = all(fit.guarantee and fit.guarantee.basis == "proof" for fit in fits.values())
        bound = None if stop == "infeasible" else self.bound
        return Refinement(stop, self.value, bound, self.gap, "proof" if is_proven else "search", (*self.rounds,), fits)

    def _contradiction(self, claim: str) -> FitError:
        return FitError(
            f"a feasible point has the value {self.value:g}, yet {claim}. Either true_value is wrong, or a fit crosses "
            "its function at a narrow peak, or the model's scale defeats the solver"
        )


def _check_options(
    problem: object, gap: float, tolerance: float, max_rounds: int, time_limit: float | None, solver: str
) -> None:
    if not isinstance(problem, cp.Problem):
        raise FitError(f"expected a cvxpy Problem, not {type(problem).__name__}")
    if not problem.is_dcp():
        raise FitError("the problem itself must be convex by cvxpy's rules; state its other parts as terms")
    for name, value in {
        "gap": gap,
        "tolerance": tolerance,
        "time_limit": 0 if time_limit is None else time_limit,
    }.items():
        if not (isinstance(value, Real) and float(value) >= 0):
            raise FitError(f"{name} must be a number of at least 0, not {value!r}")
    if not isinstance(max_rounds, Integral) or max_rounds < 1:
        raise FitError(f"max_rounds must be a whole number of at least 1, not {max_rounds!r}")
    if str(solver).upper() not in OPTIONS:
        raise FitError(f"solver must be {' or '.join(OPTIONS)}, whose bounds pwlfit can read, not {solver!r}")


def _checked_value(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise FitError(f"true_value must return a finite number, or None without a feasible point, not {value}")
    return None if value is None else float(value)


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except FitError as error:
        raise FitError(f"{name}: {error}") from None


def _fitted_terms(terms: Sequence[Term]) -> list[FittedTerm]:
    if not terms or not all(isinstance(term, Term) for term in terms):
        raise FitError("terms must be a pwlfit.Term, or a list of one or more")
    fitted: dict[str, FittedTerm] = {}
    for index, term in enumerate(terms):
        if (name := term.name or f"term{index}") in fitted:
            raise FitError(f"two terms are called {name!r}")
        with _naming(name):
            fitted[name] = FittedTerm(term, name)
    return list(fitted.values())


def _named_fits(terms: list[FittedTerm]) -> dict[str, Fit]:
    return {name: fit for term in terms for name, fit in term.named_fits().items()}


def _relaxation(problem: cp.Problem, terms: list[FittedTerm], encoding: str) -> tuple[cp.Problem, int]:
    """Return the problem with its terms' fits, and the binaries that they add."""
    encoded = []
    for term in terms:
        with _naming(term.name):
            encoded += term.relaxed(encoding)
    rows = [row for each in encoded for row in each.constraints]
    return cp.Problem(problem.objective, problem.constraints + rows), sum(each.binaries for each in encoded)


def _refine_terms(terms: list[FittedTerm], readings: list[Reading], tolerance: float) -> bool:
    changed = False
    for term, reading in zip(terms, readings, strict=True):
        with _naming(term.name):
            changed |= term.refine(reading, tolerance)
    return changed


def _feasible_value(
    problem: cp.Problem, terms: list[FittedTerm], readings: list[Reading], solver: Solver
) -> float | None:
    """Move the variables to a truly feasible point near the readings, and return its objective.

    With its inputs held, every term is a number, and what is left of the model is exact. If that has no solution, a
    Newton step moves the inputs as little as the terms' tangents allow.
    """
    for _ in range(_NEWTON_STEPS + 1):
        pinned = [row for term, reading in zip(terms, readings, strict=True) for row in term.pinned(reading)]
        outcome = solver.solve(cp.Problem(problem.objective, problem.constraints + pinned))
        if outcome == "solved" and all(term.reading().error <= _FEASIBLE for term in terms):
            return float(problem.objective.value)
        steps = [term.linearised(reading) for term, reading in zip(terms, readings, strict=True)]
        rows, distance = [row for each, _ in steps for row in each], sum(each for _, each in steps)
        if solver.solve(cp.Problem(cp.Minimize(distance), problem.constraints + rows)) != "solved":
            break
        readings = [term.reading() for term in terms]
    return None
