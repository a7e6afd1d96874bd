"""A lower bound on the reduced cost of every exchanger in a box of points.

The cost per kW is convex in the duty and the two approaches, so a tangent lies below it. A plane is laid above the mean
price on either side. What is left is a small LP, whose error falls with the square of the box's size.

`curves` is the table again in a plant with kinks. Otherwise it is None, and numba leaves out the code for them.
"""

import math

import numpy as np

from henmodel.bounds.columns.curved_boxes import curved_approaches, curved_plane, cut_to_approaches
from henmodel.bounds.columns.exchanger import (
    SHORT,
    SLACK,
    area_cost,
    convex_part,
    duty_at,
    kernel,
    lmtd_tangent,
    mean_of,
    node_before,
    touch,
    weight,
)
from henmodel.bounds.columns.records import DUTY, FALLING, HIGH, POSITION, RISING, SLOPE, VALUE, Job
from henmodel.bounds.columns.small_lp import COLUMNS, minimise, new_row


@kernel
def narrow(curves: np.ndarray | None, job: Job, box: np.ndarray) -> bool:
    """Cut off what breaks an approach or carries too little. False if nothing is left."""
    room = job.span - job.approach + SLACK
    for _ in range(2):
        if curves is not None and job.is_curved:
            cut_to_approaches(curves, job, box)
        else:
            for k in range(4):
                box[HIGH + k] = min(box[HIGH + k], room - box[3 - k])
        for side in range(2):
            change = box[DUTY] / job.flow[side] * (1 - 1e-7)
            box[2 * side + 1] = max(box[2 * side + 1], box[2 * side] + change)
            box[HIGH + 2 * side] = min(box[HIGH + 2 * side], box[HIGH + 2 * side + 1] - change)
    return box[0] <= box[5] and box[1] <= box[6] and box[2] <= box[7] and box[3] <= box[8]


@kernel
def box_bound(
    prices: np.ndarray,
    curves: np.ndarray | None,
    job: Job,
    box: np.ndarray,
    enough: float,
    tableau: np.ndarray,
    names: np.ndarray,
    outs: np.ndarray,
) -> float:
    """Unless the bound reaches `enough`, `outs[0]` gets a promising point, and each axis's share of the error."""
    bound = _smooth_bound(prices, curves, job, box, enough, tableau, names, outs[0])
    if job.owned > 0 and not job.buys_nothing:
        # The cost has a corner at the owned area. What needs no more than that area is bounded apart.
        least, most, job.buys_nothing = box[DUTY], box[HIGH + DUTY], 1
        within = _smooth_bound(prices, curves, job, box, enough, tableau, names, outs[1])
        box[DUTY], box[HIGH + DUTY], job.buys_nothing = least, most, 0
        if within < bound:
            bound = within
            for k in range(2 * COLUMNS):
                outs[0, k] = outs[1, k]
    return bound


@kernel
def _smooth_bound(
    prices: np.ndarray,
    curves: np.ndarray | None,
    job: Job,
    box: np.ndarray,
    enough: float,
    tableau: np.ndarray,
    names: np.ndarray,
    out: np.ndarray,
) -> float:
    most = min(box[HIGH + DUTY], duty_at(job, box[0], box[6], box[2], box[8]))
    if not job.buys_nothing:
        box[DUTY] = max(box[DUTY], duty_at(job, box[5], box[1], box[7], box[3]))
    least = box[DUTY]
    if not (most > 0 and most >= least * (1 - 1e-7)):
        return math.inf
    for column in range(COLUMNS + 1):
        tableau[0, column] = 0.0
    for k in range(4):
        out[COLUMNS + k] = 0.0
    if curves is not None and job.is_curved:
        mean, widest = curved_plane(curves, job, box, tableau, out)
        if mean == 0:
            return math.inf
    else:
        mean, widest = _straight_plane(job, box, tableau, out)
    if job.buys_nothing:
        most = min(most, job.owned * _plane_range(widest, tableau)[1] / job.resistance)
        if not (most > 0 and most >= least * (1 - 1e-7)):
            return math.inf
    least = min(least, most)
    rows = _area_row(job, widest, least, most, tableau) if job.owned > 0 else 0
    box[DUTY], box[HIGH + DUTY] = least, most
    _add_cost(job, mean, widest, least, most, tableau, out)
    for side in range(2):
        k = 2 * side
        if job.first[side] == job.last[side]:
            tableau[0, COLUMNS] -= prices[job.first[side], VALUE + RISING]
        elif 2 * (box[k + 1] - box[HIGH + k]) > box[HIGH + k] - box[k] + box[HIGH + k + 1] - box[k + 1] + 100 * SHORT:
            _subtract_price_of_long(prices, job, side, box, tableau, out)
        else:
            _subtract_price_of_short(prices, job, side, box, tableau, out)
    if curves is not None and job.is_curved:
        rows = curved_approaches(curves, job, box, tableau, rows, out)
    else:
        rows = _straight_approaches(job, box, tableau, rows)
    bound = minimise(
        tableau, _duty_limits(job, box, least, most, tableau, rows), enough / weight(job, most), names, out
    )
    for k in range(COLUMNS):
        out[k] = box[k] + out[k] * (box[HIGH + k] - box[k])
    return min(bound, 0.0) * weight(job, most) if bound < math.inf else bound


@kernel
def _straight_plane(job: Job, box: np.ndarray, tableau: np.ndarray, out: np.ndarray) -> tuple[float, float]:
    """A typical LMTD, and a plane above all of the box's: its value at the low corner, and its falls in `tableau`."""
    widest = job.span - box[0] - box[3], job.span - box[1] - box[2]
    first = touch(max(job.span - box[5] - box[8], job.approach / 2), widest[0])
    second = touch(max(job.span - box[6] - box[7], job.approach / 2), widest[1])
    mean, by_first, by_second = lmtd_tangent(first, second)
    for k in range(4):
        width = box[HIGH + k] - box[k]
        rate, difference = (by_second, second) if 0 < k < 3 else (by_first, first)
        tableau[0, k], out[COLUMNS + k] = rate * width, 2 * rate / difference * width**2
    return mean, by_first * widest[0] + by_second * widest[1]


@kernel
def _plane_range(widest: float, tableau: np.ndarray) -> tuple[float, float]:
    low = high = widest
    for k in range(4):
        low, high = low - max(tableau[0, k], 0.0), high - min(tableau[0, k], 0.0)
    return low, high


@kernel
def _area_row(job: Job, widest: float, least: float, most: float, tableau: np.ndarray) -> int:
    """The first row: the duty is at most, or else at least, what the owned area passes at the plane's mean."""
    rate, sign = job.owned / job.resistance / most, 1 if job.buys_nothing else -1
    for k in range(4):
        tableau[1, k] = -sign * rate * tableau[0, k]
    tableau[1, DUTY], tableau[1, COLUMNS] = sign * (least / most - 1), sign * (rate * widest - least / most) + 1e-8
    return 1


@kernel
def _chord_of_added_area(
    job: Job, widest: float, least: float, most: float, tableau: np.ndarray
) -> tuple[float, float, float]:
    """A fixed charge and a price per m² that never overstate an enlarged exchanger, and by how much they understate.

    Its area is at least what the plane's mean difference needs, so the chord only has to span those areas.
    """
    low, high = _plane_range(widest, tableau)
    smallest = max(least * job.resistance / high, job.owned) if high > 0 else job.owned
    largest, first = most * job.resistance / max(low, 0.01 * job.approach), area_cost(job, smallest)
    rise = area_cost(job, largest) - first
    if low <= 0.01 * job.approach or least < 0.1 * most or largest <= smallest * (1 + 1e-9):
        return job.fixed + first, 0.0, max(rise, 0.0)
    price = rise / (largest - smallest)
    return job.fixed + first - price * smallest, price, area_cost(job, (smallest + largest) / 2) - first - rise / 2


@kernel
def _add_cost(
    job: Job, mean: float, widest: float, least: float, most: float, tableau: np.ndarray, out: np.ndarray
) -> None:
    """Turn the plane above the mean difference into one below the cost per kW."""
    duty, fixed, exponent, unpaid = touch(least, most), job.fixed, job.exponent, 0.0
    if job.owned > 0 and not job.buys_nothing:
        fixed, price, unpaid = _chord_of_added_area(job, widest, least, most, tableau)
        area, exponent = price * job.resistance / mean, 1.0
    else:
        area = area_cost(job, duty * job.resistance / mean) / duty
    rate, by_duty = exponent * area / mean, (exponent - 1) * area / duty
    value = area + by_duty * (least - duty) + rate * (mean - widest)
    if fixed >= 0:
        value, by_duty = value + fixed * (2 - least / duty) / duty, by_duty - fixed / duty**2
    else:
        # Less a reward for being built, the fixed charge per kW may be concave: a chord lies below that.
        value, by_duty = value + fixed / least, by_duty - fixed / (least * most)
    tableau[0, COLUMNS], tableau[0, DUTY] = value - job.premium, by_duty * (most - least)
    bend = (2 * abs(fixed) / duty + (1 - exponent) * (2 - exponent) * area) / duty**2
    out[COLUMNS + DUTY] = bend * (most - least) ** 2
    # A chord's error is blamed on the axes by how much each lets the area vary.
    low, high = _plane_range(widest, tableau)
    blame = 8 * unpaid / duty / ((high - low) / mean + 1 - least / most) if unpaid > 0 else 0.0
    out[COLUMNS + DUTY] += blame * (1 - least / most)
    for k in range(4):
        out[COLUMNS + k] *= abs(fixed) / duty / mean if job.buys_nothing else rate
        out[COLUMNS + k] += blame * abs(tableau[0, k]) / mean
        tableau[0, k] *= rate


@kernel
def _near(prices: np.ndarray, job: Job, side: int, low: float, high: float, sign: int) -> tuple[float, float, float]:
    """The price and its integral in the middle of a range, and how far sign × integral can pass its tangent."""
    middle, half = (low + high) / 2, (high - low) / 2
    node = node_before(prices, job, side, middle)
    rising, falling = convex_part(prices, node, RISING, middle), convex_part(prices, node, FALLING, middle)
    while node > job.first[side] and prices[node, POSITION] > low:
        node -= 1
    steepest = climb = 0.0
    while node < job.last[side] and prices[node, POSITION] < high:
        slope = max(sign * (prices[node, SLOPE + RISING] - prices[node, SLOPE + FALLING]), 0.0)
        steepest = max(steepest, slope)
        climb += slope * (min(prices[node + 1, POSITION], high) - max(prices[node, POSITION], low))
        node += 1
    return rising[0] - falling[0], rising[1] - falling[1], half * min(steepest * half / 2, climb)


@kernel
def _subtract_price_of_long(
    prices: np.ndarray, job: Job, side: int, box: np.ndarray, tableau: np.ndarray, out: np.ndarray
) -> None:
    """Where every range is long, the mean price is a smooth ratio: its tangent, and a bound on the remainder."""
    k = 2 * side
    a0, a1, b0, b1 = box[k], box[HIGH + k], box[k + 1], box[HIGH + k + 1]
    at_a, at_b = _near(prices, job, side, a0, a1, -1), _near(prices, job, side, b0, b1, 1)
    half_a, half_b, length, shortest = (a1 - a0) / 2, (b1 - b0) / 2, (b0 + b1 - a0 - a1) / 2, b0 - a1
    mean = (at_b[1] - at_a[1]) / length
    by_a, by_b = (mean - at_a[0]) / length, (at_b[0] - mean) / length
    cross = abs(by_b - by_a) * half_a * half_b / 2
    error_a = (at_a[2] + max(by_a, 0.0) * half_a**2 + cross) / shortest
    error_b = (at_b[2] + max(-by_b, 0.0) * half_b**2 + cross) / shortest
    tableau[0, k] -= 2 * by_a * half_a
    tableau[0, k + 1] -= 2 * by_b * half_b
    tableau[0, COLUMNS] -= mean - by_a * half_a - by_b * half_b + error_a + error_b
    # The cross term shrinks faster by halving the wider axis.
    lean = cross / shortest * (half_a - half_b) / (half_a + half_b) if cross > 0 else 0.0
    out[COLUMNS + k] += 8 * (error_a + lean)
    out[COLUMNS + k + 1] += 8 * (error_b - lean)


@kernel
def _subtract_price_of_short(
    prices: np.ndarray, job: Job, side: int, box: np.ndarray, tableau: np.ndarray, out: np.ndarray
) -> None:
    """The mean of a convex function is convex in the ends: chords bound the rising part, a tangent the other."""
    k = 2 * side
    a0, a1, b0, b1 = box[k], box[HIGH + k], box[k + 1], box[HIGH + k + 1]
    i0, i1 = node_before(prices, job, side, a0), node_before(prices, job, side, a1)
    j0, j1 = node_before(prices, job, side, b0), node_before(prices, job, side, b1)
    at_a0, at_a1 = convex_part(prices, i0, RISING, a0), convex_part(prices, i1, RISING, a1)
    at_b0, at_b1 = convex_part(prices, j0, RISING, b0), convex_part(prices, j1, RISING, b1)
    m00, m10 = mean_of(a0, b0, at_a0, at_b0), mean_of(a1, b0, at_a1, at_b0)
    m01, m11 = mean_of(a0, b1, at_a0, at_b1), mean_of(a1, b1, at_a1, at_b1)
    twist = m00 + m11 - m10 - m01
    tableau[0, k] -= m10 - m00 + twist / 2
    tableau[0, k + 1] -= m01 - m00 + twist / 2
    tableau[0, COLUMNS] -= m00 + max(-twist / 2, 0.0)

    a, b = (a0 + a1) / 2, (b0 + b1) / 2
    if abs(b - a) < 100 * SHORT:
        a = b = (a + b) / 2
        node = node_before(prices, job, side, a)
        mean = convex_part(prices, node, FALLING, a)[0]
        by_a = by_b = prices[node, SLOPE + FALLING] / 2
    else:
        at_a = convex_part(prices, node_before(prices, job, side, a), FALLING, a)
        at_b = convex_part(prices, node_before(prices, job, side, b), FALLING, b)
        mean = mean_of(a, b, at_a, at_b)
        by_a, by_b = (mean - at_a[0]) / (b - a), (at_b[0] - mean) / (b - a)
    tableau[0, k] += by_a * (a1 - a0)
    tableau[0, k + 1] += by_b * (b1 - b0)
    tableau[0, COLUMNS] += mean + by_a * (a0 - a) + by_b * (b0 - b)

    turning = (
        prices[j1, SLOPE + RISING]
        - prices[i0, SLOPE + RISING]
        + prices[j1, SLOPE + FALLING]
        - prices[i0, SLOPE + FALLING]
    )
    if turning > 0:
        bend = turning / 3 / max(b - a, a1 - a0, b1 - b0)
        out[COLUMNS + k] += bend * (a1 - a0) ** 2
        out[COLUMNS + k + 1] += bend * (b1 - b0) ** 2


@kernel
def _straight_approaches(job: Job, box: np.ndarray, tableau: np.ndarray, rows: int) -> int:
    """Add the approaches that the box may break to `rows` others."""
    for k in range(2):
        room = job.span - job.approach + SLACK - box[k] - box[3 - k]
        widths = box[HIGH + k] - box[k], box[HIGH + 3 - k] - box[3 - k]
        if widths[0] + widths[1] > room:
            rows = new_row(tableau, rows)
            tableau[rows, k], tableau[rows, 3 - k] = -widths[0] / job.span, -widths[1] / job.span
            tableau[rows, COLUMNS] = room / job.span
    return rows


@kernel
def _duty_limits(job: Job, box: np.ndarray, least: float, most: float, tableau: np.ndarray, rows: int) -> int:
    """Add the limits on the duty that the box may break to `rows` others."""
    for side in range(2):
        k, flow, end = 2 * side, job.flow[side] / most, job.end[side]
        if flow == math.inf:
            continue
        a0, a1, b0, b1 = box[k], box[HIGH + k], box[k + 1], box[HIGH + k + 1]
        if b0 < end or b0 == b1 == end:
            rows = _duty_row(tableau, rows, k, flow * (b0 - a0), -flow * (a1 - a0), flow * (b1 - b0), least / most)
        if b1 > end:
            # Past the end the limit is flow × end × (1 − a / b), and a / b ≥ a0 / b + (a − a0) / b1.
            middle, whole = (max(b0, end) + b1) / 2, flow * end
            start = whole * (1 - a0 * (2 - b0 / middle) / middle)
            rows = _duty_row(
                tableau, rows, k, start, -whole * (a1 - a0) / b1, whole * a0 * (b1 - b0) / middle**2, least / most
            )
    return rows


@kernel
def _duty_row(tableau: np.ndarray, rows: int, k: int, start: float, by_a: float, by_b: float, least: float) -> int:
    """The duty, as a part of the box's largest, is at most a plane over one side's two axes."""
    if start + by_a >= 1:
        return rows
    rows = new_row(tableau, rows)
    tableau[rows, k], tableau[rows, k + 1], tableau[rows, DUTY] = by_a, by_b, least - 1
    tableau[rows, COLUMNS] = start - least + 1e-8
    return rows
