"""Every independent part met so far, polished once, and the cheapest network that can be built from them."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import csc_array

from henmodel.core.network import Draft
from henmodel.core.superstructure import Superstructure
from henmodel.search.polish import polish_part
from henmodel.search.structure import signature

# A polish seldom saves more than this after annealing, so dearer parts are not worth one.
POLISH_MARGIN = 0.004
MOST_PARTS = 20_000
MOST_COLUMNS = 1_500


class Part(NamedTuple):
    draft: Draft
    cost: float


class Pool:
    def __init__(self, superstructure: Superstructure, hurry: Callable[[], bool]) -> None:
        self._superstructure, self._hurry = superstructure, hurry
        self._polished: dict[Hashable, Part] = {}
        self._cheapest: dict[frozenset[int], Part] = {}
        case = superstructure.case
        self._streams, self._first_cold = case.hot_side + case.cold_side, len(case.hot_side)

    def improve(self, part: Part, promising: bool) -> Part:
        """Record a part and return its best known form. It is polished if promising, or near its rival."""
        key, served = signature(self._superstructure.case, part.draft), self._served(part.draft)
        known, rival = self._polished.get(key), self._cheapest.get(served)
        if known and known.cost <= part.cost * (1 + 1e-7):
            return known
        near_rival = rival is not None and rival.cost < part.cost < rival.cost * (1 + POLISH_MARGIN)
        if promising or near_rival:
            polished = polish_part(self._superstructure, part.draft, self._hurry)
            if polished and polished[1] < part.cost:
                part = Part(*polished)
            _store(self._polished, key, part)
            served = self._served(part.draft)
        if served not in self._cheapest or part.cost < self._cheapest[served].cost:
            _store(self._cheapest, served, part)
        return part

    def recombine(self, to_beat: float) -> list[Part] | None:
        """Choose parts that serve each process stream once and each utility stream at most once."""
        if not (parts := list(self._cheapest.values())):
            return None
        rows = [stream for served in self._cheapest for stream in served]
        columns = np.repeat(np.arange(len(parts)), [len(served) for served in self._cheapest])
        serves = csc_array((np.ones(len(rows)), (rows, columns)), shape=(len(self._streams), len(parts)))
        needed = np.array([not stream.is_utility for stream in self._streams])
        costs = 1000 * np.minimum(np.array([part.cost for part in parts]) / to_beat, 2)
        relaxed = linprog(costs, serves[~needed], np.ones((~needed).sum()), serves[needed], np.ones(needed.sum()))
        if not relaxed.success or relaxed.fun > 1000 * (1 - 1e-6):
            return None
        # A part whose reduced cost exceeds the room for improvement is in no better network.
        reduced = relaxed.lower.marginals
        kept = np.argsort(reduced, kind="stable")[: min(MOST_COLUMNS, (reduced <= 1000 - relaxed.fun).sum())]
        chosen = milp(
            costs[kept],
            integrality=np.ones(len(kept)),
            bounds=Bounds(0, 1),
            constraints=LinearConstraint(serves[:, kept], needed.astype(float), 1),
            options={"node_limit": 50, "mip_rel_gap": 1e-6},
        )
        if chosen.x is None or chosen.fun > 1000 * (1 - 1e-6):
            return None
        return [parts[column] for column in kept[chosen.x > 0.5]]

    def _served(self, draft: Draft) -> frozenset[int]:
        ends = {end for match in draft.matches for end in (match.hot, self._first_cold + match.cold)}
        return frozenset(end for end in ends if not self._streams[end].is_conventional)


def _store(parts: dict, key: Hashable, part: Part) -> None:
    """Keep memory bounded on long runs: the entry that has gone longest without improving makes way."""
    parts.pop(key, None)
    parts[key] = part
    if len(parts) > MOST_PARTS:
        del parts[next(iter(parts))]
