"""How long and how hot the annealer's runs are."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """No one temperature suits every plant, so each task draws its own from these ranges.

    The prices are what it first pays for breaking a rule. Low ones let it pass through networks that are not allowed.
    """

    fresh_moves_per_stream: int
    reheat_moves_per_stream: int
    fresh_heat: tuple[float, float]
    reheat: tuple[float, float]
    breach_price: tuple[float, float]
    excess_price: tuple[float, float]


NEW_PLANT = Tuning(20_000, 8_000, (0.05, 1.5), (0.005, 0.6), (0.3, 100.0), (0.1, 3.0))
# Equipment that costs nothing to keep makes deep, narrow basins, so runs are shorter and may be hotter.
EXISTING_PLANT = Tuning(8_000, 1_000, (0.05, 10.0), (0.005, 6.0), (0.1, 20.0), (0.03, 1.0))
