"""Rows for an envelope of planes. Everything is stated for a maximum; a minimum is its mirror image."""

import cvxpy as cp
import numpy as np
from scipy import sparse

from pwlfit.encoding.elements import Elements
from pwlfit.encoding.size import FREE_DIRECTION, Direction, needs_choice
from pwlfit.models import Planes
from pwlfit.samples import Array


class _Stack:
    """All elements' planes, one per row, mirrored if they are concave."""

    def __init__(self, fits: list[Planes], elements: Elements) -> None:
        sign = 1 if fits[0].curvature == "convex" else -1
        counts = [fit.pieces for fit in fits]
        self.planes = sign * np.concatenate([fit.coefficients for fit in fits])
        self.owner = np.repeat(np.arange(len(fits)), counts)
        self.starts = np.cumsum(counts) - counts
        self.box, self.off_box = elements.box[self.owner], elements.off_box[self.owner]
        self.output = sign * elements.output
        slopes = sum(self.spread(self.planes[:, 1 + axis]) @ x for axis, x in enumerate(elements.inputs))
        self.excess = self.spread(np.ones(len(self.owner))) @ self.output - slopes - self.planes[:, 0]

    def spread(self, factors: Array) -> sparse.csr_array:
        """Return the matrix that gives each row its element's entry, times the row's factor."""
        return sparse.csr_array((factors, (np.arange(len(self.owner)), self.owner)))


def plane_rows(
    fits: list[Planes], elements: Elements, direction: Direction, name: str
) -> tuple[list[cp.Constraint], list[cp.Variable]]:
    """Relate the output to planes that share their curvature and their need for binaries."""
    stack, free = _Stack(fits, elements), FREE_DIRECTION[fits[0].curvature]
    rows = _above_every_plane(stack, elements) if direction in (free, "==") else []
    if direction == free:
        return rows, []
    chosen = None
    if needs_choice(fits[0], direction):
        chosen = cp.Variable(len(stack.owner), boolean=True, name=f"{name}_choice")
    return rows + _below_chosen_plane(stack, elements, chosen), [] if chosen is None else [chosen]


def box_rows(elements: Elements) -> list[cp.Constraint]:
    """Hold the inputs in the fit's box while on, and in their off range otherwise."""
    rows = []
    for axis, x in enumerate(elements.inputs):
        box, off_box = elements.box[:, axis], elements.off_box[:, axis]
        low, high = (off_box[:, end] + cp.multiply(box[:, end] - off_box[:, end], elements.on) for end in (0, 1))
        rows += [x >= low, x <= high]
    return rows


def _above_every_plane(stack: _Stack, elements: Elements) -> list[cp.Constraint]:
    if not elements.switched:
        return [stack.excess >= 0]
    rows = [stack.excess >= -stack.spread(_highest(stack.planes, stack.off_box)) @ (1 - elements.on)]
    if _has_slack_when_off(elements):
        floor = np.maximum.reduceat(-_highest(-stack.planes, stack.box), stack.starts)
        rows.append(stack.output >= cp.multiply(floor, elements.on))
    return rows


def _below_chosen_plane(stack: _Stack, elements: Elements, chosen: cp.Variable | None) -> list[cp.Constraint]:
    rows, allowance = [], 0
    if chosen is not None:
        membership = stack.spread(np.ones(len(stack.owner)))
        # One big-M for each pair: the most by which the chosen plane can exceed this row's.
        plane, other = (membership @ membership.T).nonzero()
        big_m = _highest(stack.planes[other] - stack.planes[plane], stack.box[plane])
        allowance = sparse.csr_array((big_m, (plane, other))) @ chosen
        rows.append(membership.T @ chosen == elements.on)
    if elements.switched:
        allowance = allowance + stack.spread(_highest(-stack.planes, stack.off_box)) @ (1 - elements.on)
        if _has_slack_when_off(elements):
            ceiling = np.maximum.reduceat(_highest(stack.planes, stack.box), stack.starts)
            rows.append(stack.output <= cp.multiply(ceiling, elements.on))
    return [*rows, stack.excess <= allowance]


def _has_slack_when_off(elements: Elements) -> bool:
    """Inputs that may move while off leave the big-M rows slack, so another row must hold the output at zero."""
    return bool((elements.off_box[..., 0] < elements.off_box[..., 1]).any())


def _highest(planes: Array, box: Array) -> Array:
    """Return each plane's value at the highest corner of its box."""
    return planes[:, 0] + (planes[:, 1:, None] * box).max(axis=2).sum(axis=1)
