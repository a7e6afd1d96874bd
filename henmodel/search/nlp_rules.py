"""What rules and existing exchangers add to the exact problem of one fixed structure."""

import math
from collections.abc import Sequence

import numpy as np

from henmodel.network.design import Design
from henmodel.plant.equipment import Unit, routes
from henmodel.plant.problem import TOKEN_DUTY, Problem
from henmodel.search.ledger import repipe_price
from henmodel.search.nlp_sizing import Array
from henmodel.search.records import AREA_SLACK

# An exchanger's room within its area counts as a margin, with its whole duty as this many K.
_KELVIN_PER_DUTY = 100.0

# Factors by column, and the least that their sum may be. The first columns are the units' duties.
Limit = tuple[dict[int, float], float]


class Areas:
    """Each exchanger `pays` for what it needs beyond its `installed` area, or else must make do with that."""

    def __init__(self, problem: Problem, design: Design, scale: Sequence[float]) -> None:
        self.installed = np.array([problem.installed(unit) for unit in design.units])
        self.pays = np.array([unit.buys_area for unit in design.units])
        most = (self.installed + np.where(self.pays, problem.case.max_area or math.inf, 0.0)) * (1 + AREA_SLACK / 2)
        # The cost of added area is smooth only above the installed area, so one that grows stays there.
        capped, floored = np.flatnonzero(most < math.inf), np.flatnonzero(self.pays & (self.installed > 0))
        self._rows = np.concatenate([capped, floored])
        self._limits = np.concatenate([most[capped], self.installed[floored]])
        duties = np.maximum([transfer.duty for transfer in design.point.transfers], 0.01 * np.array(scale))
        self._weights = _KELVIN_PER_DUTY * np.concatenate([1 / duties[capped], -1 / duties[floored]])

    def margins(self, duty: Array, rate: Array, d_rate: Array) -> tuple[Array, Array]:
        """The duty that each limit on area would pass, less the duty: nearly linear, as the area itself is not."""
        rows = self._rows
        capacity = self._limits / rate[rows]
        jacobian = -(capacity / rate[rows])[:, None] * d_rate[rows]
        jacobian[np.arange(len(rows)), rows] -= 1
        return self._weights * (capacity - duty[rows]), self._weights[:, None] * jacobian


def duty_limits(problem: Problem, units: Sequence[Unit]) -> list[Limit]:
    """Sums of duties with their floors. One part holds all that emits, so it has the whole allowance."""
    limits: list[Limit] = []
    for ends in problem.required:
        if rows := [row for row, unit in enumerate(units) if unit.pair == ends]:
            limits.append((dict.fromkeys(rows, 1.0), TOKEN_DUTY * problem.pairs[ends].max_duty))
    emitting = {row: -rate for row, unit in enumerate(units) if (rate := problem.pairs[unit.pair].emissions)}
    if emitting and (most := problem.case.max_emissions) is not None:
        limits.append((emitting, -most))
    return limits


def splitting_cost(problem: Problem, units: Sequence[Unit]) -> float:
    added = 0
    for hot in (True, False) if problem.case.split_cost else ():
        for stream, route in routes(units, hot=hot).items():
            if not (carrier := problem.side(hot=hot)[stream]).is_utility:
                added += max(sum(len(stage) - 1 for stage in route) - carrier.free_branches, 0)
    return problem.case.split_cost * added


def piping_cost(problem: Problem, units: Sequence[Unit]) -> float:
    return splitting_cost(problem, units) + repipe_price(problem) * sum(len(unit.repiped) for unit in units)
