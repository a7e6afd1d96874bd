"""A sparse linear programme for SciPy to solve, built a block at a time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from henmodel.errors import HenmodelError

_INFEASIBLE = 2


class LinearModel:
    """`variables` and `rows` return the numbers of what they add, and `put` sets coefficients by those numbers."""

    def __init__(self) -> None:
        self._columns: list[tuple[float, float, float, bool]] = []
        self._limits: list[tuple[float, float]] = []
        self._entries: list[Sequence[NDArray[Any]]] = []

    def variables(
        self, count: int, low: float = 0.0, high: float = math.inf, cost: float = 0.0, *, whole: bool = False
    ) -> NDArray[np.intp]:
        self._columns += [(low, high, cost, whole)] * count
        return np.arange(len(self._columns) - count, len(self._columns))

    def rows(self, count: int, low: float, high: float) -> NDArray[np.intp]:
        self._limits += [(low, high)] * count
        return np.arange(len(self._limits) - count, len(self._limits))

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        self._entries.append(np.broadcast_arrays(rows, columns, values))

    def keep_zero_or_within(self, variable: NDArray[np.intp], low: float, high: float) -> None:
        switch = self.variables(1, high=1.0, whole=True)
        for row, limit in ((self.rows(1, 0.0, math.inf), low), (self.rows(1, -math.inf, 0.0), high)):
            self.put(row, variable, 1.0)
            self.put(row, switch, -limit)

    def solve(self) -> NDArray[np.float64] | None:
        """The values at the least cost, or None if no values meet the rows."""
        # SciPy takes longer to import than the other targets take to compute.
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import coo_array

        low, high, cost, whole = map(np.array, zip(*self._columns, strict=True))
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = coo_array((values, (rows, columns)), shape=(len(self._limits), len(self._columns)))
        found = milp(
            cost,
            constraints=LinearConstraint(matrix, *zip(*self._limits, strict=True)),
            bounds=Bounds(low, high),
            integrality=whole,
            options={"mip_rel_gap": 1e-9},
        )
        if found.status == _INFEASIBLE:
            return None
        if not found.success:
            raise HenmodelError(f"a linear programme could not be solved: {found.message}")
        return found.x
