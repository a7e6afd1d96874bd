"""From a cvxpy problem to matrices. Every use of cvxpy's internals is here, and tests pin each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from henmodel.lp.model import CompiledModel
from henmodel.lp.names import Block

if TYPE_CHECKING:
    from cvxpy import Constraint, Problem, Variable
    from numpy.typing import ArrayLike, NDArray


def compile_problem(
    problem: Problem,
    row_names: Mapping[str, Iterable[Constraint]] | None = None,
    labels: Mapping[Variable, ArrayLike] | None = None,
) -> CompiledModel:
    """Compile a linear minimisation.

    For exports, `row_names` groups constraints into named families, and `labels` gives a text for each entry of a
    variable in place of its index.
    """
    import cvxpy
    from scipy.sparse import csc_array

    if not isinstance(problem.objective, cvxpy.Minimize):
        raise ValueError("only a minimisation can be compiled: negate the objective")
    data, _, inverse = problem.get_problem_data(cvxpy.HIGHS, solver_opts={"use_quad_obj": False})
    program = data["param_prob"]

    row_upper = np.asarray(data["b"], dtype=float)
    row_lower = row_upper.copy()
    row_lower[data["dims"].zero :] = -np.inf
    lower, upper, integer = _column_domains(data)
    return CompiledModel(
        matrix=csc_array(data["A"]),
        row_lower=row_lower,
        row_upper=row_upper,
        cost=np.asarray(data["c"], dtype=float),
        offset=float(inverse[-1]["offset"]),
        lower=lower,
        upper=upper,
        integer=integer,
        first_column=dict(program.var_id_to_col),
        problem_variables=tuple(problem.variables()),
        column_blocks=_column_blocks(program, labels or {}),
        row_blocks=_row_blocks(program, row_names or {}),
    )


def _column_domains(data: dict[str, Any]) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.bool_]]:
    count = len(data["c"])
    lower = np.full(count, -np.inf) if data["lower_bounds"] is None else np.array(data["lower_bounds"], dtype=float)
    upper = np.full(count, np.inf) if data["upper_bounds"] is None else np.array(data["upper_bounds"], dtype=float)
    booleans = np.array(data["bool_vars_idx"], dtype=int)
    lower[booleans] = np.maximum(lower[booleans], 0)
    upper[booleans] = np.minimum(upper[booleans], 1)
    integer = np.zeros(count, dtype=bool)
    integer[booleans] = True
    integer[np.array(data["int_vars_idx"], dtype=int)] = True
    return lower, upper, integer


def _column_blocks(program: Any, labels: Mapping[Variable, ArrayLike]) -> tuple[Block, ...]:
    for variable, texts in labels.items():
        if np.size(texts) != variable.size:
            raise ValueError(f"{variable.name()} has {variable.size} entries but {np.size(texts)} labels")
    labels_by_id = {variable.id: texts for variable, texts in labels.items()}
    in_order = sorted(program.variables, key=lambda variable: program.var_id_to_col[variable.id])
    return tuple(Block(variable.name(), variable.shape, labels_by_id.get(variable.id)) for variable in in_order)


def _row_blocks(program: Any, row_names: Mapping[str, Iterable[Constraint]]) -> tuple[Block, ...]:
    family_by_id = {constraint.id: family for family, members in row_names.items() for constraint in members}
    rows_so_far: Counter[str] = Counter()
    blocks = []
    for constraint in program.constraints:
        family = family_by_id.get(constraint.id, "row")
        first = rows_so_far[family]
        rows_so_far[family] += constraint.size
        blocks.append(Block(family, (constraint.size,), range(first, first + constraint.size)))
    return tuple(blocks)
