"""The heat that crosses the pinch in each exchanger and mixing point.

Above the pinch, a plant lacks exactly its least heating. So each further kW of heating is a kW that went from a hot
stream above the pinch to below it, or from a hot utility to a cold stream below it.
"""

import math
from typing import NamedTuple

from henmodel.analysis.targets import Targets
from henmodel.network.evaluate import follow_side
from henmodel.network.exchangers import Draft
from henmodel.plant.carriers import Carrier
from henmodel.plant.equipment import on_route, routes
from henmodel.plant.physics import ROUNDING, moved, temperature
from henmodel.plant.problem import Problem


class MixingPoint(NamedTuple):
    """Where the branches of a stream meet again, after a stage."""

    stream: str
    stage: int
    cross_pinch: float


class Level(NamedTuple):
    """A shifted temperature. If `inclusive`, what boils or condenses just there counts as above it."""

    temperature: float
    inclusive: bool

    def span_above(self, carrier: Carrier, low: float, high: float) -> float:
        """How much of the positions from `low` to `high` lies above it."""
        total, start = 0.0, -math.inf
        for piece in carrier.curve:
            first, last, start = max(low, start), min(high, piece.top), piece.top
            if last <= first:
                continue
            excess = temperature(piece, last) + carrier.warming * piece.contribution - self.temperature
            if piece.slope:
                total += min(max(excess / piece.slope, 0.0), last - first)
            elif excess > (-ROUNDING if self.inclusive else ROUNDING):
                total += last - first
        return total


def pinch_levels(problem: Problem, targets: Targets) -> dict[str, Level]:
    """The pinch of each process stream: the plant's, or its zone's if the case keeps zones apart."""
    streams = problem.case.hot + problem.case.cold
    zones = list(dict.fromkeys(stream.zone for stream in streams))
    own_targets = dict(zip(zones, targets.zones.values(), strict=True)) if targets.zones_apart else {None: targets}
    levels: dict[str, Level] = {}
    for zone, own in own_targets.items():
        carriers = [problem.carriers[one.name] for one in streams if one.zone == zone or not targets.zones_apart]
        levels |= dict.fromkeys((carrier.name for carrier in carriers), _level(carriers, own))
    return levels


def _level(carriers: list[Carrier], targets: Targets) -> Level:
    """A plant without a pinch needs either no heating or no cooling, and any that it has counts."""
    if not targets.shifted_pinches:
        return Level(-math.inf if targets.min_heating else math.inf, False)

    def lacking(level: Level) -> float:
        return sum(
            one.warming * one.flow.high * level.span_above(one, *sorted((one.best_inlet, one.outlet.low)))
            for one in carriers
        )

    return max((Level(targets.shifted_pinches[0], inclusive) for inclusive in (False, True)), key=lacking)


def crossings(problem: Problem, draft: Draft, levels: dict[str, Level]) -> tuple[list[float], list[MixingPoint]]:
    """kW downward across the pinch, for each match of a draft with states, and for each split."""
    matches, mixing = draft.matches, []
    above: dict[bool, dict[int, float]] = {True: {}, False: {}}
    for hot in (True, False):
        ends = follow_side(problem, draft, hot=hot)[1]
        for stream, route in routes(matches, hot=hot).items():
            if (carrier := problem.side(hot=hot)[stream]).is_utility:
                # A heater's heat comes from above, and a cooler's goes below.
                above[hot] |= {row: matches[row].duty * hot for row in on_route(route)}
                continue
            level, (position, _, flow) = levels[carrier.name], draft.states[carrier.name]
            for stage in route:
                rows = on_route([stage])
                for row in rows:
                    above[hot][row] = (
                        (matches[row].share(hot=hot) or 1.0) * flow * level.span_above(carrier, *ends[row])
                    )
                mixed = moved(position, carrier.warming, sum(matches[row].duty for row in rows), 1 / flow)
                whole = flow * level.span_above(carrier, *sorted((position, mixed)))
                if len(stage) > 1 or (matches[rows[0]].share(hot=hot) or 1.0) < 1 - 1e-9:
                    lost = carrier.warming * (sum(above[hot][row] for row in rows) - whole)
                    mixing.append(MixingPoint(carrier.name, matches[rows[0]].stage, _tidy(lost, carrier.duty.high)))
                position = mixed
    return [_tidy(above[True][row] - above[False][row], match.duty) for row, match in enumerate(matches)], mixing


def _tidy(heat: float, scale: float) -> float:
    return heat if abs(heat) > 1e-7 * scale else 0.0
