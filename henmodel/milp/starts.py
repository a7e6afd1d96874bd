"""Structures for a solver to start from."""

import math

from henmodel.milp.index import Index
from henmodel.milp.link import Link
from henmodel.network.evaluate import design_of
from henmodel.plant.equipment import Slot
from henmodel.plant.physics import ROUNDING
from henmodel.plant.problem import Problem


def cheapest_utilities(index: Index) -> set[Slot]:
    """Each process stream that needs one, with the cheapest utility that can take it to its outlet, if there is one."""
    chosen: dict[str, tuple[bool, float, Slot]] = {}
    for slot, pair in zip(index.slots, index.pairs, strict=True):
        stream, utility = (pair.cold, pair.hot) if pair.hot.is_utility else (pair.hot, pair.cold)
        if 1 <= slot.stage <= index.problem.stages or stream.is_optional:
            continue
        ends = (utility.best_inlet, stream.best_outlet), (utility.best_outlet, stream.best_inlet)
        if min(stream.warming * (level - stream.temperature(end)) for level, end in ends) >= pair.approach - ROUNDING:
            # A utility with a limit may not be enough for all the streams that would choose it.
            offer = (utility.max_duty < math.inf, utility.price, slot)
            chosen[stream.name] = min(offer, chosen.get(stream.name, offer))
    return {slot for *_, slot in chosen.values()}


def end_slots(problem: Problem) -> set[Slot]:
    """The slots of the utilities' own stages."""
    return {slot for slot in problem.slots if not 1 <= slot.stage <= problem.stages}


def best_slots(problem: Problem, link: Link) -> set[Slot]:
    """The slots of the best network so far."""
    return {unit.slot for unit in design_of(problem, best).units} if (best := link.best()) else set()
