"""An LP in HiGHS whose bounds are certified, to be solved once or again and again with other ranges."""

import math
import threading
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from highspy import Highs, HighsModelStatus

from henmodel.approximations.functions import Array, Indices
from henmodel.bounds.certificates import Certifier
from henmodel.lp import CompiledModel
from henmodel.lp.highs import load

_DEVEX = 1
# The solver's tolerances are absolute, so costs are scaled until the largest is this.
_LARGEST_COST = 1e6
# A cost that is this many times the usual one would drown the others. Lowering it to that is a relaxation too.
_WIDEST_COSTS = 1e7


class Vertex(NamedTuple):
    """A proven bound, infinite if there is no feasible point, with the optimum if one was reached."""

    bound: float
    x: Array | None = None
    reduced_costs: Array | None = None
    basis: Any = None


NOTHING_KNOWN = Vertex(-math.inf)


class SafeLp:
    """The LP relaxation of a model."""

    def __init__(self, model: CompiledModel) -> None:
        sizes = np.abs(model.cost[model.cost != 0])
        ceiling = _WIDEST_COSTS * float(np.median(sizes)) if len(sizes) else 0.0
        model = replace(model.relaxed(), cost=np.where(model.lower >= 0, np.minimum(model.cost, ceiling), model.cost))
        self._certifier = Certifier(model)
        self._unit = float(np.abs(model.cost).max()) / _LARGEST_COST or 1.0
        self._highs = load(replace(model, cost=model.cost / self._unit, offset=0.0))
        # HiGHS refuses a thread count other than the one that its scheduler was started with.
        Highs.resetGlobalScheduler(True)
        self._highs.setOptionValue("threads", 1)

    def solve(self, seconds: float = math.inf, stop: threading.Event | None = None) -> Vertex:
        self._highs.setOptionValue("time_limit", float(seconds))
        if stop is not None:
            self._highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))
        return self._run() or NOTHING_KNOWN

    def solve_part(self, columns: Indices, lower: Array, upper: Array, parent: Vertex) -> Vertex:
        """Solve a part of `parent`'s region. If the solver fails, the part keeps its parent's bound."""
        highs = self._highs
        highs.setOptionValue("presolve", "off")
        # Exact edge weights would be worked out afresh for every basis.
        highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)
        self._certifier.lower[columns], self._certifier.upper[columns] = lower, upper
        if parent.basis is not None:
            highs.setBasis(parent.basis)
        for _ in range(2):
            if vertex := self._run():
                return vertex
            highs.clearSolver()
        return Vertex(parent.bound)

    def _run(self) -> Vertex | None:
        highs = self._highs
        highs.run()
        status = highs.getModelStatus()
        if status == HighsModelStatus.kOptimal:
            solution = highs.getSolution()
            bound, reduced_costs = self._certifier.bound(np.array(solution.row_dual) * self._unit)
            if bound > -math.inf:
                return Vertex(bound, np.array(solution.col_value), reduced_costs, highs.getBasis())
        elif status == HighsModelStatus.kInfeasible:
            _, has_ray, ray = highs.getDualRay()
            if has_ray and self._certifier.proves_infeasible(np.asarray(ray)):
                return Vertex(math.inf)
        return None
