"""The stage-wise relaxation as a MILP whose fits are refined wherever its solutions understate the exact cost."""

from bisect import bisect
from collections.abc import Iterable

import cvxpy as cp
import numpy as np

from henmodel.approximations.envelopes import Envelopes, around
from henmodel.approximations.store import summarise
from henmodel.approximations.tight import root
from henmodel.bounds.stagewise import earliest_stages
from henmodel.lp import Solution
from henmodel.milp.constraints import leg_sums, variable_flows
from henmodel.milp.cuts import Guidance, load_limits, price_cut
from henmodel.milp.flows import flow_edges
from henmodel.milp.index import index_slots
from henmodel.milp.model import Milp, assemble
from henmodel.milp.tight import TightVariables, convex_part, segment_choices
from henmodel.plant.equipment import Slot
from henmodel.plant.physics import lmtd
from henmodel.plant.problem import Problem
from pwlfit import Lines

FIRST_LOADS = (0.0, 0.03, 0.15, 0.45, 1.0)
_FIRST_FLOW_STEP = 2.0


class Refinable:
    """Each slot's envelopes and each chosen flow's intervals, and the MILPs that they make."""

    def __init__(self, problem: Problem, encoding: str | None = None) -> None:
        self.problem, self._encoding = problem, encoding
        self.envelopes = {
            slot: Envelopes.first(problem.pairs[slot.hot, slot.cold].law.exponent, FIRST_LOADS)
            for slot in problem.slots
        }
        self._first = dict(self.envelopes)
        self.flows = {
            stream.name: tuple(flow_edges(problem, stream, _FIRST_FLOW_STEP))
            for stream in variable_flows(index_slots(problem))
        }

    def model(self, slots: Iterable[Slot] | None = None, guidance: Guidance | None = None) -> Milp:
        """With no `slots`, one for the whole superstructure, less what `guidance` rules out."""
        is_whole, slots = slots is None, guidance.open_slots if guidance else slots
        index = index_slots(self.problem, slots)
        curves = [self.envelopes[slot].curves for slot in index.slots]
        flows = {name: np.array(edges) for name, edges in self.flows.items()}
        v, cost, families = convex_part(index, curves, flows=flows)
        families["segment_choice"] = segment_choices(v, [one.root for one in curves], self._encoding)
        if is_whole:
            families["earliest_stage"] = earliest_stages(v, index)
        if guidance:
            # The prices bound the exact cost, which the fits alone may be unable to reach.
            cost = cost + cp.Variable(nonneg=True, name="lift")
            reduced_costs = {
                slot: np.interp(one.root.breakpoints, FIRST_LOADS, guidance.reduced_costs[slot])
                for slot, one in zip(index.slots, curves, strict=True)
            }
            families["price_cut"] = price_cut(v.weight, cost, index, guidance._replace(reduced_costs=reduced_costs))
            families["load_limit"] = load_limits(v, index, guidance)
        named = zip(("LMTD", "area", "root of duty"), zip(*curves, strict=True), strict=True)
        return assemble(index, v, cost, families, tuple(row for name, own in named for row in summarise(name, own)))

    @property
    def state(self) -> object:
        return dict(self.envelopes), dict(self.flows)

    def labelled(self) -> dict[str, Lines]:
        """The curves of each slot that has been refined, under labels such as "H1, C2, stage 1: root"."""
        hot, cold = self.problem.hot, self.problem.cold
        return {
            f"{hot[slot.hot].name}, {cold[slot.cold].name}, stage {slot.stage}: {name}": curve
            for slot, own in self.envelopes.items()
            if own != self._first[slot]
            for name, curve in own.curves._asdict().items()
        }

    def refine(self, model: Milp, solution: Solution, tolerance: float, target: float) -> bool:
        """Refine each curve that understates this solution's cost by more than its part of `tolerance`, if any does.

        A solution whose true cost lies far above the `target` needs less: only enough to lift it over that.
        """
        index, v = model.index, model.variables
        assert isinstance(v, TightVariables)
        used = np.flatnonzero((solution[v.load] > 1e-7) & (solution[v.exists] > 0.5))
        load, rooted, mean, area = (solution[one][used] for one in (v.load, v.root, v.mean, v.area))
        first, second = (np.maximum(solution[end], index.approach)[used] for end in (v.hot_end, v.cold_end))
        exponent, span = index.exponent[used], index.span[used]
        true_mean, true_root = lmtd(first, second) / span, root(load, exponent)
        mean = mean.clip(1e-3 * true_mean)
        # The reduced area as each curve in turn is made exact.
        steps = [
            area,
            mean * (rooted / mean) ** (1 + exponent),
            (load / mean) ** exponent,
            (load / true_mean) ** exponent,
        ]
        errors = np.diff(steps, axis=0) * index.area_price[used] / span**exponent
        tolerance = max(tolerance, (solution.objective + errors.sum() - target) / 2)
        by_area, by_root, by_mean = errors > tolerance / (3 * len(used) or 1)
        before = self.state
        for k, number in enumerate(used):
            own = self.envelopes[slot := index.slots[number]]
            if by_area[k]:
                own = own._replace(
                    ratios=around(
                        own.ratios, min(rooted[k] / mean[k], 3 * true_root[k] / true_mean[k]), exact_there=True
                    )
                )
            if by_root[k]:
                own = own._replace(loads=around(own.loads, min(load[k], 1.0), exact_there=False))
            if by_mean[k]:
                own = own._replace(shares=around(own.shares, first[k] / (first[k] + second[k]), exact_there=True))
            self.envelopes[slot] = own
        self._refine_flows(model, solution, tolerance)
        return before != self.state

    def _refine_flows(self, model: Milp, solution: Solution, tolerance: float) -> None:
        index, v = model.index, model.variables
        temperature, heat = solution[v.temperature], leg_sums(index, index.max_duty) @ solution[v.load]
        for stream, legs in variable_flows(index).items():
            warm = np.array([index.legs[leg].warm for leg in legs])
            changes, duty = temperature[warm] - temperature[warm + 1], heat[legs].sum()
            if duty <= 0 or changes.sum() <= 0:
                continue
            flow, edges = duty / changes.sum(), self.flows[stream.name]
            off = np.abs(np.cumsum(changes - heat[legs] / flow)).max()
            # A flow on an edge may belong to the interval on either side.
            sides = [one for one in (flow * (1 - 1e-6), flow * (1 + 1e-6)) if edges[0] < one < edges[-1]]
            unpaid = stream.flow_price * (
                flow - max((edge for edge in edges if edge < flow * (1 - 1e-6)), default=flow)
            )
            if off > 1e-4 or unpaid > tolerance / 3:
                added = (
                    edge
                    for one in {bisect(edges, one): one for one in sides}.values()
                    for edge in around(edges, one, exact_there=False)
                )
                self.flows[stream.name] = tuple(sorted({*edges, *added}))
