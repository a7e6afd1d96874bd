"""A task's points in the kernels' scaled units, and the calls into the kernels."""

from dataclasses import fields
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from pwlfit.accuracy import is_nonzero
from pwlfit.fitting.least_squares import kernels
from pwlfit.fitting.least_squares.kernels import DIFFERENCE, PLANES, Effort, Linearised, Loss, ParamLayout, Points
from pwlfit.fitting.task import FitTask
from pwlfit.samples import Array

# A pin's residual counts this many times a typical one while searching. It is made exact afterwards.
_PIN_SCALE = 30.0
SQUARES = Loss()


class Candidate(NamedTuple):
    """A model in scaled units, and its loss."""

    layout: ParamLayout
    params: Array
    loss: float


class ScaledTask(FitTask):
    """A task with its box mapped to the unit cube and its values to a range of one."""

    @classmethod
    def of(cls, task: FitTask) -> Self:
        return cls(**{field.name: getattr(task, field.name) for field in fields(task)})

    @cached_property
    def extremes(self) -> Points:
        """The points for a fit of the least maximum error, each weighted by one over the error that it is allowed."""
        x, y = self.data.x, self.data.y
        if self.witnesses is not None:
            x, y = np.hstack([x, self.scaled_x(self.witnesses.x)]), np.append(y, self.scaled_y(self.witnesses.y))
        assert self.allowance
        allowed = self.allowance.at(self.y_origin + self.y_span * y)
        return Points(x, y, allowed.min() / allowed)

    def scaled_x(self, x: Array) -> Array:
        """Return points in the kernels' arrangement: scaled, with one row per input."""
        low, span = self.box[:, 0], self.box[:, 1] - self.box[:, 0]
        scaled = (x - low) / span
        if self.jumps:
            # Rounding must not carry a point from just before a jump onto it.
            limits = np.append(np.nextafter((np.array(self.jumps) - low) / span, -np.inf), np.inf)
            scaled = np.minimum(scaled, limits[np.searchsorted(self.jumps, x, side="right")])
        return np.ascontiguousarray(scaled.T)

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
        # Cut the box into strips and sort each along the last input, so that points of one piece follow each other.
        strips = max(1, int(len(y) ** (1 / len(x)) / 2))
        order = np.argsort(
            2 * strips ** np.arange(len(x) - 1.0) @ np.floor(0.999 * strips * x[:-1]) + x[-1], kind="stable"
        )
        scale = scale / scale.max()
        return Points(x.take(order, axis=1), self.scaled_y(y)[order], scale[order] / np.sqrt((scale**2).sum()))

    @cached_property
    def points(self) -> Points:
        """The points for a least-squares fit: the samples, then the pins."""
        return self.with_pins(self.data)

    def with_pins(self, points: Points, scale: float = _PIN_SCALE) -> Points:
        if self.pins is None:
            return points
        return Points(
            np.hstack([points.x, self.scaled_x(self.pins.x)]),
            np.concatenate([points.y, self.scaled_y(self.pins.y)]),
            np.concatenate([points.scale, np.full(len(self.pins.y), scale)]),
        )

    def thinned(self, count: int, guide: Candidate | None = None) -> Points:
        """Return about `count` points that stand for all, on which starts can be compared cheaply.

        Heavy points are drawn more often, and so are those that `guide` fits badly.
        """
        x, y, scale, _ = self.data
        if len(y) <= count:
            return self.points
        emphasis = scale**2 if guide is None else squared_errors(guide, self.data) + 1e-300
        chance = (emphasis / emphasis.sum() + 1 / len(y)) / 2
        # One point is drawn from each of `count` strata, and then weighs as much as its stratum.
        strata = (np.arange(count) + np.random.default_rng([self.seed, 2]).random(count)) / count
        kept, repeats = np.unique(chance.cumsum()[:-1].searchsorted(strata), return_counts=True)
        scale = scale[kept] * np.sqrt(repeats / (count * chance[kept]))
        return self.with_pins(Points(x.take(kept, axis=1), y[kept], scale))

    @cached_property
    def plenty(self) -> Points:
        """Enough points to bring a fit so close that a few steps on all of them finish it."""
        return self.thinned(20_000)


def _workspace(layout: ParamLayout, x: Array) -> Linearised:
    inputs, count = x.shape
    terms = {PLANES: inputs + 1, DIFFERENCE: 2 * inputs + 2}.get(layout.model, 3 * inputs + 1)
    return Linearised(np.empty(count), np.empty((terms, count), np.uint32), np.empty((terms, count)))


def linearised(candidate: Candidate, x: Array) -> Linearised:
    """Return the candidate's values and derivatives at scaled points."""
    result = _workspace(candidate.layout, x)
    kernels.linearise(candidate.layout, candidate.params, x, result)
    return result


def descend(
    layout: ParamLayout, starts: Array, points: Points, effort: Effort, loss: Loss = SQUARES, keep: int = 1
) -> list[Candidate]:
    """Run Levenberg-Marquardt from each row of `starts`, and return the best `keep` results."""
    params = np.array(starts, ndmin=2, order="C")
    losses = kernels.descend(layout, params, points, loss, effort, _workspace(layout, points.x))
    return [Candidate(layout, params[index], losses[index]) for index in losses.argsort(kind="stable")[:keep]]


def loss_of(candidate: Candidate, points: Points) -> float:
    """Return the weighted root mean square error in scaled units."""
    return descend(candidate.layout, candidate.params, points, Effort(0, 0.0))[0].loss


def squared_errors(candidate: Candidate, points: Points) -> Array:
    return (points.scale * (linearised(candidate, points.x).value - points.y)) ** 2
