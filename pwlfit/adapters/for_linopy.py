"""Fits as constraints of a linopy model."""

from collections.abc import Sequence
from itertools import count
from typing import Any, Unpack

import linopy
import numpy as np
import xarray as xr
from scipy import sparse

from pwlfit.encoding.affine import Direction
from pwlfit.encoding.elements import named_arguments
from pwlfit.encoding.formulation import Encoded, EncodingOptions, formulate
from pwlfit.exceptions import FitError
from pwlfit.models import Fit

_TERM = "_term"


def encode_linopy(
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

    Each argument is a variable, a linear expression, a number or a DataArray. They broadcast by the names of their
    dimensions, and a sequence of fits follows the output's order.
    """
    given = {key: _expression(model, value) for key, value in named_arguments(inputs, output, on).items()}
    try:
        grid = xr.broadcast(*xr.align(given["output"].const, *(each.const for each in given.values()), join="exact"))[0]
    except ValueError as error:
        raise FitError(f"the inputs, output and switch have coordinates that do not match: {error}") from None
    wanted, taken = options.get("name", "pwl"), list(model.constraints)
    names = (f"{wanted}{number or ''}" for number in count())
    options["name"] = name = next(each for each in names if not any(one.startswith(f"{each}_rows") for one in taken))
    formulation = formulate(fit, list(given), grid.shape, direction, **options)

    # Each block becomes a matrix over the model's own numbering of its variables, and a constant.
    entries = {key: _entries(each, grid) for key, each in given.items()}
    for key, new in formulation.blocks.items():
        bounds = {"binary": True} if new.kind == "binary" else {"lower": 0} if new.kind == "nonnegative" else {}
        labels = _new_variables(model, key, (new.size,), **bounds).labels.values[:, None]
        entries[key] = np.ones(labels.shape), labels, np.zeros(new.size)
    width = 1 + max(labels.max(initial=0) for _, labels, _ in entries.values())
    matrices = {key: _matrix(factors, labels, width) for key, (factors, labels, _) in entries.items()}
    constraints = []
    for number, (expression, equal) in enumerate(formulation.rows):
        matrix = sum(own @ matrices[key] for key, own in expression.terms.items())
        limit = -expression.constant - sum(own @ entries[key][2] for key, own in expression.terms.items())
        constraints += _add_rows(model, matrix, limit, "=" if equal else "<=", f"{name}_rows{number}")
    for number, (key, members) in enumerate(formulation.ordered_sets):
        # linopy puts a set on a whole variable, so copies of the weights carry it.
        copies = _new_variables(model, f"{name}_set{number}", members.shape, lower=0, upper=1)
        model.add_sos_constraints(copies, sos_type=2, sos_dim=copies.dims[1])
        labels = np.column_stack([copies.labels.values.ravel(), entries[key][1][members.ravel(), 0]])
        links = _matrix(np.broadcast_to([1.0, -1.0], labels.shape), labels, labels.max() + 1)
        constraints += _add_rows(model, links, np.zeros(members.size), "=", f"{name}_links{number}")
    return Encoded(constraints, *formulation.size())


def _expression(model: Any, value: Any) -> Any:
    if isinstance(value, linopy.Variable | linopy.LinearExpression):
        return 1 * value
    return linopy.LinearExpression(xr.DataArray(value).astype(float), model)


def _entries(expression: Any, grid: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return, with a row for each element, the terms' factors and variables, and the constant."""
    factors, labels = (
        part.broadcast_like(grid).transpose(*grid.dims, _TERM).values.reshape(grid.size, part.sizes[_TERM])
        for part in (expression.coeffs, expression.vars)
    )
    return factors, labels, expression.const.broadcast_like(grid).transpose(*grid.dims).values.ravel()


def _matrix(factors: np.ndarray, labels: np.ndarray, width: int) -> sparse.csr_array:
    used = labels >= 0
    return sparse.csr_array((factors[used], (used.nonzero()[0], labels[used])), shape=(len(labels), width))


def _new_variables(model: Any, name: str, shape: tuple[int, ...], **kind: Any) -> Any:
    coordinates = [xr.IndexVariable(f"{name}_{axis}", np.arange(size)).to_index() for axis, size in enumerate(shape)]
    return model.add_variables(coords=coordinates, name=name, **kind)


def _add_rows(model: Any, matrix: Any, limit: np.ndarray, sign: str, name: str) -> list[Any]:
    """linopy drops a row without variables, so those are checked here."""
    matrix = sparse.csr_array(matrix)
    lengths = np.diff(matrix.indptr)
    if (np.abs(limit) if sign == "=" else -limit)[lengths == 0].max(initial=0.0) > 1e-9:
        raise FitError("the arguments that are plain numbers lie off the fit, or outside its box")
    if not (kept := lengths > 0).any():
        return []
    filled, dimensions = np.arange(lengths.max()) < lengths[:, None], (f"{name}_row", _TERM)
    factors, labels = np.zeros(filled.shape), np.full(filled.shape, -1)
    factors[filled], labels[filled] = matrix.data, matrix.indices
    terms = xr.Dataset({"coeffs": (dimensions, factors[kept]), "vars": (dimensions, labels[kept])})
    right = xr.DataArray(limit[kept], dims=dimensions[:1])
    return [model.add_constraints(linopy.LinearExpression(terms, model), sign, right, name=name)]
