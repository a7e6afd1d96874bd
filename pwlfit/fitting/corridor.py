"""The fewest straight links through a corridor, by the greedy method of Imai and Iri.

A corridor lies between two polygonal lines over the same x. Each link is the line that reaches furthest into it. The
stretch of that line from where it last touches one wall to where it hits the other is a window, which every path must
cross, and the next link is the line through the window that reaches furthest. Breakpoints fall anywhere, so the path
is within the corridor at every x, and no continuous path within it has fewer links.
"""

import math
from collections import deque
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pwlfit.exceptions import FitError
from pwlfit.models import Curvature, Lines, checked_axis
from pwlfit.samples import Array, frozen_array

Trend = Literal["rising", "falling"]

# Crossing a wall by less than this fraction of the values nearby is put down to rounding.
_ROUNDING = 1e-13
_HALVINGS = 12


def fewest_links(
    x: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    start: float | None = None,
    end: float | None = None,
    trend: Trend | None = None,
    slopes: tuple[float, float] = (-math.inf, math.inf),
    curvature: Curvature | None = None,
) -> Lines:
    """Return the path of fewest links between two walls. `start` and `end` pin it; the other keywords shape it."""
    knots = checked_axis(x, "x")
    floor, ceiling = frozen_array(lower, "lower").copy(), frozen_array(upper, "upper").copy()
    for index, pin in ((0, start), (-1, end)):
        if pin is not None:
            floor[index], ceiling[index] = max(floor[index], pin), min(ceiling[index], pin)
    low = max(slopes[0], 0.0) if trend == "rising" else slopes[0]
    high = min(slopes[1], 0.0) if trend == "falling" else slopes[1]
    knots, floor, ceiling = _usable_part(knots, floor, ceiling, (low, high), curvature)
    size = np.pad(np.maximum(np.abs(floor), np.abs(ceiling)), 1, mode="edge")
    slack = _ROUNDING * np.maximum.reduce([size[:-2], size[1:-1], size[2:]])
    if (closed := floor > ceiling + slack).any():
        raise FitError(f"no {trend + ' ' if trend else ''}path fits: the corridor is closed at {knots[closed][0]:g}")
    gates = list(map(_Gate, knots.tolist(), np.minimum(floor, ceiling).tolist(), ceiling.tolist()))
    breakpoints, values = np.array(_path(gates, slack.tolist(), (low, high))).T
    # Rounding may leave the ends just outside the walls, or a step just against the trend.
    values[[0, -1]] = values[[0, -1]].clip(floor[[0, -1]], ceiling[[0, -1]])
    if low >= 0:
        values = np.maximum.accumulate(values).clip(max=values[-1])
    if high <= 0:
        values = np.minimum.accumulate(values).clip(min=values[-1])
    return Lines(breakpoints, values + 0.0)


def fewest_segments(
    x: ArrayLike, y: ArrayLike, max_error: float, *, ends: tuple[float, float] | None = None, trend: Trend | None = None
) -> Lines:
    """Return the fewest segments within `max_error` of the polygonal line through (x, y), between its points too.

    They are then moved as close to the line as their number allows. `ends` pins their first and last values.
    """
    line = Lines(checked_axis(x, "x"), frozen_array(y, "y"))
    start, end = ends or (None, None)

    def within(error: float) -> Lines:
        return fewest_links(x, line.values - error, line.values + error, start=start, end=end, trend=trend)

    best = within(max_error)
    corners = _corners(line)
    steps = np.diff(corners.values) * {"rising": 1, "falling": -1, None: 0}[trend]
    if corners.pieces <= best.pieces and steps.min() >= 0 and ends in (None, tuple(corners.values[[0, -1]])):
        return corners
    too_small, enough = 0.0, max_error
    for _ in range(_HALVINGS):
        error = (too_small + enough) / 2
        try:
            closer = within(error)
        except FitError:
            closer = None
        if closer and closer.pieces <= best.pieces:
            best, enough = closer, error
        else:
            too_small = error
    return best


def largest_difference(first: Lines, second: Lines) -> float:
    """Return the largest difference between two polygonal lines over one range, which is at a breakpoint."""
    x = np.union1d(first.breakpoints, second.breakpoints)
    return float(np.abs(first(x) - second(x)).max())


def _corners(line: Lines) -> Lines:
    slopes = np.diff(line.values) / np.diff(line.breakpoints)
    kept = np.concatenate([[True], np.abs(np.diff(slopes)) > 1e-10 * np.abs(slopes[1:]), [True]])
    return Lines(line.breakpoints[kept], line.values[kept])


class _Gate(NamedTuple):
    x: float
    low: float
    high: float


class _Ray(NamedTuple):
    x: float
    y: float
    slope: float

    def at(self, x: float) -> float:
        return self.y + self.slope * (x - self.x)


class _Steepest:
    """The steepest line that passes over some points and under others, which are given from left to right.

    With a `sign` of -1 it works upside down, and so finds the flattest. `line` starts at the point that it last
    passed under, and is None until the slope has a limit.
    """

    def __init__(self, sign: int) -> None:
        self.sign = sign
        self.line: _Ray | None = None
        # The convex hull of the points to pass over, from the one on which the line rests.
        self._hull: deque[tuple[float, float]] = deque()

    def pass_under(self, x: float, y: float) -> None:
        if not self._hull or (self.line and self.sign * (y - self.line.at(x)) >= 0):
            return
        while len(self._hull) > 1 and self._bend(self._hull[0], self._hull[1], (x, y)) <= 0:
            self._hull.popleft()
        self.line = _Ray(x, y, (y - self._hull[0][1]) / (x - self._hull[0][0]))

    def pass_over(self, x: float, y: float) -> None:
        while len(self._hull) > 1 and self._bend(self._hull[-2], self._hull[-1], (x, y)) >= 0:
            self._hull.pop()
        self._hull.append((x, y))

    def _bend(self, a: tuple[float, float], b: tuple[float, float], c: tuple[float, float]) -> float:
        """Positive if the way from a through b to c turns upwards."""
        return self.sign * ((b[0] - a[0]) * (c[1] - b[1]) - (b[1] - a[1]) * (c[0] - b[0]))


class _Beam:
    """The lines that pass through every gate so far, known by the steepest and the flattest."""

    def __init__(self) -> None:
        self.steepest, self.flattest = _Steepest(1), _Steepest(-1)

    def pass_through(self, gate: _Gate) -> None:
        self.steepest.pass_under(gate.x, gate.high)
        self.flattest.pass_under(gate.x, gate.low)
        self.steepest.pass_over(gate.x, gate.low)
        self.flattest.pass_over(gate.x, gate.high)

    def missing(self, gate: _Gate, slack: float) -> tuple[_Ray, int] | None:
        """If every line misses a gate: the one that comes nearest, and 1 if the path must turn up or -1 if down."""
        if (line := self.steepest.line) and gate.low > line.at(gate.x) + slack + _ROUNDING * abs(line.y):
            return line, 1
        if (line := self.flattest.line) and gate.high < line.at(gate.x) - slack - _ROUNDING * abs(line.y):
            return line, -1
        return None

    def middle(self, slopes: tuple[float, float]) -> _Ray:
        steep, flat = self.steepest.line, self.flattest.line
        assert steep and flat
        share, mean = 0.5, (steep.slope + flat.slope) / 2
        if (allowed := min(max(mean, slopes[0]), slopes[1])) != mean and steep.slope > flat.slope:
            share = min(max((allowed - flat.slope) / (steep.slope - flat.slope), 0.0), 1.0)
        y = share * steep.y + (1 - share) * flat.at(steep.x)
        return _Ray(steep.x, y, share * steep.slope + (1 - share) * flat.slope)


def _path(gates: list[_Gate], slack: list[float], slopes: tuple[float, float]) -> list[tuple[float, float]]:
    """Return the corners of the path."""
    links: list[_Ray] = []
    window_ends: list[float] = []
    beam = _Beam()
    for index, gate in enumerate(gates):
        if missed := beam.missing(gate, slack[index]):
            link, turn = missed
            hit = _hit(link, turn, gates[index - 1], gate)
            links.append(link)
            window_ends.append(hit.x)
            beam = _beam_through_window(gates, index, link, turn, hit)
        beam.pass_through(gate)
    links.append(beam.middle(slopes))
    corners = [(gates[0].x, links[0].at(gates[0].x))]
    for link, following, last in zip(links, links[1:], window_ends, strict=False):
        closing = following.slope - link.slope
        x = min(max(last - (following.at(last) - link.at(last)) / closing, link.x), last) if closing else last
        if x > corners[-1][0]:
            corners.append((x, min(link, following, key=lambda line: abs(line.slope)).at(x)))
    return [*corners, (gates[-1].x, links[-1].at(gates[-1].x))]


def _hit(link: _Ray, turn: int, before: _Gate, after: _Gate) -> _Gate:
    """Return the gate at which a link hits the wall, between one that it passes and one that it misses."""
    clear, missed = (turn * (link.at(gate.x) - (gate.low if turn > 0 else gate.high)) for gate in (before, after))
    share = max(clear, 0.0) / (max(clear, 0.0) - missed)
    x = min(before.x + share * (after.x - before.x), math.nextafter(after.x, -math.inf))
    share = (x - before.x) / (after.x - before.x)
    return _Gate(x, before.low + share * (after.low - before.low), before.high + share * (after.high - before.high))


def _beam_through_window(gates: list[_Gate], missed: int, link: _Ray, turn: int, hit: _Gate) -> _Beam:
    """Start the next link's beam. Before `hit` only the wall that `link` touched confines it; from there both do."""
    beam, first = _Beam(), missed
    while first and gates[first - 1].x > link.x:
        first -= 1
    wall = [(link.x, link.y), *((gate.x, gate.high if turn > 0 else gate.low) for gate in gates[first:missed])]
    for x, y in wall:
        if x < hit.x:
            (beam.flattest if turn > 0 else beam.steepest).pass_over(x, y)
    beam.pass_through(hit)
    return beam


def _usable_part(
    x: Array, floor: Array, ceiling: Array, slopes: tuple[float, float], curvature: Curvature | None
) -> tuple[Array, Array, Array]:
    """Narrow a corridor to the part that paths of this shape can use. Returns the positions, floor and ceiling.

    The walls then have that shape themselves, and so do the links that touch both.
    """
    low, high = slopes
    if low > -math.inf:
        x, floor, ceiling = _no_flatter(x, floor, ceiling, low)
    if high < math.inf:
        x, top, bottom = _no_flatter(x, -ceiling, -floor, -high)
        floor, ceiling = -bottom, -top
    if curvature == "convex":
        ceiling = _convex_hull(x, ceiling)
    elif curvature == "concave":
        floor = -_convex_hull(x, -floor)
    return x, floor, ceiling


def _no_flatter(x: Array, floor: Array, ceiling: Array, slope: float) -> tuple[Array, Array, Array]:
    """Narrow the walls for a least slope: with a line of that slope taken off, the path may never fall."""
    floor_x, lowest = _running_maximum(x, floor - slope * (x - x[0]))
    mirrored_x, mirrored = _running_maximum(-x[::-1], (slope * (x - x[0]) - ceiling)[::-1])
    knots = np.union1d(floor_x, -mirrored_x)
    line = slope * (knots - x[0])
    return knots, np.interp(knots, floor_x, lowest) + line, line - np.interp(-knots, mirrored_x, mirrored)


def _running_maximum(x: Array, y: Array) -> tuple[Array, Array]:
    """Return the highest value so far of a polygonal line, with a corner wherever the line regains it."""
    highest = np.maximum.accumulate(y)
    i = np.flatnonzero((y[:-1] < highest[:-1]) & (highest[:-1] < y[1:]))
    regained = x[i] + (x[i + 1] - x[i]) * (highest[i] - y[i]) / (y[i + 1] - y[i])
    inside = (x[i] < regained) & (regained < x[i + 1])
    return np.insert(x, i[inside] + 1, regained[inside]), np.insert(highest, i[inside] + 1, highest[i[inside]])


def _convex_hull(x: Array, y: Array) -> Array:
    """Return the highest convex line that lies under the points."""
    hull: list[tuple[float, float]] = []
    for px, py in zip(x.tolist(), y.tolist(), strict=True):
        while len(hull) > 1:
            (ax, ay), (bx, by) = hull[-2:]
            if (by - ay) * (px - bx) < (py - by) * (bx - ax):
                break
            hull.pop()
        hull.append((px, py))
    return np.interp(x, *np.array(hull).T)
