"""Fits as constraints of a gurobipy model."""

from collections.abc import Sequence
from typing import Any, Unpack

import gurobipy as gp
import numpy as np

from pwlfit.adapters.scalars import flattened, scalar_rows
from pwlfit.encoding.affine import Direction
from pwlfit.encoding.elements import named_arguments
from pwlfit.encoding.formulation import Encoded, EncodingOptions, formulate
from pwlfit.models import Fit


def encode_gurobi(
    model: Any,
    fit: Fit | Sequence[Fit],
    inputs: Any,
    output: Any,
    direction: Direction = "==",
    *,
    on: Any = None,
    **options: Unpack[EncodingOptions],
) -> Encoded:
    """Add what `encode` states to a model. `encoding` may also be "sos2".

    Each argument is an expression, a number, or a tupledict, matrix expression or array of them.
    """
    vectors, shape = flattened(named_arguments(inputs, output, on), _entries)
    formulation = formulate(fit, list(vectors), shape, direction, **options)
    for key, new in formulation.blocks.items():
        lowest, kind = -gp.GRB.INFINITY if new.kind == "free" else 0.0, "B" if new.kind == "binary" else "C"
        vectors[key] = model.addVars(new.size, lb=lowest, vtype=kind, name=key)
    constraints = [
        model.addLConstr(gp.quicksum(products), "=" if equal else "<", limit)
        for products, limit, equal in scalar_rows(formulation, vectors)
    ]
    for key, matrix in formulation.ordered_sets:
        for row in matrix.tolist():
            model.addSOS(gp.GRB.SOS_TYPE2, [vectors[key][index] for index in row])
    return Encoded(constraints, *formulation.size())


def _entries(value: Any) -> Any:
    if not isinstance(value, gp.MVar | gp.MLinExpr):
        return list(value.values()) if isinstance(value, dict) else value
    entries = np.empty(value.shape, object)
    for index in np.ndindex(value.shape):
        entries[index] = (value[index] if index else value).item()
    return entries
