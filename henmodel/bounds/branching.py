"""Best-first branch and bound over concave terms, on one warm-started LP.

A MILP solver branches on whichever binary is fractional. This branches where the relaxation understates the true
cost the most. It needs no binaries for segments, and so can afford many of them.
"""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from henmodel.approximations.functions import Array, Indices
from henmodel.bounds.safe_lp import NOTHING_KNOWN, SafeLp, Vertex
from henmodel.lp import CompiledModel

Mask = NDArray[np.bool_]

_TOLERANCE = 1e-6
# A shortfall below this fraction of the bound is not worth a branch.
_NEGLIGIBLE = 1e-5
# How many of the most promising splits are tried at a node.
_TRIALS = 3
# A term is split at this part of its position: the relaxation's cheapest escape is to shrink it.
_SPLIT_AT = 0.5


@dataclass(frozen=True)
class Relaxation:
    """A model with concave terms, each a row of `weights` (columns of the model) on its `knots`.

    A term's weights add up to its binary `switch` column, and a network uses two neighbouring ones at most.
    `shortfall(x)` estimates by how much a point understates each term's cost, in two parts: what deciding the switch
    would add, and what narrowing the weights would. It steers the branching, and has no say in the bound.
    """

    name: str
    compiled: CompiledModel
    weights: Indices
    switch: Indices
    knots: Array
    shortfall: Callable[[Array], tuple[Array, Array]]


class _Region(NamedTuple):
    """The segments of each term that are still open, and the bounds of the binaries, switches first."""

    segments: Mask
    low: Mask
    high: Mask


class _Candidates(NamedTuple):
    """An index counts through the binaries and then the terms, which are split at `knot`."""

    index_: Indices
    knot: Indices
    shortfall: Array


_Children = list[tuple[_Region, Vertex]]


class Tree:
    """`bound` holds at every moment and only rises. `on_leaf` gets each point that leaves nothing to branch on."""

    def __init__(self, relaxation: Relaxation, on_leaf: Callable[[Array], object] | None = None) -> None:
        self._relaxation, self._on_leaf = relaxation, on_leaf
        compiled = relaxation.compiled
        others = np.setdiff1d(np.flatnonzero(compiled.integer), relaxation.switch)
        self._binaries = np.concatenate([relaxation.switch, others])
        self._lp, self._columns = SafeLp(compiled), np.concatenate([relaxation.weights.ravel(), self._binaries])
        self._order = itertools.count()
        self._open: list[tuple[float, int, _Region, Any, _Candidates]] = []
        # The lowest bound of any region that has been set aside.
        self._closed = math.inf
        # For each candidate: what its two children have gained per unit of shortfall, added up, and how often.
        self._gains = np.zeros((len(self._binaries) + len(relaxation.switch), 2))
        self._trials = np.zeros(len(self._gains))
        segments = np.ones(relaxation.weights[:, 1:].shape, dtype=bool)
        root = _Region(segments, compiled.lower[self._binaries] > 0, compiled.upper[self._binaries] > 0)
        self._add(root, self._solve(root, NOTHING_KNOWN), math.inf)

    @property
    def bound(self) -> float:
        return min(self._closed, self._open[0][0]) if self._open else self._closed

    @property
    def finished(self) -> bool:
        return not self._open or self._closed <= self._open[0][0]

    @property
    def open_nodes(self) -> int:
        return len(self._open)

    def step(self, cutoff: float = math.inf) -> None:
        """Split the region with the lowest bound. Whatever costs `cutoff` or more is set aside.

        It then counts at its own bound and not at the cut-off, which would hide a bound that is too high.
        """
        bound, _, region, basis, candidates = heapq.heappop(self._open)
        if bound >= cutoff:
            self._closed = min(self._closed, bound)
        else:
            for child, vertex in self._best_split(region, Vertex(bound, basis=basis), candidates, cutoff):
                self._add(child, vertex, cutoff)

    def _best_split(self, region: _Region, parent: Vertex, candidates: _Candidates, cutoff: float) -> _Children:
        """Try the splits that earlier gains promise most from, and keep the one whose weaker child gains most."""
        index, knot, shortfall = candidates
        scale = max(abs(parent.bound), shortfall.max())
        least, most = _TOLERANCE * scale, min(cutoff - parent.bound, scale)
        usual = (self._gains.sum(axis=0) + 1e-3) / (self._trials.sum() + 1e-3)
        rate = (self._gains[index] + 0.1 * usual) / (self._trials[index, None] + 0.1)
        expected = np.clip(rate * shortfall[:, None], least, most).prod(axis=1)
        best: tuple[float, _Children] = (-math.inf, [])
        for choice in np.argsort(-expected)[:_TRIALS]:
            halves = self._split(region, index[choice], knot[choice])
            children = [(half, self._solve(half, parent)) for half in halves]
            gains = np.clip([vertex.bound - parent.bound for _, vertex in children], 0, most)
            self._gains[index[choice]] += gains / shortfall[choice]
            self._trials[index[choice]] += 1
            if any(vertex.bound >= cutoff for _, vertex in children):
                return children
            best = max(best, (gains.min() + 0.2 * gains.max(), children), key=lambda trial: trial[0])
        return best[1]

    def _split(self, region: _Region, index: int, knot: int) -> tuple[_Region, _Region]:
        left, right = (_Region(*(part.copy() for part in region)) for _ in range(2))
        if index < len(self._binaries):
            left.high[index], right.low[index] = False, True
        else:
            term = index - len(self._binaries)
            left.segments[term, knot:], right.segments[term, :knot], right.low[term] = False, False, True
        return left, right

    def _solve(self, region: _Region, parent: Vertex) -> Vertex:
        most = np.zeros(self._relaxation.weights.shape)
        most[:, 1:][region.segments] = most[:, :-1][region.segments] = 1
        lower = np.concatenate([np.zeros(most.size), region.low], dtype=float)
        upper = np.concatenate([most.ravel(), region.high], dtype=float)
        return self._lp.solve_part(self._columns, lower, upper, parent)

    def _add(self, region: _Region, vertex: Vertex, cutoff: float) -> None:
        if vertex.x is not None and vertex.bound < cutoff:
            candidates = self._candidates(vertex.x, abs(vertex.bound))
            if len(candidates.index_):
                node = (
                    vertex.bound,
                    next(self._order),
                    self._narrowed(region, vertex, cutoff),
                    vertex.basis,
                    candidates,
                )
                heapq.heappush(self._open, node)
                return
            if self._on_leaf:
                self._on_leaf(vertex.x)
        self._closed = min(self._closed, vertex.bound)

    def _narrowed(self, region: _Region, vertex: Vertex, cutoff: float) -> _Region:
        """Close the segments, and settle the binaries, whose reduced costs alone would pass the cut-off."""
        assert vertex.reduced_costs is not None
        room, free = cutoff - vertex.bound, region.high & ~region.low
        by_knot, by_binary = vertex.reduced_costs[self._relaxation.weights], vertex.reduced_costs[self._binaries]
        by_segment = np.minimum(by_knot[:, 1:], by_knot[:, :-1])
        rises = np.concatenate([by_segment[region.segments], np.abs(by_binary[free])])
        self._closed = min(self._closed, vertex.bound + rises[rises > room].min(initial=math.inf))
        return _Region(
            region.segments & (by_segment <= room),
            region.low | free & (by_binary < -room),
            region.high & ~(free & (by_binary > room)),
        )

    def _candidates(self, x: Array, scale: float) -> _Candidates:
        relaxation, terms = self._relaxation, len(self._relaxation.switch)
        weights, binaries = x[relaxation.weights], x[self._binaries]
        by_switch, by_weights = relaxation.shortfall(x)
        undecided = np.minimum(binaries, 1 - binaries)
        by_binary = np.concatenate([by_switch, 0.01 * scale * undecided[terms:]]) * (undecided > _TOLERANCE)
        used = weights > _TOLERANCE
        # A switch that is partly off is as good as weight on the first knot.
        first = np.where(binaries[:terms] < 1 - _TOLERANCE, 0, used.argmax(axis=1))
        last = used.shape[1] - 1 - used[:, ::-1].argmax(axis=1)
        shortfall = np.concatenate([by_binary, by_weights * (used.any(axis=1) & (last - first > 1))])
        position = (weights * relaxation.knots).sum(axis=1, keepdims=True)
        nearest = np.abs(relaxation.knots - _SPLIT_AT * position).argmin(axis=1)
        knot = np.concatenate([np.zeros(len(binaries), dtype=np.intp), np.clip(nearest, first + 1, last - 1)])
        index = np.flatnonzero(shortfall > _NEGLIGIBLE * scale)
        return _Candidates(index, knot[index], shortfall[index])
