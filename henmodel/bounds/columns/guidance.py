"""From prices to the MILP: each slot's least reduced cost as a curve of its load, and the loads that cannot pay."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from scipy.optimize import linprog

from henmodel.approximations.functions import Array
from henmodel.bounds.columns import pricing
from henmodel.bounds.columns.generation import Generator
from henmodel.bounds.columns.master import Prices, Proof
from henmodel.milp.cuts import Guidance
from henmodel.plant.equipment import Slot

_SAMPLES_PER_SEGMENT, _STARTS, _STEPS, _MOST_BOXES, _REFITS = 8, 6, 150, 100_000, 5
# As parts of the plant's cost: what all the proofs of one cut may lose, and a reduced cost that is as good as any.
_TOLERANCE, _AMPLE = 5e-4, 0.1
# A load is ruled out only if it seems this many times too dear, so that the proof is quick.
_CLEARLY = 1.1


def guide(generator: Generator, proof: Proof, breakpoints: Mapping[float, Array], cutoff: float) -> Guidance | None:
    """`breakpoints` are loads, by cost exponent. Networks above `cutoff` may be lost.

    None for an existing network, if it is halted, if a proof fails, or if no slot would be left.
    """
    if generator.pairs["owned"].any():
        return None
    table, random = proof.rows.table(proof.prices), np.random.default_rng(0)
    jobs = proof.rows.located(generator.pairs)
    room = cutoff - proof.bound if cutoff > proof.bound else math.inf
    allowance = _TOLERANCE * generator.scale / len(proof.rows.supplies)
    reduced_costs: dict[Slot, Array] = {}
    loads: dict[Slot, tuple[float, float]] = {}
    for job, slots in zip(jobs, generator.slots, strict=True):
        if generator.halted():
            return None
        pair = _PricedPair(table, job, breakpoints[job["exponent"]], allowance, random)
        least, most = pair.loads_within(room)
        curve = pair.curve_below(least, most, min(_AMPLE * generator.scale, 2 * room))
        if not np.isfinite(curve).all():
            return None
        reduced_costs |= dict.fromkeys(slots, curve)
        loads |= dict.fromkeys(slots, (least, most))
    guidance = Guidance(proof.rows.worth(Prices(proof.prices, np.zeros(0))), reduced_costs, loads)
    return guidance if guidance.open_slots else None


class _PricedPair:
    """A local search suggests the least reduced cost at many loads. Only what is then proven is handed out."""

    def __init__(
        self, table: Array, job: np.void, breakpoints: Array, allowance: float, random: np.random.Generator
    ) -> None:
        self._table, self._job, self._breakpoints, self._allowance = table, job, breakpoints, allowance
        steps = [np.linspace(*ends, _SAMPLES_PER_SEGMENT + 1)[1:] for ends in pairwise(breakpoints)]
        self._loads = np.concatenate([[0.0], steps[0][0] * np.array([0.1, 0.3]), *steps])
        self._values = np.append(job["fixed"], self._search(self._loads[1:], random))

    def loads_within(self, room: float) -> tuple[float, float]:
        """The range of loads outside which the reduced cost is above `room`; (0, 0) if it is everywhere."""
        if not math.isfinite(room):
            return 0.0, 1.0
        loads, cheap = self._loads, np.flatnonzero(self._values < _CLEARLY * room)

        def too_dear(low: float, high: float) -> bool:
            level = (1 + _CLEARLY) / 2 * room
            return self._shortfall(low, high, level, level, (level - room) / 2) < level - room

        if not len(cheap):
            return (0.0, 0.0) if too_dear(0.0, 1.0) else (0.0, 1.0)
        least, most = loads[[max(cheap[0] - 1, 0), min(cheap[-1] + 1, len(loads) - 1)]].tolist()
        return least if least > 0 and too_dear(0.0, least) else 0.0, most if most < 1 and too_dear(most, 1.0) else 1.0

    def curve_below(self, least: float, most: float, ample: float) -> Array:
        """Values at the breakpoints whose lines lie below the reduced cost, from the least load to the most."""
        breakpoints = self._breakpoints
        curve, shortfalls = np.zeros(len(breakpoints)), np.zeros(len(breakpoints) + 1)
        for _ in range(_REFITS if most > 0 else 0):
            curve, known = self._fitted(least, most, ample), len(self._loads)
            for number, ends in enumerate(pairwise(breakpoints), 1):
                if (low := max(ends[0], least)) < (high := min(ends[1], most)):
                    first, last = np.interp([low, high], breakpoints, curve)
                    shortfalls[number] = self._shortfall(
                        low, high, first, last, self._allowance + min(first, last) / 50
                    )
            if len(self._loads) == known:
                break
        return curve - np.maximum(shortfalls[1:], shortfalls[:-1])

    def _fitted(self, least: float, most: float, ample: float) -> Array:
        """The highest curve below the samples."""
        kept = (self._loads >= least) & (self._loads <= most) & np.isfinite(self._values)
        values, count = self._values[kept] / self._allowance, len(self._breakpoints)
        shares = np.array([np.interp(self._loads[kept], self._breakpoints, unit) for unit in np.eye(count)]).T
        # The MILP heads for the loads whose reduced costs are low, so the curve matters most there.
        importance = 1 / (np.maximum(values, 0) + 4) ** 2
        # No slot may promise a saving that it cannot make: the MILP would fill all of them.
        floor = values.min(initial=0.0)
        top = np.minimum([self._job["fixed"], *[math.inf] * (count - 1)], ample) / self._allowance
        fit = linprog(-importance @ shares - 1e-9, shares, values, bounds=[(floor, one) for one in top])
        return fit.x * self._allowance if fit.success else np.zeros(count)

    def _search(self, loads: Array, random: np.random.Generator) -> Array:
        jobs = self._jobs(loads, loads)
        owners = np.repeat(np.arange(len(jobs)), _STARTS)
        points, values = pricing.improved(self._table, jobs, owners, pricing.scattered(jobs, owners, random), _STEPS, 0)
        # The best point at one load is a good start at its neighbours.
        best = points.reshape(len(jobs), _STARTS, 4)[np.arange(len(jobs)), values.reshape(-1, _STARTS).argmin(axis=1)]
        owners = np.tile(np.arange(len(jobs)), 5)
        starts = best[(owners + np.repeat(np.arange(-2, 3), len(jobs))).clip(0, len(jobs) - 1)]
        values = pricing.improved(self._table, jobs, owners, starts, _STEPS, 1)[1]
        return values.reshape(-1, len(jobs)).min(axis=0) * jobs["most"]

    def _shortfall(self, low: float, high: float, first: float, last: float, tolerance: float) -> float:
        """The most by which the reduced cost lies below a line, between two loads. A load where it does is kept.

        At one point it is concave in the duty, so it is enough to price the least duty and the largest.
        """
        if low == 0 and first > self._job["fixed"]:
            # The smallest exchangers cost their fixed charge and no more.
            return first - self._job["fixed"] + self._shortfall(low, high, self._job["fixed"], last, tolerance)
        jobs = self._jobs(np.array([low, low]), np.array([high, low]))[: 1 + (low > 0)]
        slope = (last - first) / (high - low)
        jobs["fixed"] -= first - slope * low
        jobs["premium"], jobs["tolerance"] = slope / self._job["most"], max(tolerance, self._allowance) / jobs["most"]
        bounds, points, values = pricing.proven(self._table, jobs, _MOST_BOXES)
        if (missed := np.flatnonzero(values < -jobs["tolerance"])).size:
            points, values = pricing.improved(self._table, jobs, missed, points[missed], _STEPS, 0)
            loads = pricing.described(self._table, jobs, missed, points)[0][:, 0] / self._job["most"]
            below = values * (jobs["most"][missed] if low > 0 else loads * self._job["most"])
            self._loads = np.append(self._loads, loads)
            self._values = np.append(self._values, first + slope * (loads - low) + below)
        return float(np.maximum(-bounds * jobs["most"], 0).max())

    def _jobs(self, least: Array, most: Array) -> np.ndarray:
        jobs = np.full(len(least), self._job)
        jobs["least"], jobs["most"] = least * self._job["most"], most * self._job["most"]
        return jobs
