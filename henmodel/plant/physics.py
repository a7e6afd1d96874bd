"""The exact equations of a counter-current exchanger, as plain functions that Python and numba both call.

A *position* says how far along its curve a stream is. It rises with the heat that the stream holds, and in proportion
to it. For a stream of constant flow capacity it is the temperature itself. Each side of an exchanger runs from a `low`
position at the cold end to a `high` one at the hot end.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

# Temperatures closer than this, in K, are equal: 40.3 − 30.3 is 10.
ROUNDING = 1e-9
# What is kept between two streams whose contributions are both zero, in K.
SMALLEST_APPROACH = 1e-4
# A smaller part of an exchanger's duty is rounding, and need not keep its approach.
SLIVER = 5e-8

Value = TypeVar("Value", float, NDArray[np.float64])


class Piece(NamedTuple):
    """A straight part of a curve, up to the position `top`. `resistance` is 1/h."""

    top: float
    offset: float
    slope: float
    resistance: float
    contribution: float


# Pieces from cold to hot. The first and the last go on for ever.
Curve = Sequence[Piece]


def lmtd(first: Value, second: Value) -> Value:
    """Logarithmic mean of two positive temperature differences."""
    ratio = first / second
    # Rounding cancels between the two uses of the ratio, so this is exact right up to equal ends.
    ratio = ratio - (ratio == 1) * 2.0**-53
    return second * (ratio - 1) / np.log(ratio)


def area_of(duty: Value, resistance: Value, first: Value, second: Value) -> Value:
    """The area where both sides are straight, from 1/U and the temperature differences at the two ends."""
    return duty * resistance / lmtd(first, second)


def exchanger_cost(fixed: Value, price: Value, exponent: Value, area: Value) -> Value:
    return fixed + price * area**exponent


def advanced(position: Value, warming: int, heat: Value, inverse_flow: Value) -> Value:
    """Where a stream is after passing `heat`. `warming` is −1 for a hot stream and 1 for a cold one."""
    return position + warming * heat * inverse_flow


def temperature(piece: Piece, position: float) -> float:
    return piece.offset + piece.slope * position


def least_approach(hot_contribution: float, cold_contribution: float) -> float:
    total = hot_contribution + cold_contribution
    return total if total > 0 else SMALLEST_APPROACH


def piece_at(curve: Curve, position: float) -> int:
    """The number of the piece that goes on upward from a position."""
    number = 0
    while curve[number].top <= position:
        number += 1
    return number


def piece_end(piece: Piece, low: float, high: float) -> float:
    """The part of an exchanger's duty, counted from its cold end, after which one side leaves a piece."""
    return 1.0 if piece.top >= high else (piece.top - low) / (high - low)


def difference(
    hot: Piece, hot_low: float, hot_high: float, cold: Piece, cold_low: float, cold_high: float, part: float
) -> float:
    """The temperature difference after a part of an exchanger's duty, counted from its cold end."""
    warm = temperature(hot, hot_low + part * (hot_high - hot_low))
    return warm - temperature(cold, cold_low + part * (cold_high - cold_low))


def sections(
    hot: Curve, hot_low: float, hot_high: float, cold: Curve, cold_low: float, cold_high: float
) -> list[tuple[int, int, float, float]]:
    """An exchanger cut at both curves' kinks: each section's two pieces, and the parts of the duty at its two ends."""
    i, j = piece_at(hot, hot_low), piece_at(cold, cold_low)
    found, start = [], 0.0
    while start < 1:
        hot_end, cold_end = piece_end(hot[i], hot_low, hot_high), piece_end(cold[j], cold_low, cold_high)
        end = min(hot_end, cold_end)
        found.append((i, j, start, end))
        i, j, start = i + (hot_end == end), j + (cold_end == end), end
    return found
