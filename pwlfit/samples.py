"""Data points: checked when they come as arrays, drawn when they come from a function."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pwlfit.exceptions import FitError

Array = NDArray[np.float64]
Function = Callable[..., ArrayLike]

MAX_GRID_POINTS = 20_000_000
_POINTS_PER_AXIS = {1: 2001, 2: 64, 3: 17, 4: 9, 5: 6}
_SCATTERED_POINTS = 8000
_DENSE_FACTOR = 4
# Intervals are halved down to these parts of the box. Only near zero can floating-point numbers resolve the first.
NARROWEST, _NARROWEST_AT_MASK = 1e-60, 1e-12


def frozen_array(values: ArrayLike, what: str) -> Array:
    """Return a read-only copy as floats, or name the first entry that is not a finite number."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("found complex numbers")
        array = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise FitError(f"{what} must be an array of real numbers: {error}") from None
    if np.ma.is_masked(values):
        raise FitError(f"{what} has masked entries; leave those points out")
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0]
        value = np.atleast_1d(array)[tuple(place)]
        raise FitError(f"{what}{place.tolist()} is {'NaN' if np.isnan(value) else 'infinite'}; it must be finite")
    array.flags.writeable = False
    return array


def checked_box(box: ArrayLike) -> Array:
    """Return a box as one (low, high) row per input."""
    bounds = np.atleast_2d(frozen_array(box, "box"))
    if bounds.ndim != 2 or bounds.shape[1] != 2:
        raise FitError("box must be (low, high), or a list with one such pair per input")
    for axis, (low, high) in enumerate(bounds):
        if low >= high:
            raise FitError(f"the domain is empty: input {axis + 1} runs from {low:g} to {high:g}")
    return bounds


def describe_point(point: Array) -> str:
    """Write a point's coordinates for a message."""
    return "(" + ", ".join(f"{coordinate:g}" for coordinate in point) + ")"


def inside_box(points: Array, box: Array) -> Array:
    """Return points of shape (n, inputs) in the box. One that is further outside than a solver leaves it is refused."""
    inside = points.clip(*box.T)
    if (outside := (np.abs(points - inside) > 1e-5 * (box[:, 1] - box[:, 0])).any(axis=1)).any():
        raise FitError(f"the point {describe_point(points[outside.argmax()])} lies outside the box {box.tolist()}")
    return inside


@dataclass(frozen=True, eq=False)
class Samples:
    """Points `x` of shape (n, inputs), their values `y`, and optional positive `weights`."""

    x: Array
    y: Array
    weights: Array | None = None


def checked_samples(x: ArrayLike, y: ArrayLike, weights: ArrayLike | None = None) -> Samples:
    """Validate arrays, and leave out the points whose weight is zero."""
    points, values = frozen_array(x, "x"), frozen_array(y, "y")
    if points.ndim == 1:
        points = points[:, None]
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if points.ndim != 2 or values.ndim != 1 or len(points) != len(values) or points.shape[1] == 0:
        raise FitError(f"x must have shape (n,) or (n, inputs) and y shape (n,), not {np.shape(x)} and {np.shape(y)}")
    if len(values) == 0:
        raise FitError("there are no data points")
    if weights is None:
        return Samples(points, values)
    importance = frozen_array(weights, "weights")
    if importance.shape != values.shape:
        raise FitError(f"there are {len(values)} points but {importance.size} weights")
    if importance.min() < 0:
        raise FitError(f"weights[{importance.argmin()}] is negative")
    kept = importance > 0
    if not kept.any():
        raise FitError("all weights are zero")
    return Samples(
        frozen_array(points[kept], "x"), frozen_array(values[kept], "y"), frozen_array(importance[kept], "weights")
    )


def joined(*parts: Samples | None) -> Samples:
    """Return the points of several samples together, without weights."""
    given = [part for part in parts if part is not None]
    return Samples(np.vstack([part.x for part in given]), np.concatenate([part.y for part in given]))


@dataclass(frozen=True, eq=False)
class Target:
    """A function on its domain. `bends` are the user's limits on its second derivative, if any.

    If `seen` is a list, it collects every value that is worked out.
    """

    function: Function
    box: Array
    mask: Function | None = None
    bends: tuple[float, float] | None = None
    seen: list[Samples] | None = field(default=None, repr=False)

    def contains(self, x: Array) -> NDArray[np.bool_]:
        return np.ones(len(x), bool) if self.mask is None or not len(x) else _call(self.mask, x).astype(bool)

    def __call__(self, x: Array) -> Array:
        """Return the values at points of shape (..., inputs), with NaN outside the mask."""
        points = x.reshape(-1, x.shape[-1])
        values, inside = np.full(len(points), np.nan), self.contains(points)
        if inside.any():
            points = points if self.mask is None else points[inside]
            values[inside] = found = _finite_values(self.function, points)
            if self.seen is not None:
                self.seen.append(Samples(points.copy(), found.astype(float)))
        return values.reshape(x.shape[:-1])

    def unchecked(self, x: Array) -> Array:
        """Like a call, but infinite values pass, and a point at which the function fails gives NaN."""
        points = x.reshape(-1, x.shape[-1])
        values, inside = np.full(len(points), np.nan), self.contains(points)
        try:
            values[inside] = np.real(_call(self.function, points[inside])) if inside.any() else []
        except FitError:
            if len(points) > 1:
                values = np.concatenate([self.unchecked(half) for half in np.array_split(points, 2)])
        if self.seen is not None:
            self.seen.append(Samples(points[np.isfinite(values)], values[np.isfinite(values)]))
        return values.reshape(x.shape[:-1])

    def samples(self, x: Array) -> Samples:
        values = self(x)
        if (outside := np.isnan(values)).all():
            raise FitError("the domain is empty: the mask is false at every sampled point of the box")
        return checked_samples(x[~outside], values[~outside])


def sample_function(
    target: Target, points: int | Sequence[int] | None, seed: int, *, adapt: bool = False
) -> tuple[Samples, Samples]:
    """Return samples to fit, and a denser random sample on which to judge the fit.

    With `adapt`, a third of the grid's lines go where the function bends most.
    """
    rng, box = np.random.default_rng([seed, 1]), target.box
    if points is None and len(box) not in _POINTS_PER_AXIS:
        x = _scatter(box, _SCATTERED_POINTS, rng)
    else:
        counts = _counts(box, _POINTS_PER_AXIS[len(box)] if points is None else points)
        axes = [
            np.linspace(ends[0], ends[1], count - adapt * (count // 3)) for ends, count in zip(box, counts, strict=True)
        ]
        x = _lattice([_adapted_axis(target, axes, index, count) for index, count in enumerate(counts)])
    dense = _scatter(box, max(_DENSE_FACTOR * len(x), 1000), rng)
    return target.samples(x), target.samples(dense)


def refined(target: Target, x: Array, tolerance: Callable[[Array], Array | float], most: int) -> tuple[Array, Array]:
    """Halve intervals until each chord is within the `tolerance` for its value, or there are `most` points.

    Returns sorted positions and their values, which are NaN outside the mask.
    """
    x, span = np.unique(x), np.ptp(target.box)
    y = target(x[:, None])
    xs, ys, ends = [x], [y], np.array([x[:-1], x[1:], y[:-1], y[1:]])
    while ends.size and sum(map(len, xs)) < most:
        left, right, at_left, at_right = ends
        middle = (left + right) / 2
        value = target(middle[:, None])
        allowed = tolerance(value) + 4 * np.spacing(np.abs(value))
        splits = np.abs(value - (at_left + at_right) / 2) > allowed
        splits |= (np.isnan(at_left) != np.isnan(at_right)) & (right - left > _NARROWEST_AT_MASK * span)
        splits &= (left < middle) & (middle < right) & (right - left > NARROWEST * span)
        xs.append(middle[splits])
        ys.append(value[splits])
        ends = np.hstack(
            [np.array(half)[:, splits] for half in ((left, middle, at_left, value), (middle, right, value, at_right))]
        )
    order = np.concatenate(xs).argsort()
    return np.concatenate(xs)[order], np.concatenate(ys)[order]


def _counts(box: Array, points: int | Sequence[int]) -> NDArray:
    counts = np.full(len(box), points) if np.ndim(points) == 0 else np.asarray(points)
    if counts.shape != (len(box),) or counts.dtype.kind not in "iu" or counts.min() < 2:
        raise FitError(f"points must be a whole number of at least 2, or one for each input, not {points}")
    if np.prod(counts, dtype=float) > MAX_GRID_POINTS:
        raise FitError(f"points counts along each axis: {points} makes more than {MAX_GRID_POINTS:,} in all")
    return counts


def _lattice(axes: Sequence[Array]) -> Array:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def _adapted_axis(target: Target, axes: list[Array], index: int, count: int) -> Array:
    """Halve the intervals that lie furthest from their chords, on a few lines across the other inputs."""
    axis, across = axes[index], [np.linspace(low, high, 3) for low, high in target.box]
    while len(axis) < count:
        across[index] = np.insert(axis, np.arange(1, len(axis)), (axis[:-1] + axis[1:]) / 2)
        values = np.moveaxis(target(_lattice(across)).reshape([len(each) for each in across]), index, 0)
        sag = np.nan_to_num(np.abs(values[1::2] - (values[:-2:2] + values[2::2]) / 2)).reshape(len(axis) - 1, -1)
        # Where nothing bends, the widest go first.
        tie = 1e-9 * np.abs(np.nan_to_num(values)).max() * np.diff(axis) / np.ptp(axis)
        worst = np.argsort(-sag.max(axis=1) - tie, kind="stable")[: min(count - len(axis), 1 + count // 60)]
        axis = np.sort(np.concatenate([axis, across[index][1::2][worst]]))
    return axis


def _scatter(box: Array, count: int, rng: np.random.Generator) -> Array:
    """Draw a Latin hypercube, which leaves no gap along any axis."""
    unit = np.column_stack([(rng.permutation(count) + rng.random(count)) / count for _ in box])
    return box[:, 0] + unit * (box[:, 1] - box[:, 0])


def _finite_values(function: Function, x: Array) -> Array:
    y = _call(function, x)
    unusable = ~np.isfinite(y) | (np.imag(y) != 0)
    if unusable.any():
        first = unusable.argmax()
        where = describe_point(x[first]) + (", as at a pole" if np.isinf(y[first]) else "")
        if len(others := np.unique(x[unusable], axis=0)) > 1:
            low, high = describe_point(others.min(axis=0)), describe_point(others.max(axis=0))
            where += f", and has no finite, real value at {len(others):,} points from {low} to {high}"
        raise FitError(f"the function is {y[first]} at {where}; shrink the box or exclude it with a mask")
    return np.real(y)


def _call(function: Function, x: Array) -> NDArray:
    with np.errstate(all="ignore"):
        try:
            result = np.asarray(function(*x.T.copy()))
        except (TypeError, ValueError):
            # Functions written with `math` or `if` take one point at a time.
            result = np.array([_call_at(function, point) for point in x])
    if result.shape not in ((), (len(x),)) or result.dtype.kind not in "biufc":
        raise FitError(f"the function must return one number per point, not {result.dtype} of shape {result.shape}")
    return np.broadcast_to(result, len(x))


def _call_at(function: Function, point: Array) -> ArrayLike:
    try:
        return function(*point)
    except (ArithmeticError, TypeError, ValueError) as error:
        raise FitError(f"the function fails at {describe_point(point)}: {error}") from error
