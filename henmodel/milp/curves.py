"""The tight formulation's rows for slots on streams whose temperature is a curve of the heat passed.

Balances stay linear in the positions. Each such exchanger is cut into sections of equal duty, and the temperatures at
the cuts come from the curves. Every valid network meets these rows; the polish enforces what they leave out.
"""

from dataclasses import dataclass
from typing import Literal

import cvxpy as cp
import numpy as np
from scipy import sparse

from henmodel.approximations.functions import Array, Indices
from henmodel.milp.constraints import Rows, Variables, gather, lmtd_rays
from henmodel.milp.index import Index, Side
from henmodel.plant.carriers import Carrier
from henmodel.plant.physics import temperature
from pwlfit import Lines, encode

# The least ratio of the mean difference to one section's that the tangents resolve, and the factor between tangents.
_LEAST_RATIO, _RATIO_STEP = 0.1, 1.25


@dataclass(frozen=True)
class _Stream:
    """The variables of one curved stream. Its nodes and legs run from the hot end to the cold end.

    `filled[node, piece]` is how much of a piece lies below a node, and `above[node, kink]` whether a kink does.
    `heat[slot, piece]` splits the load of each of `slots`. `levels[leg, cut]` are temperatures, rising along a leg.
    """

    carrier: Carrier
    side: Side
    slots: Indices
    # For each of `slots`: its leg, which is also the number of its warm node.
    legs: Indices
    filled: cp.Variable
    above: cp.Variable | None
    heat: cp.Variable
    levels: cp.Variable


def curved_families(
    v: Variables, mean: cp.Expression, index: Index, lmtd: Lines, sections: int, encoding: str | None
) -> tuple[dict[str, Rows], cp.Expression]:
    """The rows, and each slot's load weighted by the resistance of the segments that carry it.

    `mean` is each slot's mean temperature difference, as a fraction of its span.
    """
    carriers = dict.fromkeys(one for pair in index.pairs for one in pair[:2] if one.is_curved)
    streams = [_variables(index, carrier, sections, number) for number, carrier in enumerate(carriers)]
    families = {
        "curve_position": [row for stream in streams for row in positions_on_curve(v, stream)],
        "curve_temperature": [row for stream in streams for row in temperatures_at_cuts(v, stream, encoding)],
        "segment_heat": [row for stream in streams for row in heat_by_segment(v, stream)],
        "kink_approach": [row for stream in streams for row in approaches_at_kinks(v, index, stream)],
        "section": mean_over_sections(v, mean, index, streams, lmtd, sections),
    }
    return families, _weighted_loads(v, index, streams)


def positions_on_curve(v: Variables, stream: _Stream) -> Rows:
    """Pieces fill from the cold end. Other rows need the binaries of this incremental form, so it is stated here."""
    knots = np.array(stream.carrier.knots)
    rows = [v.temperature[_nodes(stream)] == knots[0] + stream.filled @ np.diff(knots)]
    if stream.above is not None:
        rows += [stream.filled[:, 1:] <= stream.above, stream.above <= stream.filled[:, :-1]]
    return rows


def temperatures_at_cuts(v: Variables, stream: _Stream, encoding: str | None) -> Rows:
    """A hot stream is no hotter than its curve, and a cold one no colder."""
    carrier, levels = stream.carrier, stream.levels
    curve = Lines(np.array(carrier.knots), np.array([carrier.temperature(knot) for knot in carrier.knots]))
    at_nodes = curve.values[0] + stream.filled @ np.diff(curve.values)
    rows = [levels[:, 0] == at_nodes[1:], levels[:, -1] == at_nodes[:-1]]
    if levels.shape[1] > 2:
        nodes = _nodes(stream)
        inner = _between(v.temperature[nodes[1:]], v.temperature[nodes[:-1]], levels.shape[1] - 1)[:, 1:-1]
        direction: Literal["<=", ">="] = "<=" if carrier.hot else ">="
        rows += encode(
            curve, inner, levels[:, 1:-1], direction, encoding=encoding or "logarithmic", name=levels.name()
        ).constraints
    return rows


def heat_by_segment(v: Variables, stream: _Stream) -> Rows:
    """The slots of a leg share the heat that the stream passes there in each piece."""
    knots = np.array(stream.carrier.knots)
    length = knots[-1] - knots[0]
    passed = gather(stream.legs, stream.levels.shape[0], stream.side.change[stream.slots] / length) @ stream.heat
    return [
        cp.sum(stream.heat, axis=1) == v.load[stream.slots],
        passed == (stream.filled[:-1] - stream.filled[1:]) @ np.diag(np.diff(knots) / length),
    ]


def approaches_at_kinks(v: Variables, index: Index, stream: _Stream) -> Rows:
    """Heat from beyond a kink goes only to the part of the partner that is far enough from it.

    Without splits this is the approach at the kink itself.
    """
    if stream.above is None:
        return []
    carrier, slots, rows = stream.carrier, stream.slots, []
    sign, other = -carrier.warming, index.cold if carrier.hot else index.hot
    partners = [index.pairs[slot].cold if carrier.hot else index.pairs[slot].hot for slot in slots]
    inlet = (other.cool if carrier.hot else other.warm)[slots]
    latest_inlet = (index.high if carrier.hot else index.low)[inlet]
    # Each piece's temperature at its inlet, less its contribution; negated for a cold stream.
    starts = carrier.knots[1:] if carrier.hot else carrier.knots[:-1]
    best = np.array(
        [sign * temperature(*both) - both[0].contribution for both in zip(carrier.curve, starts, strict=True)]
    )
    for kink in range(len(carrier.curve) - 1):
        beyond = slice(kink + 1) if carrier.hot else slice(kink + 1, None)
        reach = np.array([one.reach(sign * (best[beyond].max() - one.contribution)) for one in partners])
        stops_short = stream.above[stream.legs + 1, kink] if carrier.hot else 1 - stream.above[stream.legs, kink]
        big_m = np.maximum(sign * (latest_inlet - reach), 0)
        rows.append(
            cp.multiply(other.change[slots], cp.sum(stream.heat[:, beyond], axis=1))
            <= sign * (reach - v.temperature[inlet]) + cp.multiply(big_m, stops_short + 1 - v.exists[slots])
        )
    return rows


def mean_over_sections(
    v: Variables, mean: cp.Expression, index: Index, streams: list[_Stream], lmtd: Lines, sections: int
) -> Rows:
    """Every cut keeps the approach, and the mean difference is the harmonic mean of the sections' LMTDs."""
    slots = np.flatnonzero(index.is_curved)
    hot, cold = (_levels(v, index, streams, side, sections)[slots] for side in (index.hot, index.cold))
    pairs = [index.pairs[slot] for slot in slots]
    big_m = np.array(
        [one.cold.temperature(one.cold.outlet.high) - one.hot.temperature(one.hot.outlet.low) for one in pairs]
    )
    exists, span = v.exists[slots], index.span[slots]
    difference = cp.Variable((len(slots), sections + 1), nonneg=True, name="cut_approach")
    rows = [
        difference <= hot - cold + _across(cp.multiply(big_m, 1 - exists), sections + 1),
        difference >= _across(cp.multiply(index.approach[slots], exists), sections + 1),
        difference <= _across(cp.multiply(span, exists), sections + 1),
        v.cold_end[slots] == difference[:, 0],
        v.hot_end[slots] == difference[:, -1],
    ]
    # The harmonic mean is at least `mean` if the terms mean² / LMTD add up to no more than `sections` × mean.
    term = cp.Variable((len(slots), sections), nonneg=True, name="section_term")
    ratios = _LEAST_RATIO * _RATIO_STEP ** np.arange(2 + np.log(sections / _LEAST_RATIO) // np.log(_RATIO_STEP))
    own = cp.Variable((len(slots), sections), nonneg=True, name="section_lmtd")
    for section in range(sections):
        ends = difference[:, section + 1], difference[:, section]
        rows += lmtd_rays(*ends, cp.multiply(span, own[:, section]), [lmtd] * len(slots), f"section_ray{section}")
    rows += [term >= 2 * ratio * _across(mean[slots], sections) - ratio**2 * own for ratio in ratios]
    return [*rows, cp.sum(term, axis=1) <= sections * mean[slots]]


def _variables(index: Index, carrier: Carrier, sections: int, number: int) -> _Stream:
    side = index.hot if carrier.hot else index.cold
    legs = [number for number, leg in enumerate(index.legs) if leg.carrier is carrier]
    slots, pieces = np.flatnonzero(np.isin(side.leg, legs)), len(carrier.curve)
    return _Stream(
        carrier,
        side,
        slots,
        side.leg[slots] - legs[0],
        cp.Variable((len(legs) + 1, pieces), bounds=[0, 1], name=f"filled{number}"),
        cp.Variable((len(legs) + 1, pieces - 1), boolean=True, name=f"above{number}") if pieces > 1 else None,
        cp.Variable((len(slots), pieces), nonneg=True, name=f"segment_heat{number}"),
        cp.Variable((len(legs), sections + 1), name=f"level{number}"),
    )


def _nodes(stream: _Stream) -> Indices:
    first = stream.side.warm[stream.slots[0]] - stream.legs[0]
    return first + np.arange(stream.filled.shape[0])


def _levels(v: Variables, index: Index, streams: list[_Stream], side: Side, sections: int) -> cp.Expression:
    """The temperatures at the cuts on one side of every slot."""
    count, own = len(index.slots), [stream for stream in streams if stream.side is side]
    straight = sparse.diags_array([float(not index.legs[leg].carrier.is_curved) for leg in side.leg], format="csr")
    levels = straight @ _between(v.temperature[side.cool], v.temperature[side.warm], sections)
    return levels + sum(gather(stream.slots, count) @ stream.levels[stream.legs] for stream in own)


def _weighted_loads(v: Variables, index: Index, streams: list[_Stream]) -> cp.Expression:
    constant = [sum(one.resistance.low for one in pair[:2] if not one.is_curved) for pair in index.pairs]
    weighted = cp.multiply(np.array(constant, dtype=float), v.load)
    for stream in streams:
        resistances: Array = np.array([piece.resistance for piece in stream.carrier.curve])
        weighted += gather(stream.slots, len(index.slots)) @ (stream.heat @ resistances)
    return cp.multiply(1 / index.resistance, weighted)


def _between(low: cp.Expression, high: cp.Expression, sections: int) -> cp.Expression:
    parts = np.linspace(0, 1, sections + 1)
    return cp.vstack([low, high]).T @ np.array([1 - parts, parts])


def _across(column: cp.Expression, width: int) -> cp.Expression:
    return cp.reshape(column, (column.size, 1), order="F") @ np.ones((1, width))
