"""What the pricing kernels work on.

A *point* is one exchanger: how far the hot stream is from its inlet where it enters and leaves the exchanger, then the
same two for the cold stream. These are differences of position, and so in K for a straight stream.
"""

from typing import Any

import numpy as np

from henmodel.plant.carriers import Carrier
from henmodel.plant.physics import exchanger_cost

# One search for the exchanger of a pair with the lowest reduced cost. Fields of two hold the hot and the cold side.
JOB = np.dtype(
    [
        *((name, "f8") for name in ("span", "approach", "resistance", "fixed", "area_price", "exponent")),
        # The range of the duty, and the reduced cost per kW below zero that need not be resolved.
        *((name, "f8") for name in ("least", "most", "tolerance")),
        # Taken off the reduced cost per kW.
        ("premium", "f8"),
        # The area that an existing exchanger has for nothing, and whether its duty must make do with that.
        ("owned", "f8"),
        ("buys_nothing", "i8"),
        ("low", "f8", 4),
        ("high", "f8", 4),
        # Infinite for a conventional utility.
        ("flow", "f8", 2),
        # The furthest that the whole stream gets.
        ("end", "f8", 2),
        # Each side's first and last row in the table of prices.
        ("first", "i8", 2),
        ("last", "i8", 2),
        # The same for its pieces, in a plant with kinks; and whether either side is curved.
        ("first_piece", "i8", 2),
        ("last_piece", "i8", 2),
        ("is_curved", "i8"),
    ]
)
Job = Any
# The duty is a fifth axis, after a point's four.
DUTY = 4
# A box is an array: the lows of these five axes, their highs, and its parent's bound.
HIGH, PARENT = 5, 10

# The columns of the table of prices. A price is the difference of two convex functions, and each of them has its
# value at a node, its integral up to the node, and its slope after it.
POSITION, VALUE, INTEGRAL, SLOPE = 0, 1, 3, 5
RISING, FALLING = 0, 1
# In a plant with kinks, a row for each piece follows. It has the position where the piece starts, how many K the
# temperature is from the inlet there, its K per unit of position, 1/h, and the approach contribution.
CHANGE, RATE, RESISTANCE, CONTRIBUTION = 1, 2, 3, 4


def cost_of(jobs: Job, area: Any) -> Any:
    bought = np.maximum(area - jobs["owned"], 0) * (1 - jobs["buys_nothing"])
    return exchanger_cost(jobs["fixed"], jobs["area_price"], jobs["exponent"], bought)


def price_table(nodes: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """The rows for a price that is linear between nodes, and constant after the last. A first axis may hold several."""
    widths, slopes, table = np.diff(nodes), np.zeros(nodes.shape), np.zeros((*nodes.shape, 7))
    slopes[..., :-1] = np.diff(prices) / widths
    falling = table[..., SLOPE + FALLING]
    falling[..., 1:] = np.maximum(-np.diff(slopes), 0).cumsum(axis=-1)
    table[..., POSITION], table[..., SLOPE + RISING] = nodes, slopes + falling
    table[..., 1:, VALUE + FALLING] = (falling[..., :-1] * widths).cumsum(axis=-1)
    table[..., VALUE + RISING] = prices + table[..., VALUE + FALLING]
    values = table[..., VALUE : VALUE + 2]
    means = (values[..., 1:, :] + values[..., :-1, :]) / 2
    table[..., 1:, INTEGRAL : INTEGRAL + 2] = (means * widths[..., None]).cumsum(axis=-2)
    return table


def piece_table(carrier: Carrier) -> np.ndarray:
    """The rows for a carrier's pieces, from its inlet on."""
    kinks = np.array([piece.top for piece in carrier.curve[:-1]])[:: carrier.warming]
    table = np.zeros((len(carrier.curve), 7))
    table[1:, POSITION] = np.abs(kinks - carrier.best_inlet)
    table[:, RATE : CONTRIBUTION + 1] = [
        (piece.slope, piece.resistance, piece.contribution) for piece in carrier.curve[:: carrier.warming]
    ]
    table[1:, CHANGE] = np.cumsum(table[:-1, RATE] * np.diff(table[:, POSITION]))
    return table
