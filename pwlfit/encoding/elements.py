"""The flattened arrays of expressions that an encoding relates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from pwlfit.exceptions import FitError
from pwlfit.samples import Array, frozen_array


@dataclass(frozen=True)
class Elements:
    """Vectors with one entry per element. `box` and `off_box` have shape (elements, inputs, 2)."""

    inputs: list[cp.Expression]
    output: cp.Expression
    on: cp.Expression
    switched: bool
    box: Array
    off_box: Array

    def __len__(self) -> int:
        return len(self.box)

    def select(self, indices: list[int]) -> "Elements":
        """Return some of the elements."""
        if len(indices) == len(self):
            return self
        inputs = [x[indices] for x in self.inputs]
        return Elements(
            inputs, self.output[indices], self.on[indices], self.switched, self.box[indices], self.off_box[indices]
        )


def flatten(inputs: Any, output: Any, on: Any, off: Sequence[Any] | None, boxes: list[Array], each: bool) -> Elements:
    """Broadcast the arguments of `encode` to one shape and flatten them. `each` means one box per element."""
    dimensions = len(boxes[0])
    inputs = list(inputs) if isinstance(inputs, list | tuple) else [inputs]
    if len(inputs) != dimensions or any(len(box) != dimensions for box in boxes):
        raise FitError(f"got {len(inputs)} input expression(s), so every fit must have as many inputs")
    parts = [_expression(part) for part in (*inputs, output, 1.0 if on is None else on)]
    try:
        shape = np.broadcast_shapes(*(part.shape for part in parts))
    except ValueError:
        shapes = ", ".join(str(part.shape) for part in parts)
        raise FitError(f"the inputs, output and switch have shapes that do not match: {shapes}") from None
    count = int(np.prod(shape))
    if each and len(boxes) != count:
        raise FitError(f"got {len(boxes)} fits for {count} elements")
    *flat_inputs, flat_output, flat_on = (_flat(part, shape) for part in parts)
    box = np.broadcast_to(np.array(boxes), (count, dimensions, 2))
    if off is not None and on is None:
        raise FitError("off says where the inputs lie while switched off, so it needs a switch: pass on")
    return Elements(flat_inputs, flat_output, flat_on, on is not None, box, _off_box(off, box, shape))


def _expression(value: Any) -> cp.Expression:
    return value if isinstance(value, cp.Expression) else cp.Constant(frozen_array(value, "a constant"))


def _flat(expression: cp.Expression, shape: tuple[int, ...]) -> cp.Expression:
    vector = expression if expression.ndim == 1 else cp.reshape(expression, (expression.size,), order="C")
    if expression.size == np.prod(shape):
        return vector
    return vector[np.broadcast_to(np.arange(expression.size).reshape(expression.shape), shape).ravel()]


def _off_box(off: Sequence[Any] | None, box: Array, shape: tuple[int, ...]) -> Array:
    ranges = box.copy()
    if off is None:
        return ranges
    if not isinstance(off, list | tuple) or len(off) != box.shape[1]:
        raise FitError(f"off must be a list with one entry for each of the {box.shape[1]} input(s)")
    for axis, entry in enumerate(off):
        if entry is not None:
            ends = entry if isinstance(entry, tuple | list) else (entry, entry)
            try:
                low, high = (np.broadcast_to(frozen_array(end, "off"), shape).ravel() for end in ends)
            except ValueError:
                raise FitError(f"off[{axis}] must be None, a finite value or (low, high), of shape {shape}") from None
            if (low > high).any():
                raise FitError(f"off[{axis}] has its low end above its high end")
            ranges[:, axis] = np.column_stack([low, high])
    return ranges
