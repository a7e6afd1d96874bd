"""What kinks change in a box: a plane above the mean difference, and the rows that keep the approaches.

A plane is held as its value at the box's low corner, and in `tableau[0]` by how much it falls along each axis.
"""

import math

import numpy as np

from henmodel.bounds.columns.curves import (
    TINY_PART,
    change_at,
    change_on,
    cold_leaves,
    furthest,
    furthest_at_kink,
    hot_leaves,
    kink_within,
    piece_after,
    piece_before,
)
from henmodel.bounds.columns.exchanger import SLACK, kernel, lmtd_tangent, touch
from henmodel.bounds.columns.records import CHANGE, CONTRIBUTION, DUTY, HIGH, POSITION, RATE, RESISTANCE, Job
from henmodel.bounds.columns.small_lp import COLUMNS, new_row

# A range is widened by this much where its end must count as lying on the next piece too.
MARGIN = 1e-9


@kernel
def _below(curves: np.ndarray, first: int, last: int, low: float, high: float) -> tuple[float, float, float, float]:
    """For a range on these pieces: offset and slope of a line below the change, least resistance and contribution."""
    slope, at_low = curves[first, RATE], change_on(curves, first, low)
    if last > first and high > low:
        slope = max((change_on(curves, last, high) - at_low) / (high - low), 0.0)
    offset, resistance, contribution = at_low - slope * low, curves[first, RESISTANCE], curves[first, CONTRIBUTION]
    for piece in range(first + 1, last + 1):
        offset = min(offset, curves[piece, CHANGE] - slope * curves[piece, POSITION])
        resistance = min(resistance, curves[piece, RESISTANCE])
        contribution = min(contribution, curves[piece, CONTRIBUTION])
    return offset, slope, resistance, contribution


@kernel
def _below_axis(curves: np.ndarray, job: Job, box: np.ndarray, k: int) -> tuple[float, float, float, float]:
    low, high = box[k], box[HIGH + k]
    return _below(curves, piece_after(curves, job, k >> 1, low), piece_before(curves, job, k >> 1, high), low, high)


@kernel
def cut_to_approaches(curves: np.ndarray, job: Job, box: np.ndarray) -> None:
    for k in range(4):
        change, contribution = change_at(curves, job, 1 - (k >> 1), box[3 - k]), _below_axis(curves, job, box, 3 - k)[3]
        box[HIGH + k] = furthest(curves, job, k >> 1, box[HIGH + k], change, contribution)


@kernel
def curved_plane(
    curves: np.ndarray, job: Job, box: np.ndarray, tableau: np.ndarray, out: np.ndarray
) -> tuple[float, float]:
    """A typical mean difference, and a plane above all of the box's. The first is zero if none keeps its approach.

    The duty is cut into parts wherever the box's lowest or its highest point passes a kink.
    """
    a0, b0, c0, d0, a1, b1, c1, d1 = box[0], box[1], box[2], box[3], box[5], box[6], box[7], box[8]
    hot0, cold1 = piece_after(curves, job, 0, a0), piece_before(curves, job, 1, d1)
    hot1 = min(piece_after(curves, job, 0, a1), piece_before(curves, job, 0, b1))
    cold0 = max(piece_before(curves, job, 1, d0), piece_after(curves, job, 1, c0))
    start = area = widest = 0.0
    while start < 1:
        hot_ends = hot_leaves(curves, job, hot0, a0, b0), hot_leaves(curves, job, hot1, a1, b1)
        cold_ends = cold_leaves(curves, job, cold0, c0, d0), cold_leaves(curves, job, cold1, c1, d1)
        end = min(hot_ends[0], hot_ends[1], cold_ends[0], cold_ends[1])
        if end - start > TINY_PART:
            hot = _below(curves, hot0, hot1, a0 + start * (b0 - a0), a1 + end * (b1 - a1))
            cold = _below(curves, cold0, cold1, d0 - end * (d0 - c0), d1 - start * (d1 - c1))
            room, approach = job.span - hot[0] - cold[0], max(hot[3] + cold[3], job.approach)
            first = _differences(box, room, hot[1], cold[1], start)
            second = _differences(box, room, hot[1], cold[1], end)
            if min(first[1], second[1]) < approach - 2 * SLACK:
                return 0.0, 0.0
            at = touch(max(first[0], approach / 2), first[1]), touch(max(second[0], approach / 2), second[1])
            mean, by_first, by_second = lmtd_tangent(at[0], at[1])
            own = (end - start) * (hot[2] + cold[2]) / job.resistance / mean
            area, by_first, by_second = area + own, by_first * own / mean, by_second * own / mean
            widest += by_first * first[1] + by_second * second[1]
            for k in range(4):
                fall = (cold[1] if k >> 1 else hot[1]) * (box[HIGH + k] - box[k])
                falls = (fall * start, fall * end) if 0 < k < 3 else (fall * (1 - start), fall * (1 - end))
                tableau[0, k] += by_first * falls[0] + by_second * falls[1]
                out[COLUMNS + k] += 2 * (by_first * falls[0] ** 2 / at[0] + by_second * falls[1] ** 2 / at[1])
        hot0, hot1 = hot0 + (hot_ends[0] == end), hot1 + (hot_ends[1] == end)
        cold0, cold1, start = cold0 - (cold_ends[0] == end), cold1 - (cold_ends[1] == end), end
    for k in range(4):
        tableau[0, k] /= area**2
        out[COLUMNS + k] /= area**2
    mean, widest = 1 / area, widest / area**2
    for side in range(2):
        for piece in range(job.first_piece[side] + 1, job.last_piece[side] + 1):
            if curves[piece, RESISTANCE] != curves[piece - 1, RESISTANCE]:
                mean, widest = _add_step(curves, job, side, piece, box, mean, widest, tableau, out)
    # A tangent of the cost that is taken far below the plane would fall below zero.
    return max(mean, 0.6 * widest), widest


@kernel
def _differences(box: np.ndarray, room: float, hot_slope: float, cold_slope: float, part: float) -> tuple[float, float]:
    """After a part of the duty: the least and the most that the difference between two lines can be in the box."""
    return (
        room - hot_slope * (box[5] + part * (box[6] - box[5])) - cold_slope * (box[8] - part * (box[8] - box[7])),
        room - hot_slope * (box[0] + part * (box[1] - box[0])) - cold_slope * (box[3] - part * (box[3] - box[2])),
    )


@kernel
def _window(box: np.ndarray, side: int, kink: float) -> tuple[float, float]:
    """The least and the largest part of the duty that one side can pass before a kink."""
    a0, a1, b0, b1 = box[2 * side], box[HIGH + 2 * side], box[2 * side + 1], box[HIGH + 2 * side + 1]
    earliest = 1.0 if kink >= b1 else 0.0 if kink <= a1 else (kink - a1) / (b1 - a1)
    return earliest, 0.0 if kink <= a0 else 1.0 if kink >= b0 else (kink - a0) / (b0 - a0)


@kernel
def _add_step(
    curves: np.ndarray,
    job: Job,
    side: int,
    piece: int,
    box: np.ndarray,
    mean: float,
    widest: float,
    tableau: np.ndarray,
    out: np.ndarray,
) -> tuple[float, float]:
    """Around a kink the parts took the lower of two resistances. Lower the plane by what the higher one adds."""
    k, other, kink = 2 * side, 2 - 2 * side, curves[piece, POSITION]
    a0, a1, b0, b1 = box[k], box[HIGH + k], box[k + 1], box[HIGH + k + 1]
    earliest, latest = _window(box, side, kink)
    if latest <= earliest:
        return mean, widest
    lowest, highest = a0 + earliest * (b0 - a0), a1 + latest * (b1 - a1)
    opposite = change_at(curves, job, 1 - side, box[other + 1] - latest * (box[other + 1] - box[other]))
    difference = max(job.span - change_at(curves, job, side, lowest) - opposite, job.approach)
    # Area for each part of the duty that lies before the kink.
    extra = (curves[piece - 1, RESISTANCE] - curves[piece, RESISTANCE]) / job.resistance / difference
    error = latest - earliest
    is_alone = lowest >= curves[piece - 1, POSITION] and (
        piece == job.last_piece[side] or highest <= curves[piece + 1, POSITION]
    )
    if is_alone and a1 <= kink <= b0 and a1 < b0:
        # That part is a smooth ratio: its tangent in the middle of the box, and a bound on the remainder.
        half_a, half_b, length = (a1 - a0) / 2, (b1 - b0) / 2, (b0 + b1 - a0 - a1) / 2
        part = (kink - a0 - half_a) / length
        by_a, by_b = (1 - part) * half_a / length, part * half_b / length
        remainder = (by_a + by_b) * (half_a + half_b) / (b0 - a1)
        if remainder < error / 2:
            narrowest = widest
            for axis in range(4):
                narrowest -= max(tableau[0, axis], 0.0)
            narrowest = max(narrowest, 0.0)
            rate = extra * narrowest**2 / (1 + abs(extra) * error * narrowest)
            counted = part - (earliest if extra > 0 else latest)
            widest -= rate * (counted + by_a + by_b) - abs(rate) * remainder
            tableau[0, k] -= 2 * rate * by_a
            tableau[0, k + 1] -= 2 * rate * by_b
            mean, error = 1 / (1 / mean + abs(extra * counted)), remainder + error * (1 - narrowest / mean)
    # Halving a very short exchanger at a kink leaves the error as it is, so the other axes must get their turn.
    error *= min(300 * (b1 - a0) / job.end[side], 1.0)
    for axis in range(k, k + 2):
        out[COLUMNS + axis] += 4 * abs(extra * error) * mean**2 * (box[HIGH + axis] - box[axis]) / (a1 - a0 + b1 - b0)
    return mean, widest


@kernel
def curved_approaches(
    curves: np.ndarray, job: Job, box: np.ndarray, tableau: np.ndarray, rows: int, out: np.ndarray
) -> int:
    """Add the approaches that the box may break, at the ends and at kinks, to `rows` others."""
    blur = 0.0
    for k in range(2):
        hot, cold = _below_axis(curves, job, box, k), _below_axis(curves, job, box, 3 - k)
        room = job.span - max(hot[3] + cold[3], job.approach) + SLACK - hot[0] - cold[0]
        room -= hot[1] * box[k] + cold[1] * box[3 - k]
        falls = hot[1] * (box[HIGH + k] - box[k]), cold[1] * (box[HIGH + 3 - k] - box[3 - k])
        if falls[0] + falls[1] > room:
            rows = new_row(tableau, rows)
            tableau[rows, k], tableau[rows, 3 - k] = -falls[0] / job.span, -falls[1] / job.span
            tableau[rows, COLUMNS] = room / job.span
    for side in range(2):
        k, other = 2 * side, 2 - 2 * side
        for piece in range(job.first_piece[side] + 1, job.last_piece[side] + 1):
            kink = curves[piece, POSITION]
            earliest, latest = _window(box, side, kink)
            if not box[k] < kink < box[HIGH + k + 1]:
                continue
            blur = max(blur, 0.3 * (latest - earliest))
            top = box[HIGH + other + 1] - earliest * (box[HIGH + other + 1] - box[HIGH + other]) + MARGIN
            limit = furthest_at_kink(curves, job, side, piece, top)
            if limit < top:
                blur = max(blur, latest - earliest)
                if box[HIGH + k] <= kink <= box[k + 1]:
                    rows = _kink_row(box, k, kink, limit, tableau, rows)
    _blame_kinks(curves, job, box, blur, tableau, out)
    return rows


@kernel
def _kink_row(box: np.ndarray, k: int, kink: float, limit: float, tableau: np.ndarray, rows: int) -> int:
    """With a and b on the kink's side: (b − kink)(d − limit) ≤ (kink − a)(limit − c), to within the products' bends."""
    other = 2 - k
    half_a, half_b = (box[HIGH + k] - box[k]) / 2, (box[HIGH + k + 1] - box[k + 1]) / 2
    half_c, half_d = (box[HIGH + other] - box[other]) / 2, (box[HIGH + other + 1] - box[other + 1]) / 2
    before, after = kink - box[k] - half_a, box[k + 1] + half_b - kink
    within, past = limit - box[other] - half_c, box[other + 1] + half_d - limit
    falls = within * half_a, past * half_b, before * half_c, after * half_d
    size = (before + after) * (abs(within) + abs(past) + half_c + half_d + 1)
    room = before * within - after * past + half_a * half_c + half_b * half_d
    rows = new_row(tableau, rows)
    for axis in range(4):
        tableau[rows, axis ^ k] = -2 * falls[axis] / size
        room += falls[axis]
    tableau[rows, COLUMNS] = room / size
    return rows


@kernel
def _blame_kinks(
    curves: np.ndarray, job: Job, box: np.ndarray, blur: float, tableau: np.ndarray, out: np.ndarray
) -> None:
    """A guess at what each axis loses to kinks. `blur` is the part of the duty in which one of them may lie."""
    by_duty = abs(tableau[0, DUTY]) / max(box[HIGH + DUTY] - box[DUTY], 1e-9 * job.most)
    for k in range(4):
        width, flow = box[HIGH + k] - box[k], job.flow[k >> 1]
        if flow < math.inf:
            stake = abs(tableau[0, k]) + by_duty * min(flow * width, box[HIGH + DUTY])
            has_kink = kink_within(curves, job, k >> 1, box[k], box[HIGH + k]) < math.inf
            out[COLUMNS + k] += stake * (2.0 if has_kink else blur)
