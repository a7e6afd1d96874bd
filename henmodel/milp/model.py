"""A compiled model, and the way between its solutions and networks."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from henmodel.approximations.domains import Domains
from henmodel.core.network import Draft, Match
from henmodel.core.result import FitSummary
from henmodel.core.superstructure import Slot
from henmodel.milp.backends import CompiledModel, Solution, compile_problem
from henmodel.milp.constraints import Rows, Variables

# Loads below this are the solver's tolerance, not exchangers.
_NOISE = 1e-7


@dataclass(frozen=True)
class Model:
    domains: Domains
    variables: Variables
    compiled: CompiledModel
    fits: tuple[FitSummary, ...]

    def draft(self, solution: Solution) -> Draft:
        """The solution's duties. Stream conditions follow from them better than from the approximated balances."""
        load = solution[self.variables.load] * solution[self.variables.exists]
        duties = load * self.domains.max_duty
        return Draft(tuple(Match(*self.domains.slots[i], float(duties[i])) for i in np.flatnonzero(load > _NOISE)))

    def start(self, slots: set[Slot]) -> dict[cp.Variable, np.ndarray]:
        """A structure for the solver to complete."""
        return {self.variables.exists: np.array([slot in slots for slot in self.domains.slots], dtype=float)}


def assemble(
    domains: Domains, v: Variables, cost: cp.Expression, families: dict[str, Rows], fits: tuple[FitSummary, ...] = ()
) -> Model:
    problem = cp.Problem(cp.Minimize(cost), [row for rows in families.values() for row in rows])
    slots = [
        f"{hot.name},{cold.name},{slot.stage}" for (hot, cold), slot in zip(domains.pairs, domains.slots, strict=True)
    ]
    nodes = {leg.warm + 1: f"{leg.stream.name},{leg.stage + 1}" for leg in domains.legs}
    nodes |= {leg.warm: f"{leg.stream.name},{leg.stage}" for leg in domains.legs}
    labels = dict.fromkeys((v.exists, v.load, v.hot_end, v.cold_end), slots)
    labels[v.temperature] = [nodes[node] for node in sorted(nodes)]
    return Model(domains, v, compile_problem(problem, row_names=families, labels=labels), fits)


def slots_of(draft: Draft) -> set[Slot]:
    return {Slot(*match[:3]) for match in draft.matches}
