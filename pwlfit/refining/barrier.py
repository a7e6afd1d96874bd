"""The function that a one-sided fit may not cross, and how far planes would cross it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np

from pwlfit.fitting.proof import proven_crossings
from pwlfit.models import Fit
from pwlfit.samples import Array, Samples, Target

_RANDOM_STARTS, _MOST_STEPS, _LEAST_STEP = 32, 80, 1e-9
# What a search may have missed, as a part of what it found.
_DOUBT = 1e-3


@dataclass(frozen=True, eq=False)
class Barrier:
    """`side` is 1 if fits must stay over the function, and -1 if under. `known` are values to search from."""

    target: Target
    side: int
    known: Samples

    @cached_property
    def size(self) -> float:
        """The largest value, beside which rounding is judged."""
        return float(np.abs(self.known.y).max())

    @property
    def stated_bend(self) -> int:
        """1 if the function is stated to be convex, -1 if concave, and else 0."""
        low, high = self.target.bends or (-1, 1)
        return 1 if low >= 0 else -1 if high <= 0 else 0

    def gap(self, fit: Fit, x: Array) -> Array:
        """Return the fit's error at points of shape (..., inputs). It is negative on the wrong side."""
        return self.side * (fit(*np.moveaxis(x, -1, 0)) - self.target(x))

    def gap_on(self, fit: Fit, samples: Samples) -> Array:
        return self.side * (fit(*samples.x.T) - samples.y)

    def crossings(self, simplices: Array, planes: Array, slack: Array) -> Array:
        """Return how far each plane must move to be on its side in its simplex. A proof may add up to `slack`."""
        if self.target.bends:
            return proven_crossings(self.target, simplices, planes, self.side, slack, self.size)
        found = self._climb(simplices, planes, self._starts(simplices, planes))
        return found + _DOUBT * np.abs(found)

    def _starts(self, simplices: Array, planes: Array) -> Array:
        """Return the worst known point of each simplex, as weights on its corners. Without one, take the centre."""
        order = self.known.x[:, 0].argsort()
        x, y = self.known.x[order], self.known.y[order]
        first = np.searchsorted(x[:, 0], simplices[..., 0].min(axis=1))
        last = np.searchsorted(x[:, 0], simplices[..., 0].max(axis=1), side="right")
        inverses = np.linalg.inv(simplices[:, 1:] - simplices[:, :1])
        starts = np.full(simplices.shape[:2], 1 / simplices.shape[1])
        for index, strip in enumerate(map(slice, first, last)):
            shares = inverses[index].T @ (x[strip] - simplices[index, 0]).T
            inside = np.flatnonzero((shares.min(axis=0) >= 0) & (shares.sum(axis=0) <= 1))
            if len(inside):
                worst = inside[(self.side * (y[strip][inside] - x[strip][inside] @ planes[index, 1:])).argmax()]
                starts[index] = 1 - shares[:, worst].sum(), *shares[:, worst]
        return starts

    def _climb(self, simplices: Array, planes: Array, starts: Array) -> Array:
        """Find each simplex's largest crossing by a pattern search, which shifts weight between its corners."""

        def best_of(rows: np.ndarray, trials: Array) -> tuple[Array, Array]:
            x = (trials @ simplices[rows]).clip(*self.target.box.T)
            crossing = self.side * (self.target(x) - planes[rows, :1] - (x @ planes[rows, 1:, None])[..., 0])
            return trials[np.arange(len(rows)), crossing.argmax(axis=1)], crossing.max(axis=1)

        count, corners = starts.shape
        unit = np.eye(corners)
        ways = np.array([gains - loses for gains, loses in permutations(unit, 2)])
        spread = np.vstack([unit, np.abs(ways) / 2, np.random.default_rng(0).dirichlet(unit.sum(0), _RANDOM_STARTS)])
        trials = np.concatenate([starts[:, None], np.broadcast_to(spread, (count, *spread.shape))], axis=1)
        (weights, found), step = best_of(np.arange(count), trials), np.full(count, 0.1)
        for _ in range(_MOST_STEPS):
            if not len(rows := np.flatnonzero(step > _LEAST_STEP)):
                break
            trials = (weights[rows, None] + step[rows, None, None] * ways).clip(min=0)
            moved, crossing = best_of(rows, trials / trials.sum(axis=2, keepdims=True))
            gained = crossing > found[rows]
            weights[rows[gained]], found[rows[gained]] = moved[gained], crossing[gained]
            step[rows[~gained]] /= 3
        return found
