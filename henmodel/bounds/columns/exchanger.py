"""Kernels for one exchanger: its largest duty, its cost, and what its heat is worth."""

import math

import numpy as np
from numba import njit

from henmodel.bounds.columns.records import FALLING, INTEGRAL, POSITION, RISING, SLOPE, VALUE, Job
from henmodel.plant import physics

# Only the outermost kernels are called from Python, and none allocates.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
kernel = njit(no_cpython_wrapper=True, **OPTIONS)

lmtd, exchanger_cost = kernel(physics.lmtd), kernel(physics.exchanger_cost)

# In K: a shorter range counts as one position, and an approach may be this much too small.
SHORT, SLACK = 1e-5, 1e-8


@kernel
def side_duty(job: Job, side: int, start: float, stop: float) -> float:
    """The most heat that one side gives over a range. A branch that runs past its stream's end has less of the flow."""
    if job.flow[side] == math.inf:
        return math.inf
    return job.flow[side] * (stop - start) * (job.end[side] / stop if stop > job.end[side] else 1.0)


@kernel
def duty_at(job: Job, a: float, b: float, c: float, d: float) -> float:
    return min(job.most, side_duty(job, 0, a, b), side_duty(job, 1, c, d))


@kernel
def straight_mean(job: Job, a: float, b: float, c: float, d: float) -> float:
    """The LMTD; zero if the exchanger breaks an approach."""
    first, second = job.span - a - d, job.span - b - c
    return lmtd(first, second) if min(first, second) >= job.approach - 2 * SLACK else 0.0


@kernel
def touch(low: float, high: float) -> float:
    """Where to take a tangent: near the middle of a narrow range, and near the top of one that starts near zero."""
    return high - (high - low) * (0.2 + 0.3 * low / high)


@kernel
def lmtd_tangent(first: float, second: float) -> tuple[float, float, float]:
    """The LMTD, and the two rates of a plane through zero that lies above it everywhere and touches it here."""
    mean = lmtd(first, second)
    if abs(first - second) <= 1e-5 * first:
        return mean, 0.5, 0.5
    inverse_log = mean / (first - second)
    return mean, (1 - mean / first) * inverse_log, (mean / second - 1) * inverse_log


@kernel
def largest_duty(job: Job, x: np.ndarray, mean: float) -> float:
    """At a point with this mean difference."""
    duty = duty_at(job, x[0], x[1], x[2], x[3])
    return min(duty, job.owned * mean / job.resistance) if job.buys_nothing else duty


@kernel
def area_cost(job: Job, area: float) -> float:
    return 0.0 if job.buys_nothing else exchanger_cost(0.0, job.area_price, job.exponent, max(area - job.owned, 0.0))


@kernel
def node_before(prices: np.ndarray, job: Job, side: int, position: float) -> int:
    low, high = job.first[side], job.last[side]
    while low < high:
        middle = (low + high + 1) >> 1
        if prices[middle, POSITION] <= position:
            low = middle
        else:
            high = middle - 1
    return low


@kernel
def convex_part(prices: np.ndarray, node: int, part: int, position: float) -> tuple[float, float]:
    """The value and the integral of one of a price's two convex parts."""
    step = position - prices[node, POSITION]
    value = prices[node, VALUE + part] + prices[node, SLOPE + part] * step
    return value, prices[node, INTEGRAL + part] + step * (prices[node, VALUE + part] + value) / 2


@kernel
def mean_of(start: float, stop: float, first: tuple[float, float], second: tuple[float, float]) -> float:
    """The mean of a convex part over a range, from its ends; never too low."""
    if abs(stop - start) < SHORT:
        return (first[0] + second[0]) / 2
    return (second[1] - first[1]) / (stop - start)


@kernel
def mean_price(prices: np.ndarray, job: Job, side: int, start: float, stop: float) -> float:
    i, j = node_before(prices, job, side, start), node_before(prices, job, side, stop)
    rising = mean_of(start, stop, convex_part(prices, i, RISING, start), convex_part(prices, j, RISING, stop))
    return rising - mean_of(start, stop, convex_part(prices, i, FALLING, start), convex_part(prices, j, FALLING, stop))


@kernel
def weight(job: Job, duty: float) -> float:
    """A job with a least duty or an owned area stands for one exchanger, and counts per kW of the job's largest."""
    return duty / job.most if job.least > 0 or job.owned > 0 else 1.0


@kernel
def reduced_cost(prices: np.ndarray, job: Job, x: np.ndarray, mean: float) -> float:
    """Per kW, at the largest duty that a point allows. Infinite if it is no exchanger of this job.

    `mean` is its mean difference, or zero if it breaks an approach.
    """
    a, b, c, d = x[0], x[1], x[2], x[3]
    duty = largest_duty(job, x, mean)
    if not (duty > 1e-7 * job.most and duty >= job.least * (1 - 1e-7) and mean > 0):
        return math.inf
    cost = (job.fixed + area_cost(job, duty * job.resistance / mean)) / duty - job.premium
    return (cost - mean_price(prices, job, 0, a, b) - mean_price(prices, job, 1, c, d)) * weight(job, duty)
