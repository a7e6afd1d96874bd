"""Which formulation a fit needs, and how large it is."""

from typing import Literal, NamedTuple

from pwlfit.encoding.forms import ENCODINGS, Grid, build_form
from pwlfit.exceptions import FitError
from pwlfit.models import J1, Curvature, Fit, GridFit, Planes

Direction = Literal["==", ">=", "<="]

# The direction in which an envelope of planes needs one row per plane and no binaries.
FREE_DIRECTION: dict[str, Direction] = {"convex": ">=", "concave": "<="}


class Size(NamedTuple):
    """What an encoding adds to a model. `variables` includes the binaries."""

    binaries: int
    variables: int
    rows: int


def cheapest_shape(fit: Fit, direction: Direction, encoding: str) -> Planes | Grid:
    """Return the fit as planes if it is planes or needs no binaries as such, and otherwise the shape of its grid."""
    if direction not in ("==", ">=", "<="):
        raise FitError(f"direction must be '==', '>=' or '<=', not {direction!r}")
    if encoding not in ENCODINGS:
        raise FitError(f"unknown encoding {encoding!r}; choose from {', '.join(ENCODINGS)}")
    if isinstance(fit, Planes):
        return fit
    if not isinstance(fit, GridFit):
        raise FitError(f"expected a fit, not {type(fit).__name__}")
    if isinstance(fit, J1) and encoding == "incremental":
        raise FitError("the incremental encoding is for lines only")
    wanted: Curvature = "concave" if direction == "<=" else "convex"
    if fit.curvature == "linear":
        return Planes(fit.piece_coefficients[:1], fit.box, wanted)
    if direction != "==" and fit.curvature == wanted:
        return Planes(fit.piece_coefficients, fit.box, wanted)
    return Grid(fit.intervals, fit.parity) if isinstance(fit, J1) else Grid((fit.pieces,))


def needs_choice(planes: Planes, direction: Direction) -> bool:
    """Tell whether binaries must pick the plane that applies."""
    return planes.pieces > 1 and direction != FREE_DIRECTION[planes.curvature]


def encoding_size(fit: Fit, direction: Direction = "==", encoding: str = "logarithmic") -> Size:
    """Return the size of `encode` for one element without a switch. This does not import cvxpy."""
    shape, inputs = cheapest_shape(fit, direction, encoding), len(fit.box)
    if isinstance(shape, Planes):
        binaries = shape.pieces if needs_choice(shape, direction) else 0
        plane_rows = shape.pieces * (2 if direction == "==" else 1)
        return Size(binaries, binaries, plane_rows + bool(binaries) + 2 * inputs)
    form = build_form(shape, encoding)
    return Size(form.binaries, form.weights + form.binaries, form.equal.shape[0] + form.at_most.shape[0] + inputs + 1)
