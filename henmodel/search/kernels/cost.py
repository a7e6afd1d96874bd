"""The exact change in cost of a move, from the streams that it touched."""

import math

import numpy as np

from henmodel.plant.physics import (
    SLIVER,
    Curve,
    advanced,
    area_of,
    difference,
    exchanger_cost,
    least_approach,
    piece_at,
    piece_end,
)
from henmodel.search.kernels.rules import UNRULED, equipment_cost, place_existing, rules_change, slack_cost
from henmodel.search.kernels.state import State, is_slack, kernel, pair_of, save_edge
from henmodel.search.records import ALONE, APPROACH_SLACK, CAPPED, COLD, NO_STAGE, RANGED, SLACK


@kernel
def cost_change(s: State) -> float:
    """Infinite if an approach or a range is broken."""
    run = s.run[0]
    change = 0.0
    for position in range(run["dirty_count"]):
        change += _follow(s, s.dirty[position])
    # Most bad moves fail here, before any logarithm is taken.
    for position in range(run["saved_count"]):
        index = s.saved[position]
        edge, hot, cold = s.edges[index], s.ports[2 * index], s.ports[2 * index + 1]
        closest = min(hot["inlet"] + cold["outlet"], hot["outlet"] + cold["inlet"])
        if not closest >= pair_of(s, edge["hot"], edge["cold"])["closest"] and edge["duty"] > 0:
            return math.inf
    if not place_existing(s):
        return math.inf
    for position in range(run["saved_count"]):
        index = s.saved[position]
        cost = _edge_cost(s, index)
        change += cost - s.edges[index]["cost"]
        s.edges[index]["cost"] = cost
    return change + rules_change(s)


@kernel
def _edge_cost(s: State, index: int) -> float:
    edge = s.edges[index]
    if edge["duty"] == 0:
        return 0.0
    if is_slack(s, index):
        cost = slack_cost(s, index)
        if cost != UNRULED:
            return cost
        served = s.nodes[edge["cold"] if s.nodes[edge["hot"]]["kind"] == SLACK else edge["hot"]]
        part = edge["duty"] / served["duty_high"]
        return served["penalty"] * (0.1 + math.sqrt(part) + part)
    hot, cold, pair = s.ports[2 * index], s.ports[2 * index + 1], pair_of(s, edge["hot"], edge["cold"])
    if pair["is_curved"]:
        giver, taker = s.pieces[s.nodes[edge["hot"]]["first_piece"] :], s.pieces[s.nodes[edge["cold"]]["first_piece"] :]
        rate = area_per_duty(giver, hot["outlet"], hot["inlet"], taker, -cold["inlet"], -cold["outlet"], APPROACH_SLACK)
        if rate == math.inf:
            return math.inf
        area = edge["duty"] * rate
    else:
        area = area_of(edge["duty"], pair["resistance"], hot["inlet"] + cold["outlet"], hot["outlet"] + cold["inlet"])
    cost = equipment_cost(s, index, area)
    if cost != UNRULED:
        return cost + pair["price"] * edge["duty"]
    # A linear law needs no power, which takes most of the time here.
    if pair["exponent"] == 1:
        return exchanger_cost(pair["fixed"], pair["area"], 1, area) + pair["price"] * edge["duty"]
    return exchanger_cost(pair["fixed"], pair["area"], pair["exponent"], area) + pair["price"] * edge["duty"]


@kernel
def _follow(s: State, index: int) -> float:
    """Set the temperatures along one stream; return the change in the stream's own cost."""
    node, sums = s.nodes[index], s.stage_sums
    for position in range(node["degree"]):
        stage = s.edges[s.ports_of[index, position] >> 1]["stage"]
        sums[stage] = 0.0
    total = 0.0
    for position in range(node["degree"]):
        port = s.ports_of[index, position]
        edge = s.edges[port >> 1]
        sums[edge["stage"]] += edge["duty"] * s.ports[port]["weight"]
        total += edge["duty"]
    if node["kind"] == CAPPED:
        return 0.0 if total <= node["duty_high"] * (1 + 1e-8) else math.inf
    if node["ends_at_last"] and s.run[0]["extended"]:
        _end_together(s, index)
    change = _settle(node, total) if node["kind"] == RANGED else 0.0
    direction = -1 if node["side"] == COLD else 1
    inverse_flow = 1 / node["flow"]
    for position in range(node["degree"]):
        port_index = s.ports_of[index, position]
        port, edge = s.ports[port_index], s.edges[port_index >> 1]
        if edge["duty"] > 0:
            upstream = 0.0
            for other_position in range(node["degree"]):
                other = s.edges[s.ports_of[index, other_position] >> 1]
                upstream += other["duty"] * (direction * (edge["stage"] - other["stage"]) > 0)
            if port["branch"] == ALONE:
                load = sums[edge["stage"]] / port["weight"]
            else:
                ahead, branch_flow = _on_branch(s, index, port_index, direction)
                upstream += ahead * sums[edge["stage"]] / branch_flow
                load = edge["duty"] * sums[edge["stage"]] / branch_flow
            inlet = advanced(node["inlet"], -1, upstream, inverse_flow)
            outlet = advanced(inlet, -1, load, inverse_flow)
            if outlet < node["last"]:
                return math.inf
            if abs(inlet - port["inlet"]) + abs(outlet - port["outlet"]) > 1e-11:
                save_edge(s, port_index >> 1)
                port["inlet"], port["outlet"] = inlet, outlet
    return change


@kernel
def _on_branch(s: State, node: int, port: int, direction: int) -> tuple[float, float]:
    """The duty that a port's branch has passed before it, and that branch's sum of weight × duty."""
    edge, ahead, flow = s.edges[port >> 1], 0.0, 0.0
    for position in range(s.nodes[node]["degree"]):
        other_port = s.ports_of[node, position]
        other = s.edges[other_port >> 1]
        duty = other["duty"] * (
            (s.ports[other_port]["branch"] == s.ports[port]["branch"]) & (other["stage"] == edge["stage"])
        )
        flow += duty * s.ports[other_port]["weight"]
        ahead += duty * (direction * (edge["step"] - other["step"]) > 0)
    return ahead, flow


@kernel
def _end_together(s: State, index: int) -> None:
    """Branches that must reach the end of the last segment, and may not pass it, have no choice of flow."""
    node, last_stage = s.nodes[index], NO_STAGE
    direction = -1 if node["side"] == COLD else 1
    for position in range(node["degree"]):
        edge = s.edges[s.ports_of[index, position] >> 1]
        if edge["duty"] > 0 and (last_stage == NO_STAGE or direction * (edge["stage"] - last_stage) > 0):
            last_stage = edge["stage"]
    for position in range(node["degree"]):
        port_index = s.ports_of[index, position]
        port, edge = s.ports[port_index], s.edges[port_index >> 1]
        if edge["stage"] == last_stage and port["weight"] != 1:
            save_edge(s, port_index >> 1)
            s.stage_sums[last_stage] += edge["duty"] * (1 - port["weight"])
            port["weight"] = 1.0


@kernel
def _settle(node: np.void, duty: float) -> float:
    """Give a stream with ranges the conditions with the largest driving forces, or the span that it wants."""
    cost, node["is_short"] = 0.0, 0
    if duty > node["duty_high"] * (1 + 1e-8) or (duty < node["duty_low"] * (1 - 1e-8) and not node["is_utility"]):
        return math.inf
    if duty > 0:
        carried = max(duty, node["duty_low"])
        widest = carried / node["flow_low"] if node["flow_low"] > 0 else math.inf
        inlet = min(node["in_high"], node["out_high"] + widest)
        span = max(carried / node["flow_high"], inlet - node["out_high"], node["wanted_span"])
        span = min(span, widest, inlet - node["out_low"])
        node["inlet"], node["outlet"], node["flow"] = inlet, inlet - span, carried / span
        cost = node["flow_price"] * node["flow"]
        if duty < node["duty_low"] * (1 - 1e-8):
            # A utility may need several exchangers to reach its least duty, so it may fall short on the way.
            node["is_short"] = 1
            cost += node["penalty"] * 0.5 * min(duty / node["duty_low"], 1.05 - duty / node["duty_low"])
    change = cost - node["cost"]
    node["cost"] = cost
    return change


@kernel
def area_per_duty(
    hot: Curve, hot_low: float, hot_high: float, cold: Curve, cold_low: float, cold_high: float, slack: float
) -> float:
    """`network.sizing.size` without its lists. Infinite if an approach is over `slack` too small."""
    i, j = piece_at(hot, hot_low), piece_at(cold, cold_low)
    area, start = 0.0, 0.0
    first = difference(hot[i], hot_low, hot_high, cold[j], cold_low, cold_high, 0.0)
    while start < 1:
        hot_end, cold_end = piece_end(hot[i], hot_low, hot_high), piece_end(cold[j], cold_low, cold_high)
        end = min(hot_end, cold_end)
        second = difference(hot[i], hot_low, hot_high, cold[j], cold_low, cold_high, end)
        if end - start > SLIVER:
            least = least_approach(hot[i].contribution, cold[j].contribution)
            if not min(first, second) >= least - min(slack, least / 2):
                return math.inf
            area += area_of(end - start, hot[i].resistance + cold[j].resistance, first, second)
        i, j, start, first = i + (hot_end == end), j + (cold_end == end), end, second
    return area
