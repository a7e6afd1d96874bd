"""Between designs and the annealer's rows."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from henmodel.network.design import Design, OperatingPoint, Transfer
from henmodel.plant.carriers import Conditions
from henmodel.plant.equipment import Unit, routes
from henmodel.search.ledger import NEW
from henmodel.search.records import ALONE, RANGED, ROW, SLACK, Records

_REPIPED = ((), ("hot",), ("cold",), ("hot", "cold"))


class Layout(NamedTuple):
    """A network as the annealer sees it. It may still lean on slack or break rules, at a price within `cost`."""

    rows: np.ndarray
    nodes: np.ndarray
    cost: float
    # The rows of cheap parts that the run passed on its way here.
    finds: tuple[np.ndarray, ...] = ()
    breaches: int = 0

    @property
    def is_valid(self) -> bool:
        """Bar any excess in its rows, which the polish may remove."""
        kinds = self.nodes["kind"]
        leans = (kinds[self.rows["hot"]] == SLACK).any() or (kinds[self.rows["cold"]] == SLACK).any()
        return bool(np.isfinite(self.cost)) and not (leans or self.breaches or self.nodes["is_short"].any())


def on_slack(records: Records) -> Layout:
    """Every process stream served by slack alone: a start that exists for any plant."""
    rows = np.zeros(len(records.movable), ROW)
    for row, index in zip(rows, records.movable, strict=True):
        duty = (records.nodes["duty_low"][index] + records.nodes["duty_high"][index]) / 2
        if index < records.first_cold:
            slot = index, len(records.nodes) - 1, records.stage_count - 1
        else:
            slot = records.first_cold - 1, index, 0
        row["duty"], row["hot_weight"], row["cold_weight"] = duty, 1, 1
        row["hot"], row["cold"], row["stage"] = slot
    return Layout(rows, records.nodes, np.inf)


def release(records: Records, layout: Layout, focus: np.ndarray) -> Layout:
    """The layout with the focus streams back on slack, if they share no exchanger with other streams."""
    rows, in_focus = layout.rows, np.zeros(len(records.nodes), bool)
    in_focus[focus] = True
    own = in_focus[rows["hot"]] | in_focus[rows["cold"]]
    in_reach = in_focus | (records.nodes["is_utility"] == 1)
    if not (in_reach[rows["hot"][own]] & in_reach[rows["cold"][own]]).all():
        return layout
    slack = on_slack(records).rows[in_focus[records.movable]]
    return Layout(np.concatenate([rows[~own], slack]), layout.nodes, np.inf)


def layout_from(records: Records, design: Design, cost: float) -> Layout:
    units, (transfers, conditions) = design.units, design.point
    rows = np.zeros(len(units), ROW)
    rows["duty"] = [transfer.duty for transfer in transfers]
    for key in ("step", "hot", "cold", "stage"):
        rows[key] = [getattr(unit, key) for unit in units]
    if records.problem.case.existing:
        rows["existing"] = [NEW if unit.existing is None else unit.existing + 1 for unit in units]
        rows["repiped"] = [_REPIPED.index(unit.repiped) for unit in units]
        rows["grows"] = [unit.grows for unit in units]
    rows["cold"] += records.first_cold
    rows["stage"] += records.stage_offset
    rows["hot_weight"] = rows["cold_weight"] = 1
    for side, hot in (("hot", True), ("cold", False)) if records.problem.extended else ():
        weights, labels = rows[f"{side}_weight"], rows[f"{side}_branch"]
        for stage in (stage for route in routes(units, hot=hot).values() for stage in route):
            duties = [sum(transfers[row].duty for row in branch) for branch in stage]
            for branch, duty in zip(stage, duties, strict=True):
                if len(stage) > 1 and (share := transfers[branch[0]].share(hot=hot)):
                    weights[branch] = share * sum(duties) / duty
                if len(branch) > 1:
                    labels[branch] = 1 + branch[0]
    nodes = records.nodes.copy()
    for first, streams in ((0, records.problem.hot), (records.first_cold, records.problem.cold)):
        for index, stream in enumerate(streams):
            if stream.flow_price and (state := conditions.get(stream.name)):
                nodes["wanted_span"][first + index] = abs(state.inlet - state.outlet)
    return Layout(rows, nodes, cost)


def design_from(records: Records, layout: Layout) -> Design:
    """The design of a valid layout."""
    problem, rows = records.problem, layout.rows
    slots = rows["hot"], rows["cold"] - records.first_cold, rows["stage"] - records.stage_offset
    built, running = [column.tolist() for column in slots], [rows["duty"].tolist()]
    if problem.extended:
        running += [_shares(rows, side) for side in ("hot", "cold")]
        built += [[label or None for label in rows[f"{side}_branch"].tolist()] for side in ("hot", "cold")]
        built.append(rows["step"].tolist())
    if problem.case.existing:
        built.append([None if number == NEW else number - 1 for number in rows["existing"].tolist()])
        built += [[_REPIPED[bits] for bits in rows["repiped"].tolist()], (rows["grows"] > 0).tolist()]
    states = {}
    for index in np.flatnonzero((layout.nodes["kind"] == RANGED) & (layout.nodes["degree"] > 0)):
        node, is_hot = layout.nodes[index], index < records.first_cold
        carrier = problem.hot[index] if is_hot else problem.cold[index - records.first_cold]
        inlet, outlet = (-carrier.warming * float(node[end]) for end in ("inlet", "outlet"))
        states[carrier.name] = Conditions(inlet, outlet, float(node["flow"]))
    return Design(tuple(map(Unit, *built)), (OperatingPoint(tuple(map(Transfer, *running)), states),))


def _shares(rows: np.ndarray, side: str) -> list[float]:
    """For each row, its branch's part of the flow of the stream on one side."""
    places = rows[[side, "stage", f"{side}_branch"]].tolist()
    flows = (rows[f"{side}_weight"] * rows["duty"]).tolist()
    sums: dict[tuple[int, ...], float] = defaultdict(float)
    for place, flow in zip(places, flows, strict=True):
        sums[place] += flow
        sums[place[:2]] += flow
    return [
        (flow if place[2] == ALONE else sums[place]) / sums[place[:2]]
        for place, flow in zip(places, flows, strict=True)
    ]
