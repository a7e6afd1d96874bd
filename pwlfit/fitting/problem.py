"""A fitting problem in scaled units, and the calls into the kernels."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pwlfit.accuracy import is_nonzero
from pwlfit.fitting import kernels
from pwlfit.fitting.kernels import Effort, Layout, Linearised, Loss, Points
from pwlfit.samples import Array, Samples

# A pin's residual counts this many times a typical one while searching. It is made exact afterwards.
PIN_SCALE = 30.0
SQUARES = Loss()


class Candidate(NamedTuple):
    """A model in scaled units, and its loss."""

    layout: Layout
    params: Array
    loss: float


@dataclass(frozen=True)
class Problem:
    """Samples with the box mapped to the unit cube and the values to a range of one.

    A negative `y_span` mirrors the values, which turns a concave fit into a convex one. `side` is 1 if the scaled
    fit must stay above the points and -1 if below.
    """

    samples: Samples
    dense: Samples | None
    pins: Samples | None
    box: Array
    y_origin: float
    y_span: float
    relative: bool
    side: int
    minimax: bool
    seed: int

    def scaled_x(self, x: Array) -> Array:
        """Return points in the kernels' arrangement: scaled, with one row per input."""
        return np.ascontiguousarray(((x - self.box[:, 0]) / (self.box[:, 1] - self.box[:, 0])).T)

    def scaled_y(self, y: Array) -> Array:
        return (y - self.y_origin) / self.y_span

    @cached_property
    def data(self) -> Points:
        """The samples, ordered so that neighbours tend to share a piece. Their squared scales add up to one."""
        x, y = self.scaled_x(self.samples.x), self.samples.y
        scale = np.ones(len(y)) if self.samples.weights is None else np.sqrt(self.samples.weights)
        if self.relative and (nonzero := is_nonzero(y)).any():
            smallest = np.abs(y[nonzero]).min()
            scale = scale * (smallest / np.maximum(np.abs(y), smallest))
        order = np.argsort(x[0] if len(x) == 1 else 2 * np.floor(16 * x[0]) + x[1], kind="stable")
        scale = scale / scale.max()
        return Points(x.take(order, axis=1), self.scaled_y(y)[order], scale[order] / np.sqrt((scale**2).sum()))

    @cached_property
    def points(self) -> Points:
        """What the least-squares fit sees: the samples, then the pins."""
        return self.with_pins(self.data)

    def with_pins(self, points: Points) -> Points:
        if self.pins is None:
            return points
        return Points(
            np.hstack([points.x, self.scaled_x(self.pins.x)]),
            np.concatenate([points.y, self.scaled_y(self.pins.y)]),
            np.concatenate([points.scale, np.full(len(self.pins.y), PIN_SCALE)]),
        )

    def thinned(self, count: int) -> Points:
        """Return about `count` points that stand for all, on which starts can be compared cheaply."""
        x, y, scale = self.data
        if len(y) <= count:
            return self.points
        # Heavy points are kept more often and then count for less, so that the loss stays unbiased.
        chance = np.minimum(count * (scale**2 + 1 / len(y)) / 2, 1)
        rng = np.random.default_rng([self.seed, 2])
        edges = np.cumsum(chance)
        strata = int(edges[-1])
        kept, repeats = np.unique(np.searchsorted(edges, np.arange(strata) + rng.random(strata)), return_counts=True)
        return self.with_pins(Points(x.take(kept, axis=1), y[kept], scale[kept] * np.sqrt(repeats / chance[kept])))


def _workspace(layout: Layout, x: Array) -> Linearised:
    inputs, count = x.shape
    terms = inputs + 1 if layout.model == kernels.PLANES else 3 * inputs + 1
    return Linearised(np.empty(count), np.empty((count, terms), np.uint32), np.empty((count, terms)))


def linearised(candidate: Candidate, x: Array) -> Linearised:
    """Return the candidate's values and derivatives at scaled points."""
    result = _workspace(candidate.layout, x)
    kernels.linearise(candidate.layout, candidate.params, x, result)
    return result


def descend(layout: Layout, starts: Array, points: Points, effort: Effort, loss: Loss = SQUARES) -> list[Candidate]:
    """Run Levenberg-Marquardt from each row of `starts`, and return the results, best first."""
    params = np.array(starts, ndmin=2, order="C")
    losses = kernels.descend(layout, params, points, loss, effort, _workspace(layout, points.x))
    return [Candidate(layout, params[index], losses[index]) for index in losses.argsort(kind="stable")]


def loss_of(candidate: Candidate, points: Points) -> float:
    """Return the weighted root mean square error in scaled units."""
    return descend(candidate.layout, candidate.params, points, Effort(0, 0.0, 0, False))[0].loss
