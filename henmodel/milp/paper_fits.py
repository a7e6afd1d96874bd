"""The fits of the paper's formulation for one superstructure."""

import math
from dataclasses import dataclass

from henmodel.approximations.recipes import EnergyBalance, Lmtd, StreamArea, UtilityArea
from henmodel.approximations.store import Recipe, load_fits, summarise
from henmodel.milp.index import Index, useful_flows
from henmodel.network.result import FitSummary
from henmodel.options import Options
from henmodel.plant.physics import ROUNDING
from pwlfit import Fit, Store

GRID, PLANE_TOLERANCE, MOST_PLANES = 4, 1.0, 12


@dataclass(frozen=True)
class PaperFits:
    """Areas and LMTDs by slot, and energy balances by the name of a stream whose flow varies.

    Areas are `(load / LMTD) ** exponent`. Flows are fractions of the top of the stream's `useful_flows`.
    """

    stream_area: dict[int, Fit]
    lmtd: dict[int, Fit]
    utility_area: dict[int, Fit]
    energy_balance: dict[str, Fit]

    def summaries(self) -> tuple[FitSummary, ...]:
        return (
            *summarise("stream area", self.stream_area.values()),
            *summarise("utility area", self.utility_area.values()),
            *summarise("energy balance", self.energy_balance.values()),
            *summarise("LMTD", self.lmtd.values()),
        )


def paper_recipes(
    index: Index, options: Options
) -> tuple[dict[int, Recipe], dict[int, Recipe], dict[int, Recipe], dict[str, Recipe]]:
    """What is fitted for each field of `PaperFits`."""
    grid, slots = options.grid or GRID, range(len(index.slots))
    utility_area = {slot: recipe for slot in slots if (recipe := _utility_area(index, slot, grid))}
    others = [slot for slot in slots if slot not in utility_area]
    tolerance = options.plane_tolerance or PLANE_TOLERANCE
    stream_area = {slot: _stream_area(index, slot, tolerance) for slot in others}
    lmtd = {slot: _lmtd(index, slot, grid) for slot in others}
    return stream_area, lmtd, utility_area, _energy_balances(index, grid)


def paper_fits(index: Index, options: Options, store: Store | None = None) -> PaperFits:
    stream_area, lmtd, utility_area, balances = paper_recipes(index, options)
    recipes = [*stream_area.values(), *lmtd.values(), *utility_area.values(), *balances.values()]
    fits = load_fits(f"{index.problem.case.name or 'case'}-paper", recipes, store)
    return PaperFits(
        {slot: fits[recipe] for slot, recipe in stream_area.items()},
        {slot: fits[recipe] for slot, recipe in lmtd.items()},
        {slot: fits[recipe] for slot, recipe in utility_area.items()},
        {name: fits[recipe] for name, recipe in balances.items()},
    )


def _stream_area(index: Index, slot: int, tolerance: float) -> Recipe:
    hot, cold = index.pairs[slot][:2]
    return StreamArea(
        exponent=float(index.exponent[slot]),
        hot_change=float(index.hot.change[slot]),
        cold_change=float(index.cold.change[slot]),
        span=float(index.span[slot]),
        outlet_gap=hot.outlet.low - cold.outlet.high,
        min_approach=float(index.approach[slot]),
        most_planes=MOST_PLANES,
        tolerance=tolerance,
    )


def _lmtd(index: Index, slot: int, grid: int) -> Recipe:
    """Squares grow in steps of √2, so that matches of similar span share a fit."""
    least = float(index.approach[slot])
    steps = max(math.ceil(2 * math.log2(index.span[slot] / least)), 1)
    return Lmtd(least, least * 2 ** (steps // 2) * math.sqrt(1 + steps % 2), grid)


def _utility_area(index: Index, slot: int, grid: int) -> Recipe | None:
    """Lines need three fixed temperatures: a conventional utility, alone at the outlet of a fixed stream."""
    hot, cold = index.pairs[slot][:2]
    if not (hot.is_conventional or cold.is_conventional):
        return None
    stream, side, utility = (cold, index.cold, index.hot) if hot.is_utility else (hot, index.hot, index.cold)
    outlet = side.warm[slot] if hot.is_utility else side.cool[slot]
    alone = (side.leg == side.leg[slot]).sum() == 1
    if not (alone and stream.flow.fixed and index.low[outlet] == index.high[outlet]):
        return None
    sign = 1 if hot.is_utility else -1
    approaches = [float(sign * (index.low[end[slot]] - index.low[outlet])) for end in (utility.warm, utility.cool)]
    recipe = UtilityArea(
        exponent=float(index.exponent[slot]),
        outlet_approach=max(approaches),
        idle_approach=min(approaches),
        change=float(side.change[slot]),
        min_approach=float(index.approach[slot]),
        segments=grid,
    )
    return recipe if max(approaches) >= recipe.min_approach - ROUNDING and recipe.min_load < 0.999 else None


def _energy_balances(index: Index, grid: int) -> dict[str, Recipe]:
    recipes = dict[str, Recipe]()
    for carrier in dict.fromkeys(leg.carrier for leg in index.legs):
        if not carrier.flow.fixed and (low := carrier.flow.low) < (high := useful_flows(index.problem, carrier)[1]):
            recipes[carrier.name] = EnergyBalance((low / high, 1.0), (0.0, carrier.change.high), grid, True)
    return recipes
