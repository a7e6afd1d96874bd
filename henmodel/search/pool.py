"""Every independent part met so far, polished once, and the cheapest network that can be built from them."""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import csc_array, vstack

from henmodel.network.costs import raised
from henmodel.network.design import Design
from henmodel.plant.equipment import Unit
from henmodel.plant.problem import Problem
from henmodel.search.polish import polish_part
from henmodel.search.structure import resources, signature, tied_by

# A polish seldom saves more than this after annealing, so dearer parts are not worth one.
POLISH_MARGIN = 0.004
MOST_PARTS = 20_000
COLUMNS_PER_STREAM = 5
_COUNTED: dict[str, Callable[[Unit], bool]] = {
    "max_units": lambda unit: True,
    "max_changes": lambda unit: unit.buys_area or bool(unit.repiped),
}


class Part(NamedTuple):
    """One that is not exact is a little over a limit, and its cost holds the price of that."""

    design: Design
    cost: float
    is_exact: bool = True


class _Rivals(NamedTuple):
    """Parts compete if they use the same resources, and as much of each number that the case limits."""

    served: frozenset[int]
    counts: tuple[int, ...]


class _Priced(NamedTuple):
    """The linear relaxation of choosing parts. Its figures are multiples of `unit`, bar the `prices`."""

    kinds: list[_Rivals]
    serves: csc_array
    scaled: np.ndarray
    reduced: np.ndarray
    prices: np.ndarray
    value: float
    unit: float


class Pool:
    def __init__(self, problem: Problem, hurry: Callable[[], bool]) -> None:
        self._problem, self._hurry = problem, hurry
        self._polished: dict[Hashable, Part] = {}
        self._cheapest: dict[_Rivals, Part] = {}
        self._rows = {name: row for row, name in enumerate(resources(problem))}
        self._limits = {key: most for key in _COUNTED if (most := getattr(problem.case, key)) is not None}
        self._most = np.array([1.0] * len(self._rows) + list(self._limits.values()))
        needed = [one for one in problem.carriers.values() if not one.is_optional]
        needed += [one for ends in problem.required for one in problem.pairs[ends][:2] if not one.is_utility]
        self._needed = np.zeros(len(self._most), bool)
        self._needed[[self._rows[one.name] for one in needed]] = True
        self._priced: _Priced | None = None

    def __len__(self) -> int:
        return len(self._cheapest)

    @property
    def worth(self) -> np.ndarray | None:
        """Of each carrier, when last priced."""
        return self._priced.prices if self._priced else None

    @property
    def costs(self) -> dict[frozenset[int], float]:
        return {kind.served: part.cost for kind, part in self._cheapest.items()}

    def improve(self, part: Part, promising: bool) -> Part:
        """Record a part and return its best known form. It is polished if promising, or near its rival."""
        key, kind = signature(self._problem, part.design), self._kind(part.design)
        known, rival = self._polished.get(key), self._cheapest.get(kind)
        if known and known.cost <= raised(part.cost, 1e-7):
            return known
        near_rival = rival is not None and part.cost < raised(rival.cost, POLISH_MARGIN)
        if promising or (rival and near_rival and (rival.cost < part.cost or not part.is_exact)):
            polished = polish_part(self._problem, part.design, self._hurry)
            if polished and (polished[1] < part.cost or not part.is_exact):
                part = Part(*polished)
            if part.is_exact:
                _store(self._polished, key, part)
            kind = self._kind(part.design)
        if part.is_exact and (kind not in self._cheapest or part.cost < self._cheapest[kind].cost):
            _store(self._cheapest, kind, part)
        return part

    def price(self, to_beat: float, *, quickly: bool = False) -> None:
        """Find what each stream is worth. A part's reduced cost is what it costs above the worth of its streams.

        `quickly` leaves out the parts that were far too dear at the last prices.
        """
        earlier, self._priced, needed = self._priced, None, self._needed
        if not any(kind.served for kind in self._cheapest):
            return
        kinds = list(self._cheapest)
        rows = [stream for kind in kinds for stream in kind.served]
        columns = np.repeat(np.arange(len(kinds)), [len(kind.served) for kind in kinds])
        serves = csc_array((np.ones(len(rows)), (rows, columns)), shape=(len(self._rows), len(kinds)))
        if self._limits:
            serves = vstack([serves, csc_array(np.array([kind.counts for kind in kinds], float).T)], format="csc")
        costs = np.array([part.cost for part in self._cheapest.values()])
        if (unit := (abs(to_beat) - 2 * min(costs.min(), 0)) / 1000) == 0:
            return
        # Parts far dearer than the whole would only spoil the scaling.
        costs = np.minimum(costs / unit, 2000 - costs[costs < 0].sum() / unit)
        used = np.arange(len(kinds))
        if quickly and earlier and len(kinds) > (few := 2 * COLUMNS_PER_STREAM * len(needed)):
            reduced = costs - earlier.prices / unit @ serves
            used = np.flatnonzero(reduced <= max(np.partition(reduced, few)[few], 1e-4))
        table = serves[:, used]
        limits = table[~needed], self._most[~needed], table[needed], np.ones(needed.sum())
        if (relaxed := linprog(costs[used], *limits, options={"presolve": False})).success:
            prices = np.zeros(len(needed))
            prices[needed], prices[~needed] = relaxed.eqlin.marginals, relaxed.ineqlin.marginals
            self._priced = _Priced(kinds, serves, costs, costs - prices @ serves, prices * unit, relaxed.fun, unit)

    def is_attractive(self, part: Part) -> bool:
        """Whether a polish could make it the cheapest for its streams, and take its reduced cost to zero."""
        kind, hope = self._kind(part.design), raised(part.cost, -POLISH_MARGIN)
        if self._priced is None or (kind in self._cheapest and self._cheapest[kind].cost < hope):
            return False
        return hope < self._priced.prices[list(kind.served)].sum()

    def sample(self, random: np.random.Generator, streams: int, softness: float) -> list[Part]:
        """Parts with no stream in common, about so many in all. A reduced cost of `softness` is e times less likely."""
        assert self._priced is not None
        scores = self._priced.reduced * self._priced.unit / softness - random.gumbel(size=len(self._priced.reduced))
        parts: list[Part] = []
        taken: set[int] = set()
        for column in np.argsort(scores)[: 20 * len(self._rows)].tolist():
            kind = self._priced.kinds[column]
            if kind.served and taken.isdisjoint(kind.served) and kind in self._cheapest:
                parts.append(self._cheapest[kind])
                taken |= kind.served
                if len(taken) >= streams and len(parts) > 1:
                    break
        return parts

    def recombine(self, to_beat: float, incumbent: Sequence[Design] = ()) -> list[Part] | None:
        """Choose parts that serve each stream once, use each other resource once at most, and keep the case's counts.

        The parts of the `incumbent` are always on offer, so that a change to a few streams can be completed.
        """
        self.price(to_beat)
        if (priced := self._priced) is None or priced.value > (goal := to_beat / priced.unit) - 1e-3:
            return None
        # A part whose reduced cost exceeds the room for improvement is in no better network.
        count = min(COLUMNS_PER_STREAM * len(self._rows), (priced.reduced <= goal - priced.value).sum())
        kept = np.argsort(priced.reduced, kind="stable")[:count]
        own = {self._kind(design) for design in incumbent}
        kept = np.union1d(kept, np.flatnonzero([kind in own or len(kind.served) == 1 for kind in priced.kinds]))
        chosen = milp(
            priced.scaled[kept],
            integrality=np.ones(len(kept)),
            bounds=Bounds(0, 1),
            constraints=LinearConstraint(priced.serves[:, kept], self._needed.astype(float), self._most),
            options={"node_limit": 50, "mip_rel_gap": 1e-6},
        )
        if chosen.x is None or chosen.fun > goal - 1e-3:
            return None
        return [self._cheapest[priced.kinds[column]] for column in kept[chosen.x > 0.5]]

    def _kind(self, design: Design) -> _Rivals:
        served = frozenset(self._rows[name] for unit in design.units for name in tied_by(self._problem, unit))
        return _Rivals(served, tuple(sum(map(_COUNTED[key], design.units)) for key in self._limits))


def _store(parts: dict, key: Hashable, part: Part) -> None:
    """Keep memory bounded on long runs: the entry that has gone longest without improving makes way."""
    parts.pop(key, None)
    parts[key] = part
    if len(parts) > MOST_PARTS:
        del parts[next(iter(parts))]
