"""A MILP as matrices, and a point in it, both addressed by cvxpy variable."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from cvxpy import Expression, Variable
    from numpy.typing import ArrayLike, NDArray
    from scipy.sparse import csc_array

    from henmodel.lp.names import Block


@dataclass(frozen=True, eq=False, repr=False)
class CompiledModel:
    """Minimise `cost @ x + offset` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`."""

    matrix: csc_array
    row_lower: NDArray[np.float64]
    row_upper: NDArray[np.float64]
    cost: NDArray[np.float64]
    offset: float
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    integer: NDArray[np.bool_]
    # The first column of each variable, by the variable's id.
    first_column: dict[int, int]
    problem_variables: tuple[Variable, ...]
    column_blocks: tuple[Block, ...]
    row_blocks: tuple[Block, ...]

    @property
    def variables(self) -> int:
        return len(self.cost)

    @property
    def binaries(self) -> int:
        """The 0/1 columns that their bounds leave free."""
        return int(np.count_nonzero(self.integer & (self.lower == 0) & (self.upper == 1)))

    @property
    def constraints(self) -> int:
        return len(self.row_upper)

    def __contains__(self, variable: Variable) -> bool:
        return variable.id in self.first_column

    def columns(self, variable: Variable) -> NDArray[np.intp]:
        """The column of each entry, in the variable's shape."""
        if variable.size and variable not in self:
            raise KeyError(f"the variable {variable.name()} is in no constraint and not in the objective")
        first = self.first_column.get(variable.id, 0)
        return np.arange(first, first + variable.size).reshape(variable.shape, order="F")

    def spread(self, values: Mapping[Variable, ArrayLike | None]) -> NDArray[np.float64]:
        """One value per column: NaN where none is given."""
        vector = np.full(self.variables, np.nan)
        for variable, value in values.items():
            if value is not None and variable in self:
                vector[self.columns(variable)] = value
        return vector

    def with_bounds(self, bounds: Mapping[Variable, tuple[ArrayLike | None, ArrayLike | None]]) -> CompiledModel:
        """A copy with other column bounds, sharing the matrix. None or NaN keeps a bound."""
        lower = self.spread({variable: pair[0] for variable, pair in bounds.items()})
        upper = self.spread({variable: pair[1] for variable, pair in bounds.items()})
        return replace(
            self, lower=np.where(np.isnan(lower), self.lower, lower), upper=np.where(np.isnan(upper), self.upper, upper)
        )

    def fixing(self, values: Mapping[Variable, ArrayLike]) -> CompiledModel:
        """A copy with these values fixed. NaN leaves an entry free."""
        return self.with_bounds({variable: (value, value) for variable, value in values.items()})

    def relaxed(self) -> CompiledModel:
        """The LP relaxation."""
        return replace(self, integer=np.zeros_like(self.integer))


@dataclass(frozen=True, eq=False)
class Solution:
    """A feasible point. `solution[variable]` has the variable's shape."""

    objective: float
    vector: NDArray[np.float64] = field(repr=False)
    model: CompiledModel = field(repr=False)

    def __getitem__(self, variable: Variable) -> NDArray[np.float64]:
        return np.asarray(self.vector[self.model.columns(variable)])

    def value(self, expression: Expression) -> NDArray[np.float64]:
        """Evaluate an expression here. Its variables keep these values afterwards."""
        self._assign(expression.variables())
        return np.asarray(expression.value, dtype=float)

    def assign(self) -> None:
        """Set `value` on every variable of the problem."""
        self._assign(self.model.problem_variables)

    def _assign(self, variables: Iterable[Variable]) -> None:
        for variable in variables:
            # The `value` setter would refuse a point that is off its bounds by the solver's tolerance.
            variable.save_value(self[variable])
