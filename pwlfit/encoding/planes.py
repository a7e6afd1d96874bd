"""Rows for an envelope of planes. Everything is stated for a maximum; a minimum is its mirror image."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pwlfit.encoding.affine import Affine, AffineRows, Direction, Formulation, related
from pwlfit.encoding.elements import Elements
from pwlfit.models import PlaneDifference, Planes
from pwlfit.samples import Array

# The direction in which an envelope of planes needs one row per plane and no binaries.
FREE_DIRECTION: dict[str, Direction] = {"convex": ">=", "concave": "<="}


def needs_choice(planes: Planes, direction: Direction) -> bool:
    """Tell whether binaries must pick the plane that applies."""
    return planes.pieces > 1 and direction != FREE_DIRECTION[planes.curvature]


def part_directions(direction: Direction) -> tuple[Direction, Direction]:
    """How a difference's two parts enter: what is taken off is bounded from the other side."""
    opposite: dict[str, Direction] = {"==": "==", ">=": "<=", "<=": ">="}
    return direction, opposite[direction]


class _Stack:
    """All elements' planes, one per row, mirrored if they are concave."""

    def __init__(self, fits: list[Planes], elements: Elements) -> None:
        sign = 1 if fits[0].curvature == "convex" else -1
        self.counts = np.array([fit.pieces for fit in fits])
        self.planes = sign * np.concatenate([fit.coefficients for fit in fits])
        self.owner = np.repeat(np.arange(len(fits)), self.counts)
        self.starts = np.cumsum(self.counts) - self.counts
        self.box, self.off_box = elements.box[self.owner], elements.off_box[self.owner]
        self.output = elements.output if sign > 0 else -elements.output
        self.excess = self.output.mapped(self.spread(np.ones(len(self.owner)))) - self.planes[:, 0]
        for axis, x in enumerate(elements.inputs):
            self.excess -= x.mapped(self.spread(self.planes[:, 1 + axis]))

    def spread(self, factors: Array) -> sparse.csr_array:
        """Return the matrix that gives each row its element's entry, times the row's factor."""
        return sparse.csr_array((factors, (np.arange(len(self.owner)), self.owner)))


def add_planes(
    model: Formulation, fits: list[Planes], elements: Elements, direction: Direction, name: str, *, coded: bool = False
) -> None:
    """Relate the output to planes that share their curvature and their need for binaries.

    A plane that must be chosen has a binary of its own, or if `coded` a number that binaries spell.
    """
    stack, free = _Stack(fits, elements), FREE_DIRECTION[fits[0].curvature]
    if direction in (free, "=="):
        model.rows += _above_every_plane(stack, elements)
    if direction != free:
        chosen = _choice(model, stack, name, coded) if needs_choice(fits[0], direction) else None
        model.rows += _below_chosen_plane(stack, elements, chosen)


def add_differences(
    model: Formulation, fits: list[PlaneDifference], elements: Elements, direction: Direction, name: str, *, coded: bool
) -> None:
    """A new variable stands for the part that is taken off, and the output plus that for the other."""
    taken_off = model.new(f"{name}_minus", "free", len(elements))
    outputs, labels = (elements.output + taken_off, taken_off), ("plus", "minus")
    for part, own in enumerate(part_directions(direction)):
        planes, related_to = [fit.parts[part] for fit in fits], replace(elements, output=outputs[part])
        add_planes(model, planes, related_to, own, f"{name}_{labels[part]}", coded=coded)


def box_rows(elements: Elements) -> list[AffineRows]:
    """Hold the inputs in the fit's box while on, and in their off range otherwise."""
    rows = []
    for axis, x in enumerate(elements.inputs):
        box, off_box = elements.box[:, axis], elements.off_box[:, axis]
        low, high = (elements.on.times(box[:, end] - off_box[:, end]) + off_box[:, end] for end in (0, 1))
        rows += [related(x, ">=", low), related(x, "<=", high)]
    return rows


def _choice(model: Formulation, stack: _Stack, name: str, coded: bool) -> Affine:
    if not coded:
        return model.new(f"{name}_choice", "binary", len(stack.owner))
    # The binaries equal the weighted mean of the planes' binary codes. That is whole only if one plane has all weight.
    chosen = model.new(f"{name}_weight", "nonnegative", len(stack.owner))
    lengths = np.array([int(count - 1).bit_length() for count in stack.counts])
    number = np.arange(len(stack.owner)) - stack.starts[stack.owner]
    plane, bit = np.nonzero(number[:, None] >> np.arange(lengths.max()) & 1)
    places = (np.cumsum(lengths) - lengths)[stack.owner[plane]] + bit, plane
    codes = sparse.csr_array((np.ones(len(plane)), places), shape=(lengths.sum(), len(number)))
    model.rows.append(related(chosen.mapped(codes), "==", model.new(f"{name}_choice", "binary", int(lengths.sum()))))
    return chosen


def _above_every_plane(stack: _Stack, elements: Elements) -> list[AffineRows]:
    if not elements.switched:
        return [AffineRows(-stack.excess)]
    rows = [AffineRows(-stack.excess - elements.off.mapped(stack.spread(_highest(stack.planes, stack.off_box))))]
    if _has_slack_when_off(elements):
        floor = np.maximum.reduceat(-_highest(-stack.planes, stack.box), stack.starts)
        rows.append(related(stack.output, ">=", elements.on.times(floor)))
    return rows


def _below_chosen_plane(stack: _Stack, elements: Elements, chosen: Affine | None) -> list[AffineRows]:
    rows, excess = [], stack.excess
    if chosen is not None:
        membership = stack.spread(np.ones(len(stack.owner)))
        # One big-M for each pair: the most by which the chosen plane can exceed this row's.
        plane, other = (membership @ membership.T).nonzero()
        big_m = _highest(stack.planes[other] - stack.planes[plane], stack.box[plane])
        excess -= chosen.mapped(sparse.csr_array((big_m, (plane, other))))
        rows.append(related(chosen.mapped(membership.T), "==", elements.on))
    if elements.switched:
        excess -= elements.off.mapped(stack.spread(_highest(-stack.planes, stack.off_box)))
        if _has_slack_when_off(elements):
            ceiling = np.maximum.reduceat(_highest(stack.planes, stack.box), stack.starts)
            rows.append(related(stack.output, "<=", elements.on.times(ceiling)))
    return [*rows, AffineRows(excess)]


def _has_slack_when_off(elements: Elements) -> bool:
    """Inputs that may move while off leave the big-M rows slack, so another row must hold the output at zero."""
    return bool((elements.off_box[..., 0] < elements.off_box[..., 1]).any())


def _highest(planes: Array, box: Array) -> Array:
    """Return each plane's value at the highest corner of its box."""
    return planes[:, 0] + (planes[:, 1:, None] * box).max(axis=2).sum(axis=1)
