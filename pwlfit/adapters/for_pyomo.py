"""Fits as a block of a Pyomo model."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice

from pwlfit.adapters.scalars import paired, scalar_rows
from pwlfit.encoding.affine import Direction
from pwlfit.encoding.elements import named_arguments
from pwlfit.encoding.formulation import Encoded, EncodingOptions, formulate
from pwlfit.models import Fit

_DOMAINS = {"free": pyo.Reals, "nonnegative": pyo.NonNegativeReals, "binary": pyo.Binary}


def encode_pyomo(
    model: Any,
    fit: Fit | Sequence[Fit] | Mapping[Any, Fit],
    inputs: Any,
    output: Any,
    direction: Direction = "==",
    *,
    on: Any = None,
    **options: Unpack[EncodingOptions],
) -> Encoded:
    """Add what `encode` states to a concrete model, as a block called `name`. `encoding` may also be "sos2".

    Each argument is an expression, a number, or an indexed component, slice, dictionary or array of them.
    Entries with keys are paired by key.
    """
    vectors, shape, fit, options = paired(named_arguments(inputs, output, on), fit, options, _plain)
    if 0 in shape:
        return Encoded([], 0, 0, 0)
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
    for number, (key, rows) in enumerate(formulation.ordered_sets):
        # A rule would be a local function, which keeps the model from being pickled.
        members = dict(enumerate(rows.tolist()))
        block.add_component(
            f"sets{number or ''}", pyo.SOSConstraint(list(members), var=vectors[key], index=members, sos=2)
        )
    return Encoded(list(block.rows.values()), *formulation.size())


def _plain(value: Any) -> Any:
    if isinstance(value, IndexedComponent_slice):
        return dict(value.wildcard_items())
    if not (isinstance(value, pyo.Component) and value.is_indexed()):
        return value
    # A variable with dense=False has only the entries that were used. If none was, all are meant.
    is_untouched = isinstance(value, pyo.Var) and not len(value) and value.index_set().isfinite()
    return {key: value[key] for key in (value.index_set() if is_untouched else value.keys())}
