"""Fits as constraints of a gurobipy model."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import gurobipy as gp
import numpy as np

from pwlfit.adapters.keys import unused_prefix
from pwlfit.adapters.scalars import paired, scalar_rows
from pwlfit.encoding.affine import Direction
from pwlfit.encoding.elements import named_arguments
from pwlfit.encoding.formulation import Encoded, EncodingOptions, formulate
from pwlfit.models import Fit

# Gurobi allows 255 characters, and an ending and an index are still to come.
_LONGEST_NAME = 200


def encode_gurobi(
    model: Any,
    fit: Fit | Sequence[Fit] | Mapping[Any, Fit],
    inputs: Any,
    output: Any,
    direction: Direction = "==",
    *,
    on: Any = None,
    **options: Unpack[EncodingOptions],
) -> Encoded:
    """Add what `encode` states to a model. `encoding` may also be "sos2".

    Each argument is an expression, a number, or a tupledict, dictionary, matrix expression or array of them.
    Entries with keys are paired by key.
    """
    vectors, shape, fit, options = paired(named_arguments(inputs, output, on), fit, options, _plain)
    if 0 in shape:
        return Encoded([], 0, 0, 0)
    formulation = formulate(fit, list(vectors), shape, direction, **options)
    names = _new_names(model, options.get("name", "pwl"), list(formulation.blocks))
    for key, new in formulation.blocks.items():
        lowest, kind = -gp.GRB.INFINITY if new.kind == "free" else 0.0, "B" if new.kind == "binary" else "C"
        vectors[key] = model.addVars(new.size, lb=lowest, vtype=kind, name=names[key])
    constraints = [
        model.addLConstr(gp.quicksum(products), "=" if equal else "<", limit)
        for products, limit, equal in scalar_rows(formulation, vectors)
    ]
    for key, matrix in formulation.ordered_sets:
        for row in matrix.tolist():
            model.addSOS(gp.GRB.SOS_TYPE2, [vectors[key][index] for index in row])
    return Encoded(constraints, *formulation.size())


def _new_names(model: Any, name: str, blocks: list[str]) -> dict[str, str]:
    """Return a name for each block that the model does not have yet, and that an LP file can hold."""
    if not hasattr(model, "_pwlfit_names"):
        # The model may be a copy, or come from a file. Asking it at every call would be slow.
        model.update()
        model._pwlfit_names = {each.rpartition("[")[0] for each in model.getAttr("VarName", model.getVars())}
    legal = re.sub(r"[^\w.,()\[\]]|^(?=[\d.\[\]])", "_", name, flags=re.ASCII)[:_LONGEST_NAME]
    endings = {block: block.removeprefix(name) for block in blocks}
    prefix = unused_prefix(legal, endings.values(), model._pwlfit_names)
    names = {block: prefix + ending for block, ending in endings.items()}
    model._pwlfit_names.update(names.values())
    return names


def _plain(value: Any) -> Any:
    if not isinstance(value, gp.MVar | gp.MLinExpr):
        return value
    entries = np.empty(value.shape, object)
    for index in np.ndindex(value.shape):
        entries[index] = (value[index] if index else value).item()
    return entries
