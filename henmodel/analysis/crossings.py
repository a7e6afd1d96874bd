"""The heat that crosses the pinch in each exchanger and mixing point.

Above the pinch, a plant lacks exactly its least heating. So each further kW of heating is a kW that went from a hot
stream above the pinch to below it, or from a hot utility to a cold stream below it.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from henmodel.analysis.cascade import TIE
from henmodel.analysis.targets import Targets
from henmodel.network.design import Design
from henmodel.network.walk import Pass, Walk
from henmodel.plant.carriers import Carrier, Conditions
from henmodel.plant.equipment import on_route
from henmodel.plant.physics import temperature
from henmodel.plant.problem import Problem


class MixingPoint(NamedTuple):
    """Where the branches of a stream meet again, after a stage."""

    stream: str
    stage: int
    cross_pinch: float


class Leftover(NamedTuple):
    """kW that a hot stream still holds as it leaves, or that a cold one still lacks; and how many lie above the pinch.

    If it `is_soft`, the stream has met its soft target, and this heat is waste that the case allows.
    """

    stream: str
    is_hot: bool
    is_soft: bool
    heat: float
    above_pinch: float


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
            elif excess > (-TIE if self.inclusive else TIE):
                total += last - first
        return total


def pinch_levels(problem: Problem, targets: Targets, conditions: Mapping[str, Conditions]) -> dict[str, Level]:
    """The pinch of each process stream: the plant's, or its zone's if the case keeps zones apart."""
    streams = problem.case.hot + problem.case.cold
    zones = list(dict.fromkeys(stream.zone for stream in streams))
    own_targets = dict(zip(zones, targets.zones.values(), strict=True)) if targets.zones_apart else {None: targets}
    levels: dict[str, Level] = {}
    for zone, own in own_targets.items():
        names = [one.name for one in streams if one.zone == zone or not targets.zones_apart]
        levels |= dict.fromkeys(names, _level({problem.carriers[name]: conditions[name] for name in names}, own))
    return levels


def _level(streams: Mapping[Carrier, Conditions], targets: Targets) -> Level:
    """A plant without a pinch needs either no heating or no cooling, and any that it has counts."""
    if not targets.shifted_pinches:
        return Level(-math.inf if targets.min_heating else math.inf, False)

    def lacking(level: Level) -> float:
        return sum(one.warming * flow * level.span_above(one, *sorted(ends)) for one, (*ends, flow) in streams.items())

    return max((Level(targets.shifted_pinches[0], inclusive) for inclusive in (False, True)), key=lacking)


def leftover_heat(problem: Problem, ran: Mapping[str, Conditions], levels: dict[str, Level]) -> Iterator[Leftover]:
    """A missed target's heat, and the heat that a hot stream with a soft target could still give."""
    for name, (_, outlet, flow) in ran.items():
        carrier = problem.carriers[name]
        meant = carrier.outlet.clip(outlet)
        for is_soft, ends in ((False, (outlet, meant)), (True, (meant, carrier.outlet.low if carrier.hot else meant))):
            if (heat := carrier.warming * (ends[1] - ends[0]) * flow) > 1e-7 * carrier.duty.high:
                above = _tidy(flow * levels[name].span_above(carrier, *sorted(ends)), heat)
                yield Leftover(name, carrier.hot, is_soft, heat, above)


def crossings(
    problem: Problem, design: Design, flow: Walk, levels: dict[str, Level]
) -> tuple[list[float], list[MixingPoint]]:
    """kW downward across the pinch, for each unit and for each split."""

    def above(row: int, side: Pass) -> float:
        if (carrier := side.carrier).is_utility:
            # A heater's heat comes from above, and a cooler's goes below.
            return design.point.transfers[row].duty * carrier.hot
        return side.share * flow.conditions[carrier.name].flow * levels[carrier.name].span_above(carrier, *side.ends)

    mixing = []
    for name, level in levels.items():
        carrier = problem.carriers[name]
        passes = flow.side(hot=carrier.hot)
        for stage, branches, inlet, outlet in flow.visits[name]:
            if len(branches) > 1 or passes[branches[0][0]].share < 1 - 1e-9:
                whole = flow.conditions[name].flow * level.span_above(carrier, *sorted((inlet, outlet)))
                lost = carrier.warming * (sum(above(row, passes[row]) for row in on_route([branches])) - whole)
                mixing.append(MixingPoint(name, stage, _tidy(lost, carrier.duty.high)))
    order = list(problem.carriers)
    mixing.sort(key=lambda point: order.index(point.stream))
    duties = enumerate(transfer.duty for transfer in design.point.transfers)
    return [_tidy(above(row, flow.hot[row]) - above(row, flow.cold[row]), duty) for row, duty in duties], mixing


def _tidy(heat: float, scale: float) -> float:
    return heat if abs(heat) > 1e-7 * scale else 0.0
