"""Compile a cvxpy problem once, then solve it with HiGHS or Gurobi, or export it.

`Problem.solve` has no callbacks, drops start values, and mistakes an empty-handed time-out for a solution, so
cvxpy only compiles and the solvers are called directly. Importing this package loads neither cvxpy nor a solver.
"""

from henmodel.lp.compiling import compile_problem
from henmodel.lp.export import export_model
from henmodel.lp.model import CompiledModel, Solution
from henmodel.lp.monitor import SolveOutcome, SolveStatus
from henmodel.lp.solving import require_solver, solve_model

__all__ = [
    "CompiledModel",
    "Solution",
    "SolveOutcome",
    "SolveStatus",
    "compile_problem",
    "export_model",
    "require_solver",
    "solve_model",
]
