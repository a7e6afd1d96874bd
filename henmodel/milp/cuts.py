"""What the proven bound knows, as rows of the tight formulation."""

from collections.abc import Mapping
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from henmodel.approximations.functions import Array
from henmodel.milp.constraints import Rows, Variables
from henmodel.milp.index import Index
from henmodel.plant.equipment import Slot


class Guidance(NamedTuple):
    """A network worth finding keeps each slot's `loads`, the least and the most.

    It then costs at least `worth` plus its slots' `reduced_costs`, which are given at the root curve's breakpoints.
    """

    worth: float
    reduced_costs: Mapping[Slot, Array]
    loads: Mapping[Slot, tuple[float, float]]

    @property
    def open_slots(self) -> set[Slot]:
        return {slot for slot, (_, most) in self.loads.items() if most > 0}


def price_cut(weight: cp.Variable, cost: cp.Expression, index: Index, guidance: Guidance) -> Rows:
    reduced_costs = np.concatenate([guidance.reduced_costs[slot] for slot in index.slots])
    size = max(abs(guidance.worth), np.abs(reduced_costs).max()) / 1e3 or 1.0
    return [(cost - reduced_costs @ weight) / size >= guidance.worth / size]


def load_limits(v: Variables, index: Index, guidance: Guidance) -> Rows:
    least, most = np.array([guidance.loads[slot] for slot in index.slots]).T
    low, high = np.flatnonzero(least > 0), np.flatnonzero(most < 1)
    rows = [v.load[low] >= cp.multiply(least[low], v.exists[low])] if len(low) else []
    return rows + ([v.load[high] <= cp.multiply(most[high], v.exists[high])] if len(high) else [])
