"""The corridor around a function or data in which lines must stay, at any multiple of the allowed error."""

import math

import numpy as np

from pwlfit.exceptions import FitError
from pwlfit.fitting.corridor import fewest_links
from pwlfit.fitting.jumps import stretches
from pwlfit.fitting.task import FitTask
from pwlfit.models import Curvature, Lines
from pwlfit.samples import Array, refined

# A function's polygonal line keeps within this part of the allowed error.
CHORD_ERROR = 2e-3
_POINTS_PER_SEGMENT, _FIRST_POINTS = 120, 1500
# Data limits a fit only at its points. Walls that bulge by this many times the steepest slope leave it free between.
FREE_BULGE = 4.0


class Tube:
    """Holds the points along which the walls run. With a `bulge`, the walls swing outwards between data points."""

    def __init__(self, task: FitTask, curvature: Curvature | None) -> None:
        assert task.allowance
        self.task, self.allowance, self.curvature, self.bulge = task, task.allowance, curvature, 0.0
        order = task.samples.x[:, 0].argsort(kind="stable")
        self.x, self.y = task.samples.x[order, 0], task.samples.y[order]
        # Of many data points, a few are used at first, and more wherever a path misses some.
        self._used = np.ones(len(self.x), bool) if task.target else self._first_points()
        self._probes = np.union1d(self.x, task.box[0])
        if task.pins is not None:
            self._probes = np.append(self._probes, self._around(task.pins.x[:, 0], np.ptp(task.box) / 10))

    def _first_points(self) -> np.ndarray:
        used = np.arange(len(self.x)) % (1 + len(self.x) // _FIRST_POINTS) == 0
        for _, _, inside in stretches(self.task, self.x):
            used[np.flatnonzero(inside)[[0, -1]]] = True
        return used

    def _around(self, places: Array, reach: float | Array) -> Array:
        offsets = 4.0 ** -np.arange(2, 11)
        added = places[:, None] + np.reshape(reach, (-1, 1)) * np.concatenate([[0], offsets, -offsets])
        return added.ravel().clip(*self.task.box[0])

    def follow(self, scale: float, segments: int) -> None:
        """Sample a function closely enough for a path of this error, and of so many segments at most."""
        if target := self.task.target:
            most = len(self._probes) + _POINTS_PER_SEGMENT * segments
            x, y = refined(target, self._probes, lambda y: CHORD_ERROR * scale * self.allowance.at(y), most)
            self.x, self.y = x[~np.isnan(y)], y[~np.isnan(y)]
            self._used = np.ones(len(self.x), bool)

    def probe(self, path: Lines, places: Array) -> None:
        """Sample a function more closely around the corners of a path and some further places, from now on."""
        places = np.append(places, path.breakpoints)
        widths = np.diff(path.breakpoints)[np.searchsorted(path.breakpoints[1:-1], places, side="right")]
        self._probes = np.append(self._probes, self._around(places, widths))

    def path(self, scale: float) -> Lines | None:
        """Return the fewest segments within `scale` times the allowance, or None if the corridor is closed."""
        allowed, side = scale * self.allowance.at(self.y), self.task.true_side
        lower, upper = self.y - allowed * (side <= 0), self.y + allowed * (side >= 0)
        while path := self._through(self.x[self._used], lower[self._used], upper[self._used]):
            if self._used.all():
                break
            fitted = path(self.x)
            missed = np.where(self._used, 0.0, np.maximum(lower - fitted, fitted - upper) - 1e-13 * np.abs(self.y))
            if missed.max() <= 0:
                break
            for block in np.array_split(np.arange(len(missed)), min(len(missed), 300)):
                self._used[block[missed[block].argmax()]] |= missed[block].max() > 0
        return path

    def _through(self, x: Array, lower: Array, upper: Array) -> Lines | None:
        task, parts = self.task, list[Lines]()
        if task.pins is not None:
            x = np.append(x, task.pins.x)
            lower, upper = np.append(lower, task.pins.y), np.append(upper, task.pins.y)
        order = x.argsort(kind="stable")
        x, starts = np.unique(x[order], return_index=True)
        lower, upper = np.maximum.reduceat(lower[order], starts), np.minimum.reduceat(upper[order], starts)
        if task.jumps and task.trend > 0:
            upper = np.minimum.accumulate(upper[::-1])[::-1]
        elif task.jumps and task.trend < 0:
            lower = np.maximum.accumulate(lower[::-1])[::-1]
        slopes = (-math.inf, math.inf) if task.slopes is None else tuple(task.slopes[0])
        for low, high, inside in stretches(task, x):
            knots, floor, ceiling = self._bulging(x[inside], lower[inside], upper[inside])
            if parts and task.trend:
                # The jump must follow the trend, also where this stretch starts before its first point.
                last = parts[-1].values[-1]
                if knots[0] > low:
                    knots = np.append(low, knots)
                    floor, ceiling = np.append(min(last, floor[0]), floor), np.append(max(last, ceiling[0]), ceiling)
                if task.trend > 0:
                    floor[0] = max(floor[0], last)
                else:
                    ceiling[0] = min(ceiling[0], last)
            try:
                part = fewest_links(knots, floor, ceiling, slopes=slopes, curvature=self.curvature)
            except FitError:
                return None
            values = part.values.copy()
            values[[0, -1]] = part([low, high])
            parts.append(Lines(np.array([low, *part.breakpoints[1:-1], high]), values))
        return Lines(*(np.concatenate([getattr(part, name) for part in parts]) for name in ("breakpoints", "values")))

    def _bulging(self, x: Array, lower: Array, upper: Array) -> tuple[Array, Array, Array]:
        if not self.bulge:
            return x, lower, upper
        gaps, middles = np.diff(x), (x[:-1] + x[1:]) / 2
        steepest = (np.maximum(upper[1:] - lower[:-1], upper[:-1] - lower[1:]) / gaps).max()
        room = np.minimum(self.bulge * steepest * gaps, 1e3 * (upper.max() - lower.min()))
        after = np.flatnonzero((x[:-1] < middles) & (middles < x[1:]))
        floor, ceiling = (lower[:-1] + lower[1:]) / 2 - room, (upper[:-1] + upper[1:]) / 2 + room
        return (
            np.insert(x, after + 1, middles[after]),
            np.insert(lower, after + 1, floor[after]),
            np.insert(upper, after + 1, ceiling[after]),
        )
