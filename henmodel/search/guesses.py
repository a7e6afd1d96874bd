"""Structures drawn at random near a small network, for the polish to judge.

Some optima need several approaches and branch flows just right at once. Annealing hardly ever lands on them, but the
polish gets there from any duties.
"""

import numpy as np

from henmodel.network.design import Design, Transfer
from henmodel.plant.equipment import Unit
from henmodel.plant.problem import Problem


def guess(problem: Problem, design: Design, random: np.random.Generator) -> Design:
    """One heater or cooler may go to another stream, and the other exchangers are dealt out over a few stages."""
    ends = [unit.pair for unit in design.units]
    changes = [
        (number, pair)
        for number, (hot, cold) in enumerate(ends)
        for pair in problem.pairs
        if (pair[0] == hot and problem.hot[hot].is_utility) or (pair[1] == cold and problem.cold[cold].is_utility)
    ]
    if changes:
        number, pair = changes[random.integers(len(changes))]
        ends[number] = pair
    last = int(random.integers(min(2, problem.stages), min(3, problem.stages) + 1))
    transfers = {}
    for (hot, cold), transfer in zip(ends, design.point.transfers, strict=True):
        utilities = [one.name for one in (problem.hot[hot], problem.cold[cold]) if one.is_utility]
        stage = problem.end_stages[utilities[0]] if utilities else int(random.integers(1, last + 1))
        transfers[Unit(hot, cold, stage)] = Transfer(transfer.duty)
    return Design.of(transfers.items(), design.point.conditions)
