"""Bounds on an LP that hold whatever errors its solver made.

For any multipliers y of the rows, and with reduced costs d = c − Aᵀy, every feasible x has

    c·x = y·Ax + d·x ≥ Σ min(yᵢ aᵢ over the row's range) + Σ min(dⱼ xⱼ over the column's range).

The solver's duals make this tight. If they are off, it is only weaker. See Neumaier and Shcherbina (2004).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from henmodel.approximations.functions import Array
from henmodel.lp import CompiledModel

# Each sum, and each coefficient in it, may be off by this part of its terms' size.
_ROUNDING = 1e-12
# An infeasibility must exceed this part of its terms' size, so that a limit met with equality is none.
_INFEASIBILITY = 1e-8
_PROPAGATION_ROUNDS = 8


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
