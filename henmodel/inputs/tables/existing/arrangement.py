"""Put existing exchangers in order along their streams, and into stages."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from itertools import groupby, pairwise

import numpy as np

from henmodel.inputs.tables.entries import TableSide, TableUnit, listed
from henmodel.inputs.tables.options import TableError
from henmodel.plant.carriers import Carrier
from henmodel.plant.problem import Problem

# Measured temperatures this close, in K, are one.
SAME_TEMPERATURE = 1.0

# A stream's exchangers in its order of flow: splits, their branches, and what is in series on each.
Route = list[list[list[TableUnit]]]
_Links = list[tuple[TableUnit, TableUnit]]


def heat_between(carrier: Carrier, side: TableSide) -> float | None:
    """The least that the whole stream passes between a side's temperatures."""
    if side.inlet is None or side.outlet is None:
        return None
    nudge = carrier.warming * 1e-7 * carrier.is_curved
    span = carrier.warming * (carrier.reach(side.outlet - nudge) - carrier.reach(side.inlet + nudge))
    return max(span, 0.0) * sum(carrier.flow) / 2


def arrange(units: list[TableUnit], problem: Problem, notes: list[str]) -> None:
    """Give every exchanger its stage, and those in splits their branches, steps and shares."""
    by_stream: dict[Carrier, list[TableUnit]] = defaultdict(list)
    for unit in units:
        for side in unit.sides.values():
            if not (carrier := problem.carriers[side.stream]).is_utility:
                by_stream[carrier].append(unit)
    if staged := [unit for unit in units if unit.stage is not None]:
        if lacking := [unit for unit in units if unit.stage is None]:
            raise TableError(
                f"{lacking[0].place}: has no stage, though {staged[0].name} has: give one for all, or for none"
            )
        for carrier, own in by_stream.items():
            for unit in own:
                unit.sides[carrier.hot].share = unit.sides[carrier.hot].share or _part_of_flow(carrier, unit)
        return
    if shared := [unit for unit in units for side in unit.sides.values() if side.share or side.branch is not None]:
        raise TableError(f"{shared[0].place}: has a share or a branch, so every exchanger needs a stage")
    by_rows = all(
        side.inlet is None for unit in units if not _uses_utility(unit, problem) for side in unit.sides.values()
    )
    if by_rows and any(sum(not _uses_utility(unit, problem) for unit in own) > 1 for own in by_stream.values()):
        notes.append(
            "the exchangers have neither stages nor temperatures, so they are taken to be listed from the hot end of "
            "the network to the cold end, with no splits, and with heaters and coolers at the streams' outlets"
        )
    _into_stages(units, {one: _route(one, own, problem, by_rows=by_rows) for one, own in by_stream.items()}, problem)


def _uses_utility(unit: TableUnit, problem: Problem) -> bool:
    return any(problem.carriers[side.stream].is_utility for side in unit.sides.values())


def _part_of_flow(carrier: Carrier, unit: TableUnit) -> float | None:
    """None if the whole stream passes, as far as its temperatures can tell."""
    side = unit.sides[carrier.hot]
    if side.rank is not None or not (unit.duty and (heat := heat_between(carrier, side))):
        return None
    assert side.inlet is not None and side.outlet is not None
    span = abs(side.inlet - side.outlet)
    return unit.duty / heat if (1 - unit.duty / heat) * span > max(SAME_TEMPERATURE, 0.03 * span) else None


def _route(carrier: Carrier, units: list[TableUnit], problem: Problem, *, by_rows: bool) -> Route:
    hot = carrier.hot
    unplaced = [unit for unit in units if unit.sides[hot].inlet is None]
    last = [unit for unit in unplaced if _uses_utility(unit, problem)]
    first = [unit for unit in unplaced if unit not in last][:: 1 if hot else -1]
    if first and not by_rows and len(units) - len(last) > 1:
        raise TableError(
            f"{first[0].place}: has no inlet temperature for {carrier.name}, so its place there is not known"
        )
    # Of several utilities the mildest comes first.
    last.sort(key=lambda unit: carrier.warming * problem.carriers[unit.sides[not hot].stream].best_inlet)

    def along(unit: TableUnit) -> tuple[float, float, float]:
        side = unit.sides[hot]
        inlet = side.inlet or 0.0
        return (
            side.rank or 0,
            carrier.warming * inlet,
            carrier.warming * (inlet if side.outlet is None else side.outlet),
        )

    route: Route = [[[unit]] for unit in first]
    waiting = sorted((unit for unit in units if unit not in unplaced), key=along)
    while waiting:
        route.append(_next_split(carrier, waiting))
    return route + [[[unit]] for unit in last]


def _next_split(carrier: Carrier, waiting: list[TableUnit]) -> list[list[TableUnit]]:
    """Take from `waiting` the next exchanger, or the branches that part where it starts."""
    hot, opening = carrier.hot, waiting[0]
    shares = {unit: _part_of_flow(carrier, unit) or 0.0 for unit in waiting}
    if not shares[opening]:
        return [[waiting.pop(0)]]

    def starts_at(unit: TableUnit, level: float | None) -> bool:
        return bool(shares[unit]) and abs((unit.sides[hot].inlet or 0.0) - (level or 0.0)) <= SAME_TEMPERATURE

    branches: list[list[TableUnit]] = []
    for unit in list(waiting):
        if starts_at(unit, opening.sides[hot].inlet) and sum(shares[own[0]] for own in branches) + shares[unit] < 1.1:
            branches.append([waiting.pop(waiting.index(unit))])
    outlets = [branch[0].sides[hot].outlet or 0.0 for branch in branches]
    total = sum(shares[branch[0]] for branch in branches)
    # Branches that end level have mixed, unless the same flows go on.
    for branch in branches:
        while onward := [
            unit
            for unit in waiting
            if starts_at(unit, branch[-1].sides[hot].outlet) and abs(shares[unit] / shares[branch[0]] - 1) < 0.03
        ]:
            if len(branches) > 1 and max(outlets) - min(outlets) <= SAME_TEMPERATURE:
                break
            branch.append(waiting.pop(waiting.index(onward[0])))
        for unit in branch:
            unit.sides[hot].share = shares[branch[0]] / (total if total > 0.95 else 1.0)
    return branches


def _into_stages(units: list[TableUnit], routes: dict[Carrier, Route], problem: Problem) -> None:
    """A stage must hold a whole split, and with it whatever lies between two of its exchangers on other streams."""
    before, together = _order_along(routes)
    group = _circles(units, before + together)
    stages = _levels(set(group.values()), [(group[a], group[b]) for a, b in before if group[a] != group[b]])
    steps = _steps(units, [(a, b) for a, b in before if group[a] == group[b]])
    for unit in units:
        unit.stage = stages[group[unit]]
    for carrier, route in routes.items():
        for _, splits in groupby(route, key=lambda split: split[0][0].stage):
            _label_branches(carrier, list(splits), steps)
    _utilities_to_the_ends(units, routes, problem)


def _order_along(routes: dict[Carrier, Route]) -> tuple[_Links, _Links]:
    """Links from each exchanger to the next ones towards the cold end, and links in a ring round each split."""
    before: _Links = []
    together: _Links = []
    for carrier, route in routes.items():
        order = 1 if carrier.hot else -1
        splits = [[unit for branch in split for unit in branch] for split in route][::order]
        before += [(first, second) for earlier, later in pairwise(splits) for first in earlier for second in later]
        before += [pair for split in route for branch in split for pair in pairwise(branch[::order])]
        together += [pair for split in splits for pair in pairwise([*split, split[0]])]
    return before, together


def _circles(units: list[TableUnit], links: _Links) -> dict[TableUnit, int]:
    """A number for each exchanger, shared by those that the links lead to and back from."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    place = {unit: number for number, unit in enumerate(units)}
    ends = np.array([(place[first], place[second]) for first, second in links]).T
    graph = coo_array((np.ones(len(links)), ends), shape=(len(units),) * 2)
    return dict(zip(units, connected_components(graph, connection="strong")[1].tolist(), strict=True))


def _steps(units: list[TableUnit], within_stages: _Links) -> dict[TableUnit, int]:
    place = {unit: number for number, unit in enumerate(units)}
    try:
        steps = _levels(set(place.values()), [(place[first], place[second]) for first, second in within_stages])
    except CycleError as error:
        raise _no_grid([units[number] for number in error.args[1]]) from None
    return {unit: steps[place[unit]] for unit in units}


def _label_branches(carrier: Carrier, splits: Route, steps: dict[TableUnit, int]) -> None:
    """What a stream meets in one stage is one split, or single exchangers in series, which make one branch."""
    if len(splits) > 1 and any(len(split) > 1 or split[0][0].sides[carrier.hot].share for split in splits):
        raise _no_grid([unit for split in splits for branch in split for unit in branch])
    branches = splits[0] if len(splits) == 1 else [[split[0][0] for split in splits]]
    for label, branch in enumerate((branch for branch in branches if len(branch) > 1), 1):
        for unit in branch:
            unit.sides[carrier.hot].branch, unit.step = label, steps[unit]


def _levels(nodes: set[int], edges: list[tuple[int, int]]) -> dict[int, int]:
    """From 1, each node as early as its edges let it be."""
    earlier: dict[int, set[int]] = {node: set() for node in sorted(nodes)}
    for first, second in edges:
        earlier[second].add(first)
    levels: dict[int, int] = {}
    for node in TopologicalSorter(earlier).static_order():
        levels[node] = 1 + max((levels[other] for other in earlier[node]), default=0)
    return levels


def _utilities_to_the_ends(units: list[TableUnit], routes: dict[Carrier, Route], problem: Problem) -> None:
    """As a grid diagram draws them: heaters at outlets in stage 0, and coolers at outlets in one last stage."""
    ends = {}
    for carrier, route in routes.items():
        unit = route[-1][0][0]
        if route[-1] == [[unit]] and _uses_utility(unit, problem) and unit.step is None:
            ends[unit] = carrier.hot
    inner = {
        stage: rank for rank, stage in enumerate(sorted({unit.stage or 0 for unit in units if unit not in ends}), 1)
    }
    for unit in units:
        unit.stage = (len(inner) + 1) * ends[unit] if unit in ends else inner[unit.stage or 0]


def _no_grid(units: list[TableUnit]) -> TableError:
    return TableError(
        f"exchangers {listed(unit.name for unit in units)} fit no order from a hot end to a cold end: hot streams "
        "must meet exchangers in the reverse of the order in which cold streams do, and a split cannot lie within "
        "another. Check their temperatures, or enter a part of one of their streams as a stream of its own"
    )
