"""Turn fits into cvxpy constraints."""

import operator
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, cast

import cvxpy as cp
import numpy as np
from scipy import sparse

from pwlfit.encoding.elements import Elements, flatten
from pwlfit.encoding.forms import Form, Grid, build_form
from pwlfit.encoding.planes import box_rows, plane_rows
from pwlfit.encoding.size import Direction, cheapest_shape, needs_choice
from pwlfit.exceptions import FitError
from pwlfit.models import Fit, GridFit, Planes

_RELATIONS = {"==": operator.eq, ">=": operator.ge, "<=": operator.le}


@dataclass(frozen=True)
class Encoded:
    """Constraints to add to a problem, and what they add to it. `variables` includes the binaries."""

    constraints: list[cp.Constraint]
    binaries: int
    variables: int
    rows: int


def encode(
    fit: Fit | Sequence[Fit],
    inputs: Any,
    output: Any,
    direction: Direction = "==",
    *,
    encoding: str = "logarithmic",
    on: Any = None,
    off: Sequence[Any] | None = None,
    confine: bool = True,
    name: str = "pwl",
) -> Encoded:
    """State `output == on * fit(*inputs)`, or `>=` or `<=`, for every element of arrays of affine expressions.

    Args:
        fit: One fit for all elements, or a sequence with one per element in row-major order.
        inputs: An expression, or a list with one per input of the fit. They are held in the fit's box while on.
        output: An expression. It broadcasts with `inputs` and `on`.
        direction: How the output relates to the fit. Convex with ">=" and concave with "<=" need no binaries.
        encoding: One of `ENCODINGS`, for lines and J1 that need binaries.
        on: A binary expression that switches the function off. By default it is always on.
        off: For each input, where it lies while off: None for the fit's box, a value, or (low, high).
        confine: False leaves out the rows that hold the inputs of planes in range, if your model does so already.
        name: The prefix of the new variables' names.
    """
    distinct = [fit] if isinstance(fit, Fit) else list(fit)
    if not distinct:
        raise FitError("there are no fits to encode")
    shape_of = {each: cheapest_shape(each, direction, encoding) for each in dict.fromkeys(distinct)}
    elements = flatten(inputs, output, on, off, [each.box for each in distinct], each=not isinstance(fit, Fit))
    fits = distinct * len(elements) if isinstance(fit, Fit) else distinct

    groups: dict[Hashable, list[int]] = defaultdict(list)
    for index, shape in enumerate(shape_of[each] for each in fits):
        groups[shape if isinstance(shape, Grid) else (shape.curvature, needs_choice(shape, direction))].append(index)

    constraints: list[cp.Constraint] = []
    variables: list[cp.Variable] = []
    for number, (kind, indices) in enumerate(groups.items()):
        prefix, group = f"{name}_g{number}" if len(groups) > 1 else name, elements.select(indices)
        if isinstance(kind, Grid):
            grid_fits = [cast(GridFit, fits[index]) for index in indices]
            rows, added = _grid_rows(build_form(kind, encoding), grid_fits, group, direction, prefix)
        else:
            planes = [cast(Planes, shape_of[fits[index]]) for index in indices]
            rows, added = plane_rows(planes, group, direction, prefix)
            rows += box_rows(group) if confine else []
        constraints += rows
        variables += added
    return Encoded(
        constraints,
        binaries=sum(variable.size for variable in variables if variable.attributes["boolean"]),
        variables=sum(variable.size for variable in variables),
        rows=sum(constraint.size for constraint in constraints),
    )


def _grid_rows(
    form: Form, fits: list[GridFit], elements: Elements, direction: Direction, name: str
) -> tuple[list[cp.Constraint], list[cp.Variable]]:
    """Scale the form by the switch. The result is the convex hull of on and off, so it has no big-M."""
    count = len(elements)
    variables = [cp.Variable((count, form.weights), nonneg=True, name=f"{name}_weight")]
    if form.binaries:
        variables.append(cp.Variable((count, form.binaries), boolean=True, name=f"{name}_choice"))
    # Column by column, so that one column of the form is a run of `count` entries.
    columns = cp.hstack([*(cp.vec(variable, order="F") for variable in variables), elements.on])

    def for_each_element(matrix: sparse.csc_array) -> cp.Expression:
        return sparse.kron(matrix, sparse.eye_array(count), format="csr") @ columns

    def coordinate(axis: int) -> cp.Expression:
        factors = (form.shares.T @ np.column_stack([fit.vertices[:, axis] for fit in fits])).ravel()
        (used,) = factors.nonzero()
        return sparse.csr_array((factors[used], (used % count, used)), shape=(count, len(factors))) @ columns

    rows = [for_each_element(form.equal) == 0] if form.equal.shape[0] else []
    rows += [for_each_element(form.at_most) <= 0] if form.at_most.shape[0] else []
    for axis, x in enumerate(elements.inputs):
        low, high = elements.off_box[:, axis].T
        rest, is_off = x - coordinate(axis), 1 - elements.on
        if elements.switched and (low < high).any():
            rows += [rest >= cp.multiply(low, is_off), rest <= cp.multiply(high, is_off)]
        else:
            rows.append(rest == cp.multiply(low, is_off))
    return [*rows, _RELATIONS[direction](elements.output, coordinate(-1))], variables
