"""One way to call either solver."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from henmodel.errors import InputError
from henmodel.lp.model import CompiledModel, Solution
from henmodel.lp.monitor import Answer, Monitor, Request, SolveOutcome, SolveStatus
from henmodel.network.result import MilpPoint

if TYPE_CHECKING:
    from cvxpy import Variable
    from numpy.typing import ArrayLike, NDArray
_PACKAGES = {"highs": "highspy", "gurobi": "gurobipy"}


def solve_model(
    model: CompiledModel,
    solver: str = "highs",
    *,
    time_limit: float | None = None,
    gap: float = 1e-4,
    threads: int = 1,
    seed: int = 0,
    start: Mapping[Variable, ArrayLike] | Solution | None = None,
    cutoff: float | None = None,
    options: Mapping[str, Any] | None = None,
    on_incumbent: Callable[[Solution], object] | None = None,
    on_progress: Callable[[MilpPoint], object] | None = None,
    stop: threading.Event | None = None,
) -> SolveOutcome:
    """Solve a compiled model.

    The solver completes a partial `start`, and drops an infeasible one. Only points below `cutoff` count as
    solutions. `options` go to the solver under its own names. Setting `stop`, or Ctrl-C (which sets it too), ends
    the solve with the incumbent kept. An exception in a callback ends it and is raised here.
    """
    require_solver(solver)
    backend = import_module(f"henmodel.lp.{solver}")
    seconds = math.inf if time_limit is None else float(time_limit)
    request = Request(seconds, gap, threads, seed, _start_vector(model, start), cutoff, options or {})
    monitor = Monitor(model, cutoff, on_incumbent, on_progress, stop)
    with monitor.catching_ctrl_c():
        answer = Answer(SolveStatus.INTERRUPTED) if monitor.should_stop else backend.solve(model, request, monitor)
        status = _settle(answer, request, monitor)
    if monitor.error is not None:
        raise monitor.error
    if monitor.ctrl_c and stop is not None:
        stop.set()
    trace = tuple(monitor.trace)
    return SolveOutcome(status, monitor.best, monitor.proven_bound, monitor.seconds, trace, monitor.ctrl_c)


def _start_vector(
    model: CompiledModel, start: Mapping[Variable, ArrayLike] | Solution | None
) -> NDArray[np.float64] | None:
    if start is None:
        return None
    if isinstance(start, Solution):
        # It may come from another model that shares variables with this one.
        shared = start.model.matrix is model.matrix
        vector = start.vector if shared else model.spread({v: start[v] for v in start.model.problem_variables})
    else:
        vector = model.spread(start)
    return None if np.isnan(vector).all() else np.where(model.integer, np.round(vector), vector)


def _settle(answer: Answer, request: Request, monitor: Monitor) -> SolveStatus:
    """Give the monitor the final point and bound, and make the status mean the same for both solvers."""
    status = answer.status
    if status is SolveStatus.UNBOUNDED:
        monitor.best = None
    elif answer.vector is not None:
        monitor.offer_point(answer.vector, final=True)

    exhausted = status in (SolveStatus.OPTIMAL, SolveStatus.INFEASIBLE, SolveStatus.CUTOFF)
    if exhausted and monitor.best is None and request.cutoff is not None:
        status = SolveStatus.CUTOFF
        # Nodes within the gap of the cut-off may have been pruned.
        monitor.offer_bound(request.cutoff - request.gap * abs(request.cutoff))
    elif status in (SolveStatus.INFEASIBLE, SolveStatus.UNBOUNDED):
        monitor.bound = None
    elif answer.bound is not None:
        monitor.offer_bound(answer.bound)
    elif status is SolveStatus.OPTIMAL and monitor.best is not None:
        monitor.bound = monitor.best.objective
    monitor.record()
    return status


def require_solver(name: str) -> None:
    """Raise an InputError that says what to install, unless the solver's package is there."""
    package = _PACKAGES.get(name)
    if package is None:
        raise InputError(f"there is no solver {name!r}: choose {' or '.join(_PACKAGES)}")
    if find_spec(package) is None:
        raise InputError(f"the solver {name} is not installed: run `pip install {package}`")
