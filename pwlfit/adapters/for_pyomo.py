"""Fits as a block of a Pyomo model."""

from collections.abc import Sequence
from typing import Any, Unpack

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name

from pwlfit.adapters.scalars import flattened, scalar_rows
from pwlfit.encoding.affine import Direction
from pwlfit.encoding.elements import named_arguments
from pwlfit.encoding.formulation import Encoded, EncodingOptions, formulate
from pwlfit.models import Fit

_DOMAINS = {"free": pyo.Reals, "nonnegative": pyo.NonNegativeReals, "binary": pyo.Binary}


def encode_pyomo(
    model: Any,
    fit: Fit | Sequence[Fit],
    inputs: Any,
    output: Any,
    direction: Direction = "==",
    *,
    on: Any = None,
    **options: Unpack[EncodingOptions],
) -> Encoded:
    """Add what `encode` states to a concrete model, as a block called `name`. `encoding` may also be "sos2".

    Each argument is an expression, a number, or an indexed component or array of them.
    """
    vectors, shape = flattened(named_arguments(inputs, output, on), _entries)
    formulation = formulate(fit, list(vectors), shape, direction, **options)
    block, name = pyo.Block(concrete=True), options.get("name", "pwl")
    model.add_component(unique_component_name(model, name), block)
    for key, new in formulation.blocks.items():
        vectors[key] = pyo.Var(range(new.size), domain=_DOMAINS[new.kind])
        block.add_component(key.removeprefix(f"{name}_"), vectors[key])
    block.rows = pyo.ConstraintList()
    for products, limit, equal in scalar_rows(formulation, vectors):
        row = pyo.quicksum(products) == limit if equal else pyo.quicksum(products) <= limit
        # A row of numbers alone is a plain truth value, which Pyomo does not take.
        if row is not True:
            block.rows.add(pyo.Constraint.Infeasible if row is False else row)
    sets = [[vectors[key][index] for index in row] for key, rows in formulation.ordered_sets for row in rows.tolist()]
    if sets:
        block.sets = pyo.SOSConstraint(range(len(sets)), rule=lambda _, number: sets[number], sos=2)
    return Encoded(list(block.rows.values()), *formulation.size())


def _entries(value: Any) -> Any:
    return list(value.values()) if isinstance(value, pyo.Component) and value.is_indexed() else value
