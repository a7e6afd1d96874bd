"""Fits as constraints of a linopy model."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import linopy
import numpy as np
import xarray as xr
from scipy import sparse

from pwlfit.adapters.coordinates import TERM, Coordinates, labelled
from pwlfit.adapters.keys import arranged_off, label, unused_prefix
from pwlfit.encoding.affine import Direction
from pwlfit.encoding.elements import named_arguments
from pwlfit.encoding.formulation import Encoded, EncodingOptions, formulate
from pwlfit.exceptions import FitError
from pwlfit.models import Fit


def encode_linopy(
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

    Each argument is a variable, a linear expression, a number, a DataArray or a dictionary. They broadcast by the names
    of their dimensions and are paired by their coordinates. An entry that is masked in any of them is left out.
    """
    given = named_arguments(inputs, output, on)
    with warnings.catch_warnings():
        # linopy warns that masked entries count as zero, but they are left out below.
        warnings.filterwarnings("ignore", "Variable .* has absent slots")
        expressions = {key: 1 * value for key, value in given.items() if _has_variables(value)}
    arrays = {key: expressions[key].const if key in expressions else labelled(given[key]) for key in ("output", *given)}
    coordinates = Coordinates({label(key): array for key, array in arrays.items() if array is not None})
    if direction == "==":
        coordinates.refuse_unrelated_dimensions()
    entries = {key: _entries(expression, coordinates) for key, expression in expressions.items()}
    present = np.ones(coordinates.size, bool)
    for each in entries.values():
        present &= ~_is_masked(*each)
    if not (count := int(present.sum())):
        return Encoded([], 0, 0, 0)
    entries = {
        key: (factors[present], labels[present], rest[present]) for key, (factors, labels, rest) in entries.items()
    }
    for key in given.keys() - expressions.keys():
        numbers = coordinates.numbers(given[key], label(key), present)
        entries[key] = np.zeros((count, 0)), np.zeros((count, 0), int), numbers
    if not isinstance(fit, Fit):
        fit = coordinates.fits(fit, present)
    options["off"] = arranged_off(options.get("off"), lambda value, name: coordinates.numbers(value, name, present))
    formulation, wanted = formulate(fit, list(given), (count,), direction, **options), options.get("name", "pwl")
    endings = [key.removeprefix(wanted) for key in formulation.blocks]
    endings += [f"_{part}{number}" for part in ("rows", "set", "links") for number in range(len(formulation.rows))]
    name = unused_prefix(wanted, endings, {*model.variables, *model.constraints})

    # Each block becomes a matrix over the model's own numbering of its variables, and a constant.
    for key, new in formulation.blocks.items():
        bounds = {"binary": True} if new.kind == "binary" else {"lower": 0} if new.kind == "nonnegative" else {}
        labels = _new_variables(model, name + key.removeprefix(wanted), (new.size,), **bounds).labels.values[:, None]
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


def _has_variables(value: Any) -> bool:
    return isinstance(value, linopy.Variable | linopy.LinearExpression)


def _entries(expression: Any, coordinates: Coordinates) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return, with a row for each element, the terms' factors and variables, and the constant."""
    return coordinates.flat(expression.coeffs), coordinates.flat(expression.vars), coordinates.flat(expression.const)


def _is_masked(factors: np.ndarray, labels: np.ndarray, constant: np.ndarray) -> np.ndarray:
    """linopy marks an absent entry by a constant of NaN, or by a factor on the variable -1 and no other variable."""
    has_masked_term = ((labels < 0) & (np.nan_to_num(factors) != 0)).any(axis=1)
    return np.isnan(constant) | (has_masked_term & (labels < 0).all(axis=1))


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
    filled, dimensions = np.arange(lengths.max()) < lengths[:, None], (f"{name}_row", TERM)
    factors, labels = np.zeros(filled.shape), np.full(filled.shape, -1)
    factors[filled], labels[filled] = matrix.data, matrix.indices
    terms = xr.Dataset({"coeffs": (dimensions, factors[kept]), "vars": (dimensions, labels[kept])})
    right = xr.DataArray(limit[kept], dims=dimensions[:1])
    return [model.add_constraints(linopy.LinearExpression(terms, model), sign, right, name=name)]
