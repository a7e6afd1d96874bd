"""The Gurobi back end."""

from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from henmodel.errors import InputError
from henmodel.lp.model import CompiledModel
from henmodel.lp.monitor import Answer, Monitor, Request, SolveStatus

_STATUSES = {
    GRB.OPTIMAL: SolveStatus.OPTIMAL,
    GRB.TIME_LIMIT: SolveStatus.TIME_LIMIT,
    GRB.INTERRUPTED: SolveStatus.INTERRUPTED,
    GRB.INFEASIBLE: SolveStatus.INFEASIBLE,
    GRB.CUTOFF: SolveStatus.CUTOFF,
    GRB.UNBOUNDED: SolveStatus.UNBOUNDED,
    GRB.USER_OBJ_LIMIT: SolveStatus.LIMIT,
    GRB.ITERATION_LIMIT: SolveStatus.LIMIT,
    GRB.NODE_LIMIT: SolveStatus.LIMIT,
    GRB.SOLUTION_LIMIT: SolveStatus.LIMIT,
    GRB.WORK_LIMIT: SolveStatus.LIMIT,
    GRB.MEM_LIMIT: SolveStatus.LIMIT,
}


def solve(model: CompiledModel, request: Request, monitor: Monitor) -> Answer:
    with _environment() as environment, gurobipy.Model(env=environment) as gurobi:
        columns = _load(gurobi, model)
        _configure(gurobi, request, monitor)
        if request.start is not None and model.integer.any():
            columns.Start = np.where(np.isnan(request.start), GRB.UNDEFINED, request.start)
        try:
            _optimize(gurobi, columns, monitor)
        except gurobipy.GurobiError as error:
            if error.errno != GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise
            raise InputError(
                f"the model has {model.variables:,} variables and {model.constraints:,} constraints, but the Gurobi "
                "licence that comes with pip allows 2,000 of each: use the solver highs, or a full Gurobi licence"
            ) from None
        status = _STATUSES.get(gurobi.Status, SolveStatus.FAILED)
        if status is SolveStatus.INTERRUPTED and not monitor.should_stop:
            # Gurobi takes SIGINT for itself while it runs.
            monitor.ctrl_c = True
        has_bound = gurobi.IsMIP and status is not SolveStatus.FAILED
        bound = getattr(gurobi, "ObjBound", None) if has_bound else None
        return Answer(status, np.array(columns.X) if gurobi.SolCount > 0 else None, bound)


def _environment() -> gurobipy.Env:
    try:
        return gurobipy.Env(params={"OutputFlag": 0})
    except gurobipy.GurobiError as error:
        raise InputError(f"Gurobi cannot start: {error}. Mend its licence, or use the solver highs") from None


def _load(gurobi: gurobipy.Model, model: CompiledModel) -> gurobipy.MVar:
    kinds = np.where(model.integer, GRB.INTEGER, GRB.CONTINUOUS)
    columns = gurobi.addMVar(model.variables, lb=model.lower, ub=model.upper, obj=model.cost, vtype=kinds)
    gurobi.ObjCon = model.offset
    senses = np.where(model.row_lower == model.row_upper, GRB.EQUAL, GRB.LESS_EQUAL)
    gurobi.addMConstr(model.matrix.tocsr(), columns, senses, model.row_upper)
    gurobi.update()
    return columns


def _configure(gurobi: gurobipy.Model, request: Request, monitor: Monitor) -> None:
    settings = {
        "TimeLimit": max(request.time_limit - monitor.seconds, 0.0),
        "MIPGap": request.gap,
        "Threads": request.threads,
        "Seed": request.seed % (GRB.MAXINT + 1),
    }
    if request.cutoff is not None:
        settings["Cutoff"] = request.cutoff
    for name, value in {**settings, **request.options}.items():
        try:
            # Unlike setParam, this does not pass over a misspelt name in silence.
            setattr(gurobi.Params, name, value)
        except (gurobipy.GurobiError, AttributeError, TypeError, ValueError):
            raise ValueError(f"Gurobi does not accept the option {name} = {value!r}") from None


def _optimize(gurobi: gurobipy.Model, columns: gurobipy.MVar, monitor: Monitor) -> None:
    def callback(running: Any, where: int) -> None:
        if where == GRB.Callback.MIPSOL:
            monitor.offer_point(running.cbGetSolution(columns))
        elif where == GRB.Callback.MIP:
            monitor.offer_bound(running.cbGet(GRB.Callback.MIP_OBJBND))
        if monitor.should_stop:
            running.terminate()

    gurobi.optimize(callback)
    if gurobi.Status == GRB.INF_OR_UNBD:
        # Without dual reductions, presolve can tell which of the two it is.
        gurobi.Params.DualReductions = 0
        gurobi.optimize(callback)
