"""The piecewise-linear models, as immutable callables."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pwlfit.accuracy import Errors, Guarantee, measure
from pwlfit.exceptions import FitError
from pwlfit.samples import Array, Samples, checked_box, checked_samples, frozen_array
from pwlfit.showing import view

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Curvature = Literal["convex", "concave"]

# A kink against the curvature is put down to rounding when it is this small beside the values.
_FLAT = 1e-10


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(ABC):
    """A piecewise-linear function on a box. Outside the box its outermost pieces carry on."""

    errors: Errors | None = None
    """Errors on the points that were fitted."""
    dense_errors: Errors | None = field(default=None, repr=False)
    """Errors on a denser, independent sample, if a function was fitted."""
    samples: Samples | None = field(default=None, repr=False)
    guarantee: Guarantee | None = field(default=None, repr=False)
    """The largest errors anywhere, if a maximum error or a side was asked for."""
    masked: bool = field(default=False, repr=False)
    """Whether a mask left a part of the box out of the fit."""

    if TYPE_CHECKING:  # Planes are given their box and grids derive theirs, so it is not a field here.

        @property
        def box(self) -> Array:
            """One (low, high) row per input."""

    @property
    @abstractmethod
    def pieces(self) -> int:
        """The number of segments, planes or triangles."""

    @abstractmethod
    def _evaluate(self, *inputs: Array) -> Array: ...

    def _piece_table(self) -> Array:
        raise FitError(f"a {type(self).__name__} does not list its pieces")

    def __call__(self, *inputs: ArrayLike) -> Array:
        """Evaluate the fit, with one argument per input. Arguments broadcast."""
        if len(inputs) != len(self.box):
            raise FitError(f"this fit takes {len(self.box)} input(s), one argument each, but got {len(inputs)}")
        return self._evaluate(*np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in inputs)))[()]

    def measured(self, x: ArrayLike, y: ArrayLike, weights: ArrayLike | None = None) -> Self:
        """Return a copy that carries these points and its errors on them."""
        samples = checked_samples(x, y, weights)
        return replace(self, errors=measure(self(*samples.x.T), samples), samples=samples)

    def rows(self, table: Literal["pieces", "vertices"] = "pieces") -> list[dict[str, float]]:
        """Return a table as one dictionary for each row, ready for `pandas.DataFrame`.

        A piece has an `offset`, and a slope for each input. Those of a difference also have the `sign` of their part.
        Only `Lines` and `J1` have vertices.
        """
        inputs = range(1, len(self.box) + 1)
        if table == "vertices" and isinstance(self, GridFit):
            names, values = [*(f"x{one}" for one in inputs), "value"], self.vertices
        elif table == "pieces":
            names, values = ["offset", *(f"slope{one}" for one in inputs), "sign"], self._piece_table()
        else:
            raise FitError(
                f"this fit has no table {table!r}; choose pieces{' or vertices' * isinstance(self, GridFit)}"
            )
        return [dict(zip(names, row, strict=False)) for row in values.tolist()]

    def plot(self, ax: "Axes | None" = None, kind: Literal["fit", "error"] = "fit") -> "Axes":
        """Draw the fit, or its error on its samples, on `ax` or in a new figure."""
        return view("fit_plot", self, ax, kind)

    def _repr_html_(self) -> str:
        return view("fit_html", self)

    def _set(self, **fields: object) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)


@dataclass(frozen=True, eq=False)
class Planes(Fit):
    """The maximum (convex) or minimum (concave) of planes. A row of `coefficients` is an offset, then slopes."""

    coefficients: Array
    box: Array
    curvature: Curvature = "convex"

    def __post_init__(self) -> None:
        self._set(coefficients=frozen_array(self.coefficients, "coefficients"), box=checked_box(self.box))
        if self.coefficients.shape[1:] != (len(self.box) + 1,) or len(self.coefficients) == 0:
            raise FitError(f"coefficients must have shape (planes, {len(self.box) + 1}), not {self.coefficients.shape}")
        if self.curvature not in ("convex", "concave"):
            raise FitError(f"curvature must be 'convex' or 'concave', not {self.curvature!r}")

    @property
    def pieces(self) -> int:
        return len(self.coefficients)

    def _piece_table(self) -> Array:
        return self.coefficients

    def _evaluate(self, *inputs: Array) -> Array:
        envelope, start = (np.maximum, -np.inf) if self.curvature == "convex" else (np.minimum, np.inf)
        result = np.full(inputs[0].shape, start)
        for offset, *slopes in self.coefficients:
            envelope(result, offset + sum(slope * x for slope, x in zip(slopes, inputs, strict=True)), out=result)
        return result


@dataclass(frozen=True, eq=False)
class PlaneDifference(Fit):
    """The maximum of the planes `plus`, less the maximum of the planes `minus`. A row is an offset, then slopes."""

    plus: Array
    minus: Array
    box: Array

    def __post_init__(self) -> None:
        first, second = self.parts
        self._set(plus=first.coefficients, minus=second.coefficients, box=first.box)

    @cached_property
    def parts(self) -> tuple[Planes, Planes]:
        return Planes(self.plus, self.box), Planes(self.minus, self.box)

    @property
    def pieces(self) -> int:
        return len(self.plus) + len(self.minus)

    def _piece_table(self) -> Array:
        signs = np.repeat([1, -1], [len(self.plus), len(self.minus)])
        return np.column_stack([np.vstack([self.plus, self.minus]), signs])

    def _evaluate(self, *inputs: Array) -> Array:
        first, second = self.parts
        return first._evaluate(*inputs) - second._evaluate(*inputs)


@dataclass(frozen=True, eq=False)
class GridFit(Fit):
    """A fit that interpolates values at the vertices of a grid."""

    @property
    @abstractmethod
    def vertices(self) -> Array:
        """One row per vertex: its coordinates, then its value."""

    @property
    @abstractmethod
    def simplices(self) -> NDArray[np.intp]:
        """One row per piece: the indices of its vertices."""

    @cached_property
    def piece_coefficients(self) -> Array:
        """One row per piece: its offset, then its slopes."""
        corners = self.vertices[self.simplices]
        edges = corners[:, 1:] - corners[:, :1]
        slopes = np.linalg.solve(edges[..., :-1], edges[..., -1:])[..., 0]
        return np.column_stack([corners[:, 0, -1] - (slopes * corners[:, 0, :-1]).sum(axis=1), slopes])

    def _piece_table(self) -> Array:
        return self.piece_coefficients

    @cached_property
    def curvature(self) -> Literal["convex", "concave", "linear"] | None:
        """Which way the fit bends, or None if it bends both ways."""
        planes, values = self.piece_coefficients, self.vertices[:, -1]
        excess = planes[:, :1] + planes[:, 1:] @ self.vertices[:, :-1].T - values
        slack = _FLAT * np.abs(values).max()
        convex, concave = excess.max() <= slack, excess.min() >= -slack
        if convex:
            return "linear" if concave else "convex"
        return "concave" if concave else None


@dataclass(frozen=True, eq=False)
class Lines(GridFit):
    """Straight segments through (`breakpoints`, `values`). A breakpoint listed twice is a jump, to the second value."""

    breakpoints: Array
    values: Array

    def __post_init__(self) -> None:
        breakpoints, values = frozen_array(self.breakpoints, "breakpoints"), frozen_array(self.values, "values")
        steps = breakpoints[1:] - breakpoints[:-1] if breakpoints.ndim == 1 else np.empty(0)
        if len(steps) == 0 or steps.min() <= 0:
            jumps = 1 + np.flatnonzero((steps[1:-1] == 0) & (steps[:-2] > 0) & (steps[2:] > 0))
            checked_axis(np.delete(breakpoints, jumps) if len(jumps) else breakpoints, "breakpoints")
        if values.shape != breakpoints.shape:
            raise FitError(f"there are {len(breakpoints)} breakpoints but values has shape {values.shape}")
        self._set(breakpoints=breakpoints, values=values, box=checked_box(breakpoints[[0, -1]]))

    @property
    def pieces(self) -> int:
        return len(self.breakpoints) - 1 - len(self.jumps)

    @cached_property
    def jumps(self) -> tuple[int, ...]:
        """The indices of the breakpoints at which a jump starts."""
        return tuple((self.breakpoints[1:] == self.breakpoints[:-1]).nonzero()[0].tolist())

    @cached_property
    def vertices(self) -> Array:
        return np.column_stack([self.breakpoints, self.values])

    @property
    def simplices(self) -> NDArray[np.intp]:
        return segments(self.pieces, self.jumps)

    def _evaluate(self, *inputs: Array) -> Array:
        i, u = _locate(self.breakpoints, inputs[0])
        return _between(self.values[i], self.values[i + 1], u)


@dataclass(frozen=True, eq=False)
class J1(GridFit):
    """Triangles on a rectangular grid in the Union Jack pattern.

    `values[i, j]` belongs to (`x_grid[i]`, `y_grid[j]`). Diagonals join the vertices where i + j + `parity` is even.
    """

    x_grid: Array
    y_grid: Array
    values: Array
    parity: int = 0

    def __post_init__(self) -> None:
        xs, ys = checked_axis(self.x_grid, "x_grid"), checked_axis(self.y_grid, "y_grid")
        values = frozen_array(self.values, "values")
        if values.shape != (len(xs), len(ys)):
            raise FitError(f"values must have shape {(len(xs), len(ys))}, not {values.shape}")
        if self.parity not in (0, 1):
            raise FitError(f"parity must be 0 or 1, not {self.parity!r}")
        box = checked_box([xs[[0, -1]], ys[[0, -1]]])
        self._set(x_grid=xs, y_grid=ys, values=values, parity=int(self.parity), box=box)

    @property
    def intervals(self) -> tuple[int, int]:
        """The number of grid intervals on each axis."""
        return len(self.x_grid) - 1, len(self.y_grid) - 1

    @property
    def pieces(self) -> int:
        return 2 * self.intervals[0] * self.intervals[1]

    @cached_property
    def vertices(self) -> Array:
        xs, ys = np.meshgrid(self.x_grid, self.y_grid, indexing="ij")
        return np.column_stack([xs.ravel(), ys.ravel(), self.values.ravel()])

    @property
    def simplices(self) -> NDArray[np.intp]:
        return triangles(*self.intervals, self.parity)

    def _evaluate(self, *inputs: Array) -> Array:
        (i, u), (j, v) = _locate(self.x_grid, inputs[0]), _locate(self.y_grid, inputs[1])
        # Mirror the cells whose diagonal falls, so that it always runs from (near, j) to (far, j + 1).
        mirrored = (i + j + self.parity) % 2
        near, far, u = i + mirrored, i + 1 - mirrored, np.where(mirrored, 1 - u, u)
        start, end = self.values[near, j], self.values[far, j + 1]
        corner = np.where(u >= v, self.values[far, j], self.values[near, j + 1])
        return _between(start, corner, np.maximum(u, v)) + (end - corner) * np.minimum(u, v)


def transformed(fit: Fit, shift: float, factor: float = 1.0) -> Fit:
    """Return `factor * fit + shift`, for a positive factor."""
    offset = shift * np.eye(1, len(fit.box) + 1)
    if isinstance(fit, Planes):
        return replace(fit, coefficients=factor * fit.coefficients + offset)
    if isinstance(fit, PlaneDifference):
        return replace(fit, plus=factor * fit.plus + offset, minus=factor * fit.minus)
    assert isinstance(fit, Lines | J1)
    return replace(fit, values=factor * fit.values + shift)


def segments(count: int, jumps: tuple[int, ...] = ()) -> NDArray[np.intp]:
    """Return the vertex indices of each of `count` consecutive segments. None starts at a vertex in `jumps`."""
    return np.delete(np.arange(count + len(jumps)), list(jumps))[:, None] + np.arange(2)


def triangles(nx: int, ny: int, parity: int) -> NDArray[np.intp]:
    """Return the vertex indices of each triangle of a J1 grid whose vertices are numbered row by row."""
    i, j = np.divmod(np.arange(nx * ny), ny)
    mirrored = (i + j + parity) % 2
    near, far = (i + mirrored) * (ny + 1) + j, (i + 1 - mirrored) * (ny + 1) + j
    return np.column_stack([near, far, far + 1, near, near + 1, far + 1]).reshape(-1, 3)


def checked_axis(positions: ArrayLike, what: str) -> Array:
    """Validate the positions of a grid along one axis."""
    axis = frozen_array(positions, what)
    if axis.ndim != 1 or len(axis) < 2 or (axis[1:] <= axis[:-1]).any():
        raise FitError(f"{what} must be two or more strictly increasing numbers")
    return axis


def _locate(axis: Array, x: Array) -> tuple[NDArray[np.intp], Array]:
    interval = np.searchsorted(axis[1:-1], x, side="right")
    return interval, (x - axis[interval]) / (axis[interval + 1] - axis[interval])


def _between(start: Array, end: Array, share: Array) -> Array:
    return np.where(share == 1, end, start + share * (end - start))
