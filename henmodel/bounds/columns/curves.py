"""Kernels for one exchanger between streams with kinks: its mean difference, and the approaches inside it.

`curves` is the table whose rows are the streams' pieces. A range of positions holds its low end if it is where a stream
enters, and its high end if it is where the stream leaves, so a range that only touches a piece does not lie on it.
"""

import math

import numpy as np

from henmodel.bounds.columns.exchanger import SLACK, kernel, lmtd
from henmodel.bounds.columns.records import CHANGE, CONTRIBUTION, POSITION, RATE, RESISTANCE, Job

# A smaller part of an exchanger's duty is left out, which only makes the exchanger cheaper.
TINY_PART = 1e-7


@kernel
def piece_before(curves: np.ndarray, job: Job, side: int, position: float) -> int:
    piece = job.first_piece[side]
    while piece < job.last_piece[side] and curves[piece + 1, POSITION] < position:
        piece += 1
    return piece


@kernel
def piece_after(curves: np.ndarray, job: Job, side: int, position: float) -> int:
    piece = piece_before(curves, job, side, position)
    return piece + 1 if piece < job.last_piece[side] and curves[piece + 1, POSITION] == position else piece


@kernel
def change_on(curves: np.ndarray, piece: int, position: float) -> float:
    """How many K a stream's temperature is from its inlet."""
    return curves[piece, CHANGE] + curves[piece, RATE] * (position - curves[piece, POSITION])


@kernel
def change_at(curves: np.ndarray, job: Job, side: int, position: float) -> float:
    return change_on(curves, piece_before(curves, job, side, position), position)


@kernel
def hot_leaves(curves: np.ndarray, job: Job, piece: int, a: float, b: float) -> float:
    """After which part of the duty, counted from the hot end, the hot side leaves a piece."""
    if piece == job.last_piece[0] or curves[piece + 1, POSITION] >= b:
        return 1.0
    return (curves[piece + 1, POSITION] - a) / (b - a)


@kernel
def cold_leaves(curves: np.ndarray, job: Job, piece: int, c: float, d: float) -> float:
    if piece == job.first_piece[1] or curves[piece, POSITION] <= c:
        return 1.0
    return (d - curves[piece, POSITION]) / (d - c)


@kernel
def curved_mean(curves: np.ndarray, job: Job, a: float, b: float, c: float, d: float) -> float:
    """The difference that gives the exchanger's area at the job's resistance; zero if it breaks an approach."""
    hot, cold = piece_after(curves, job, 0, a), piece_before(curves, job, 1, d)
    start = area = 0.0
    while start < 1:
        hot_end, cold_end = hot_leaves(curves, job, hot, a, b), cold_leaves(curves, job, cold, c, d)
        end = min(hot_end, cold_end)
        if end - start > TINY_PART:
            first = (
                job.span - change_on(curves, hot, a + start * (b - a)) - change_on(curves, cold, d - start * (d - c))
            )
            second = job.span - change_on(curves, hot, a + end * (b - a)) - change_on(curves, cold, d - end * (d - c))
            if (
                min(first, second)
                < max(curves[hot, CONTRIBUTION] + curves[cold, CONTRIBUTION], job.approach) - 2 * SLACK
            ):
                return 0.0
            area += (end - start) * (curves[hot, RESISTANCE] + curves[cold, RESISTANCE]) / lmtd(first, second)
        hot, cold, start = hot + (hot_end == end), cold - (cold_end == end), end
    return job.resistance / area


@kernel
def furthest(curves: np.ndarray, job: Job, side: int, top: float, change: float, contribution: float) -> float:
    """The last position up to `top` that keeps its approach to a partner with this change and contribution, or −1."""
    for piece in range(piece_before(curves, job, side, top), job.first_piece[side] - 1, -1):
        room = job.span - change - max(contribution + curves[piece, CONTRIBUTION], job.approach) + SLACK
        if change_on(curves, piece, top) <= room:
            return top
        top = curves[piece, POSITION]
        if curves[piece, CHANGE] <= room and curves[piece, RATE] > 0:
            return top + (room - curves[piece, CHANGE]) / curves[piece, RATE]
    return -1.0


@kernel
def furthest_at_kink(curves: np.ndarray, job: Job, side: int, piece: int, top: float) -> float:
    """How far, up to `top`, the other stream can be where this side passes the kink at which `piece` starts."""
    contribution = max(curves[piece - 1, CONTRIBUTION], curves[piece, CONTRIBUTION])
    return furthest(curves, job, 1 - side, top, curves[piece, CHANGE], contribution)


@kernel
def keep_approaches(curves: np.ndarray, job: Job, x: np.ndarray, choice: int) -> None:
    """Move a point's axes towards the inlets, in an order that `choice` sets, to mend the approaches that it breaks."""
    for turn in range(4):
        k = (3 - turn + choice) & 3
        other = 1 - (k >> 1)
        piece = piece_after(curves, job, other, x[3 - k]) if k & 1 else piece_before(curves, job, other, x[3 - k])
        reach = furthest(curves, job, k >> 1, x[k], change_on(curves, piece, x[3 - k]), curves[piece, CONTRIBUTION])
        x[k] = max(reach, job.low[k])
    for side in range(2):
        own, other = 2 * side, 2 - 2 * side
        for piece in range(job.first_piece[side] + 1, job.last_piece[side] + 1):
            kink = curves[piece, POSITION]
            if not x[own] < kink < x[own + 1]:
                continue
            there = x[other + 1] - (kink - x[own]) / (x[own + 1] - x[own]) * (x[other + 1] - x[other])
            limit = furthest_at_kink(curves, job, side, piece, there)
            for turn in range(4):
                k = (3 - turn + choice) & 3
                before, after, within, past = kink - x[own], x[own + 1] - kink, limit - x[other], x[other + 1] - limit
                excess = after * past - before * within
                rate = within if k == own else past if k == own + 1 else before if k == other else after
                if limit < there and excess > 0 and rate > 0:
                    x[k] = max(x[k] - excess / rate, job.low[k])


@kernel
def kink_within(curves: np.ndarray, job: Job, side: int, low: float, high: float) -> float:
    """The kink inside a range that is nearest to its middle; infinite if there is none."""
    nearest, middle = math.inf, (low + high) / 2
    for piece in range(job.first_piece[side] + 1, job.last_piece[side] + 1):
        kink = curves[piece, POSITION]
        if low < kink < high and abs(kink - middle) < abs(nearest - middle):
            nearest = kink
    return nearest
