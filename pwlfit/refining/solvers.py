"""Solve a cvxpy problem, and read the bound that the solver has proven."""

import time
import warnings
from dataclasses import dataclass
from typing import Literal

import cvxpy as cp
import numpy as np

from pwlfit.exceptions import FitError

# Each solver's names for the relative gap and the time limit.
OPTIONS = {"HIGHS": ("mip_rel_gap", "time_limit"), "GUROBI": ("MIPGap", "TimeLimit")}
_HIGHS_HAS_POINT = 2

Outcome = Literal["solved", "infeasible", "unbounded", "time"]


@dataclass(frozen=True)
class Solver:
    """`deadline` is a time on the monotonic clock."""

    name: str
    gap: float
    deadline: float

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def solve(self, problem: cp.Problem, share: float = 1.0) -> Outcome:
        """Use up to `share` of the time left. A MILP that then has a solution counts as solved, as its bound holds."""
        if (seconds := share * self.seconds_left) <= 0:
            return "time"
        options = dict(zip(OPTIONS[self.name], (self.gap, min(seconds, 1e9)), strict=True))
        try:
            with warnings.catch_warnings():
                # cvxpy warns of outcomes that are dealt with here.
                warnings.filterwarnings("ignore", r"\s*(Solution may be inaccurate|The problem is either infeasible)")
                problem.solve(self.name, **options)
                if problem.status == cp.settings.INFEASIBLE_OR_UNBOUNDED:
                    # Without an objective, nothing is unbounded.
                    outcome = self.solve(cp.Problem(cp.Minimize(0), problem.constraints))
                    return "unbounded" if outcome == "solved" else outcome
        except cp.SolverError as error:
            if self.seconds_left <= 0:
                return "time"
            raise FitError(f"{self.name} cannot solve the model: {error}") from None
        if problem.status == cp.OPTIMAL or (problem.is_mixed_integer() and self._has_point(problem)):
            return "solved"
        if problem.status in (cp.INFEASIBLE, cp.UNBOUNDED):
            return problem.status
        if self.seconds_left <= 0 or problem.status == cp.USER_LIMIT:
            return "time"
        raise FitError(f"{self.name} ended with the status {problem.status}")

    def bound(self, problem: cp.Problem) -> float:
        """Return what no solution of a solved problem can beat."""
        if not problem.is_mixed_integer():
            return float(problem.value)
        # cvxpy hands over a minimisation without its constant, so only the solver's own difference can be used.
        stats = problem.solver_stats.extra_stats
        if self.name == "HIGHS":
            unproven = stats.objective_function_value - stats.mip_dual_bound
        else:
            unproven = stats.ObjVal - stats.ObjBound
        return float(problem.solution.opt_val - sense(problem) * np.abs(unproven))

    def _has_point(self, problem: cp.Problem) -> bool:
        if problem.status not in cp.settings.SOLUTION_PRESENT:
            return False
        stats = problem.solver_stats.extra_stats
        return stats.primal_solution_status == _HIGHS_HAS_POINT if self.name == "HIGHS" else stats.SolCount > 0


def sense(problem: cp.Problem) -> int:
    """Return 1 for a minimisation and -1 for a maximisation."""
    return 1 if isinstance(problem.objective, cp.Minimize) else -1
