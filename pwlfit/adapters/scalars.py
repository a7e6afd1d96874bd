"""What the adapters share whose tools build a model from single variables."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from pwlfit.adapters.keys import arranged_off, by_key, check_same_keys, label, no_order, object_array
from pwlfit.encoding.affine import Formulation
from pwlfit.encoding.elements import common_shape
from pwlfit.encoding.formulation import EncodingOptions
from pwlfit.exceptions import FitError
from pwlfit.models import Fit


class Paired(NamedTuple):
    """Each argument as a flat list of the tool's expressions, with the fits and `off` in the same order."""

    vectors: dict[str, Any]
    shape: tuple[int, ...]
    fit: Any
    options: EncodingOptions


def paired(given: Mapping[str, Any], fit: Any, options: EncodingOptions, plain: Callable[[Any], Any]) -> Paired:
    """Pair entries by their keys, or else by position. `plain` turns the tool's containers into mappings or arrays."""
    values = {name: plain(value) for name, value in given.items()}
    names = ["output", *(name for name in values if name != "output")]
    orders = {label(name): list(entries) for name in names if (entries := by_key(values[name])) is not None}

    def arranged(value: Any, name: str) -> np.ndarray:
        if (entries := by_key(value)) is None:
            array = object_array(value)
            if array.size > 1 and any(keys != next(iter(orders.values())) for keys in orders.values()):
                raise no_order(name)
            return array
        if not orders:
            raise FitError(f"{name} has keys, but the inputs and the output have none to pair them with")
        leader, keys = next(iter(orders.items()))
        check_same_keys(name, entries, leader, keys)
        return object_array([entries[key] for key in keys])

    arrays = {name: arranged(value, label(name)) for name, value in values.items()}
    shape = common_shape([array.shape for array in arrays.values()])
    vectors = {name: np.broadcast_to(array, shape).ravel().tolist() for name, array in arrays.items()}
    if not isinstance(fit, Fit):
        fit = arranged(list(fit) if by_key(fit) is None else fit, "fit").ravel().tolist()
    off = arranged_off(options.get("off"), lambda value, name: arranged(plain(value), name))
    return Paired(vectors, shape, fit, options | {"off": off})


def scalar_rows(model: Formulation, vectors: Mapping[str, Any]) -> Iterator[tuple[list[Any], float, bool]]:
    """Yield each row's products, its right-hand side, and whether it is an equation."""
    for expression, equal in model.rows:
        for row, constant in enumerate(expression.constant.tolist()):
            products = []
            for key, matrix in expression.terms.items():
                span = slice(*matrix.indptr[row : row + 2])
                entries = zip(matrix.data[span].tolist(), matrix.indices[span].tolist(), strict=True)
                products += [factor * vectors[key][column] for factor, column in entries if factor]
            yield products, -constant, equal
