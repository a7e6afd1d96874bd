"""Labelled arrays paired by their coordinates, for linopy."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pwlfit.adapters.keys import by_key, check_same_keys, no_order, object_array
from pwlfit.exceptions import FitError

# The dimension along which linopy lists an expression's terms.
TERM = "_term"


def labelled(value: Any) -> Any:
    """Return the value as a DataArray if its dimensions have names, and else None."""
    if isinstance(value, pd.Series | pd.DataFrame) and all(axis.name is not None for axis in value.axes):
        return xr.DataArray(value)
    return value if isinstance(value, xr.DataArray) else None


class Coordinates:
    """The dimensions of some named arrays together. Each has the order of the first array that has it."""

    def __init__(self, arrays: Mapping[str, Any]) -> None:
        self._arrays, self._has_one_order = arrays, True
        self._indexes: dict[Any, Any] = {}
        self._owners: dict[Any, str] = {}
        for name, array in arrays.items():
            for dimension in array.dims:
                self._owners.setdefault(dimension, name)
                self._indexes.setdefault(dimension, array.get_index(dimension))
                self._has_one_order &= self._positions(array, dimension, name) is None
        self._sizes = {dimension: len(index) for dimension, index in self._indexes.items()}
        self.size = math.prod(self._sizes.values())

    def refuse_unrelated_dimensions(self) -> None:
        """An equation between every x[hour] and every y[time] is a slip in a name."""
        output = self._arrays.get("the output", xr.DataArray(0.0))
        for name, array in self._arrays.items():
            if set(output.dims) - set(array.dims) and set(array.dims) - set(output.dims):
                raise FitError(
                    f"{name} runs over {', '.join(map(str, array.dims))} and the output over "
                    f"{', '.join(map(str, output.dims))}, so their entries cannot be paired: rename a dimension"
                )

    def flat(self, array: Any, name: str = "an argument") -> np.ndarray:
        """Return a DataArray's values with one row for each element."""
        values, own = array.variable, {TERM: array.sizes[TERM]} if TERM in array.dims else {}
        for dimension in (each for each in array.dims if each != TERM):
            if dimension not in self._sizes:
                raise FitError(f"{name} has the dimension {dimension!r}, which the inputs and the output lack")
            if (positions := self._positions(array, dimension, name)) is not None:
                values = values.isel({dimension: positions})
        return values.set_dims(self._sizes | own).values.reshape(self.size, *own.values())

    def numbers(self, value: Any, name: str, present: np.ndarray) -> np.ndarray:
        """Return a number for each element that is `present`."""
        entries = self._entries(value, name, present)
        try:
            numbers = entries.astype(float)
        except (TypeError, ValueError):
            raise FitError(f"{name} must hold numbers, or be a variable or a linear expression") from None
        if not (is_finite := np.isfinite(numbers)).all():
            key = self._keys()[np.flatnonzero(present)[is_finite.argmin()]]
            raise FitError(
                f"{name} is {numbers[is_finite.argmin()]} at {key!r}; to leave an entry out, mask a variable"
            )
        return numbers

    def fits(self, fits: Any, present: np.ndarray) -> list[Any]:
        """Return a fit for each element that is `present`."""
        if labelled(fits) is None and by_key(fits) is None and not isinstance(fits, pd.DataFrame):
            fits = object_array(list(fits))
            if fits.size != self.size:
                raise FitError(f"got {fits.size} fits for {self.size} elements, masked ones included")
            fits = fits.reshape(tuple(self._sizes.values()))
        return self._entries(fits, "fit", present).tolist()

    def _entries(self, value: Any, name: str, present: np.ndarray) -> np.ndarray:
        if (array := labelled(value)) is not None:
            return self.flat(array, name)[present]
        if (entries := by_key(value.stack() if isinstance(value, pd.DataFrame) else value)) is not None:
            keys = self._keys()
            needed = [key for key, is_present in zip(keys, present, strict=True) if is_present]
            masked = set(keys) - set(needed)
            check_same_keys(name, [key for key in entries if key not in masked], "the output", needed)
            return object_array([entries[key] for key in needed])
        array = np.asarray(value)
        if array.size > 1 and not self._has_one_order:
            raise no_order(name)
        try:
            return np.broadcast_to(array, tuple(self._sizes.values())).ravel()[present]
        except ValueError:
            raise FitError(f"{name} has the shape {array.shape}, which does not match {self._sizes}") from None

    def _keys(self) -> list[Any]:
        return [key[0] if len(key) == 1 else key for key in product(*self._indexes.values())]

    def _positions(self, array: Any, dimension: Any, name: str) -> np.ndarray | None:
        """Return where the array has each coordinate of a dimension, or None if it has them in order."""
        own, wanted = array.get_index(dimension), self._indexes[dimension]
        if own.equals(wanted):
            return None
        if dimension not in array.indexes and len(own) == len(wanted):
            if not self._has_one_order:
                raise no_order(name)
            return None
        check_same_keys(f"{name} along {dimension!r}", list(own), self._owners[dimension], list(wanted))
        if not (own.is_unique and wanted.is_unique):
            raise FitError(f"{dimension!r} lists a coordinate twice, so the entries of {name} cannot be paired")
        return own.get_indexer(wanted)
