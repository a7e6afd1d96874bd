"""An LP in HiGHS whose bounds hold whatever errors the solver made.

For any multipliers y of the rows, and with reduced costs d = c − Aᵀy, every feasible x has

    c·x = y·Ax + d·x ≥ Σ min(yᵢ aᵢ over the row's range) + Σ min(dⱼ xⱼ over the column's range).

The solver's duals make this tight. If they are off, it is only weaker. See Neumaier and Shcherbina (2004).
"""

import math
import threading
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from highspy import HighsModelStatus
from scipy import sparse

from henmodel.approximations.functions import Array, Indices
from henmodel.lp import CompiledModel
from henmodel.lp.highs import load, own_scheduler

# Each sum, and each coefficient in it, may be off by this part of its terms' size.
_ROUNDING = 1e-12
# An infeasibility must exceed this part of its terms' size, so that a limit met with equality is none.
_INFEASIBILITY = 1e-8
_PROPAGATION_ROUNDS = 8
_DEVEX = 1
# The solver's tolerances are absolute, so costs are scaled until the largest is this.
_LARGEST_COST = 1e6
# A cost that is this many times the usual one would drown the others. Lowering it to that is a relaxation too.
_WIDEST_COSTS = 1e7


class Certificate(NamedTuple):
    """A point costs at least `bound`, plus `reduced_costs` times each column's distance from its cheapest end."""

    bound: float
    reduced_costs: Array


class Certifier:
    """`lower` and `upper` are the columns' ranges, and may be narrowed between calls. Each `lower` is finite."""

    def __init__(self, model: CompiledModel) -> None:
        self._model = model
        self._columns = sparse.csr_array(model.matrix.T)
        self._sizes = abs(self._columns)
        self.lower, self.upper = model.lower.copy(), _implied_upper(model)

    def bound(self, duals: Array) -> Certificate:
        certificate = self._least(self._model.cost, duals, _ROUNDING)
        return certificate._replace(bound=certificate.bound + self._model.offset)

    def proves_infeasible(self, ray: Array) -> bool:
        """Whether, by these multipliers, even a cost of zero would have to be positive."""
        nothing = np.zeros_like(self._model.cost)
        return any(self._least(nothing, sign * ray, _INFEASIBILITY).bound > 0 for sign in (1, -1))

    def _least(self, cost: Array, duals: Array, error: float) -> Certificate:
        side = np.where(duals > 0, self._model.row_lower, self._model.row_upper)
        usable = np.isfinite(side) & np.isfinite(duals)
        duals, side = np.where(usable, duals, 0.0), np.where(usable, side, 0.0)
        reduced, doubt = cost - self._columns @ duals, error * (np.abs(cost) + self._sizes @ np.abs(duals))
        rate = reduced - doubt
        columns = rate * np.where(rate < 0, self.upper, self.lower) + 2 * doubt * np.minimum(self.lower, 0)
        terms = np.concatenate([duals * side, columns])
        bound = float(terms.sum() - error * np.abs(terms).sum())
        return Certificate(bound if math.isfinite(bound) else -math.inf, reduced - reduced.clip(-doubt, doubt))


def _implied_upper(model: CompiledModel) -> Array:
    """Upper bounds for the columns that have none, as far as single rows imply them."""
    rows = sparse.coo_array(sparse.vstack([model.matrix, -model.matrix]))
    rows.eliminate_zeros()
    limits, upper = np.concatenate([model.row_upper, -model.row_lower]), model.upper.copy()
    for _ in range(_PROPAGATION_ROUNDS):
        if not (open_ := (rows.data > 0) & np.isinf(upper[rows.col])).any():
            break
        least = rows.data * np.where(rows.data > 0, model.lower[rows.col], upper[rows.col])
        room = (limits - np.bincount(rows.row, least, len(limits)))[rows.row[open_]]
        with np.errstate(invalid="ignore"):
            implied = model.lower[rows.col[open_]] + np.abs(room) / rows.data[open_] * (1 + 1e-9) + 1e-9
        np.fmin.at(upper, rows.col[open_], implied)
    return upper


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

    @own_scheduler()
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
