"""Between drafts and networks: work out every temperature, area and cost from the duties."""

import math
from collections.abc import Sequence

from henmodel.network.check import TEMPERATURE_TOLERANCE, check
from henmodel.network.costs import area_bought, itemise
from henmodel.network.exchangers import Draft, Exchanger, Match, Network, Operation, StreamState
from henmodel.plant.carriers import Carrier
from henmodel.plant.equipment import Route, on_route, routes
from henmodel.plant.existing import with_moves
from henmodel.plant.physics import area_per_duty, moved
from henmodel.plant.problem import Problem

# By the number of an exchanger: the positions of one side at its cold end and at its hot end.
Ends = dict[int, tuple[float, float]]


def evaluate(problem: Problem, draft: Draft) -> Network | None:
    """The exact network with a draft's duties, or None if it is not valid."""
    network = worked_out(problem, draft)
    return network if network and check(problem.case, network).valid else None


def worked_out(problem: Problem, draft: Draft) -> Network | None:
    """Not yet checked. None if some exchanger cannot be sized."""
    matches = _numbered(problem, [match for match in draft.matches if match.duty > 0])
    if problem.case.existing:
        matches = with_moves(problem.case, problem.homes, matches)
    (hot_states, hot_ends), (cold_states, cold_ends) = (
        follow_side(problem, Draft(tuple(matches), draft.states), hot=hot) for hot in (True, False)
    )
    units = []
    for number, match in enumerate(matches):
        hot, cold = problem.hot[match.hot], problem.cold[match.cold]
        if number not in hot_ends or number not in cold_ends:
            return None
        unit_area = area_per_duty(hot.curve, *hot_ends[number], cold.curve, *cold_ends[number], TEMPERATURE_TOLERANCE)
        if not unit_area < math.inf:
            return None
        units.append(make_exchanger(problem, match, hot_ends[number], cold_ends[number], match.duty * unit_area))
    network = Network(tac=0.0, streams=(*hot_states, *cold_states), exchangers=tuple(units))
    return network.model_copy(update={"tac": itemise(problem.case, network).total})


def make_exchanger(
    problem: Problem, match: Match, hot_ends: tuple[float, float], cold_ends: tuple[float, float], area: float
) -> Exchanger:
    hot, cold = problem.hot[match.hot], problem.cold[match.cold]
    hot_out, hot_in = map(hot.temperature, hot_ends)
    cold_in, cold_out = map(cold.temperature, cold_ends)
    return Exchanger(
        hot=hot.name,
        cold=cold.name,
        stage=match.stage,
        duty=match.duty,
        hot_in=hot_in,
        hot_out=hot_out,
        cold_in=cold_in,
        cold_out=cold_out,
        area=area,
        hot_share=match.hot_share if hot.has_segments and match.hot_share != 1 else None,
        cold_share=match.cold_share if cold.has_segments and match.cold_share != 1 else None,
        hot_branch=match.hot_branch,
        cold_branch=match.cold_branch,
        step=int(match.step) or None,
        existing=None if match.existing is None else problem.case.existing[match.existing].name,
        moved=match.moved,  # type: ignore[arg-type]
    )


def _numbered(problem: Problem, matches: list[Match]) -> list[Match]:
    """In the order of a result. Branches and steps count from 1, and only exchangers in series have them."""
    plain = [match._replace(hot_branch=None, cold_branch=None, step=0) for match in matches]
    if plain != matches:
        for hot, key in ((True, "hot_branch"), (False, "cold_branch")):
            for stream, route in routes(matches, hot=hot).items():
                for stage in [] if problem.side(hot=hot)[stream].is_conventional else route:
                    for label, branch in enumerate((branch for branch in stage if len(branch) > 1), 1):
                        for number in branch:
                            plain[number] = plain[number]._replace(**{key: label})  # type: ignore[arg-type]
        reached: dict[tuple[bool, int, int, int | None], int] = {}
        for number in sorted(range(len(matches)), key=lambda number: matches[number].step):
            match = plain[number]
            sides = (
                (True, match.hot, match.stage, match.hot_branch),
                (False, match.cold, match.stage, match.cold_branch),
            )
            if branches := [side for side in sides if side[-1]]:
                step = 1 + max(reached.get(branch, 0) for branch in branches)
                reached |= dict.fromkeys(branches, step)
                plain[number] = match._replace(step=step)
    return sorted(plain, key=lambda match: (match.stage, match.step, match.hot, match.cold))


def draft_of(problem: Problem, network: Network) -> Draft:
    """The duties, branches and stream conditions of a network whose exchangers' names are all in the problem."""
    hot_index, cold_index = ({one.name: i for i, one in enumerate(side)} for side in (problem.hot, problem.cold))
    states = {
        state.name: Operation(state.t_in, state.t_out, state.flow_capacity)
        for state in network.streams
        if state.flow_capacity and state.name in problem.carriers and not problem.carriers[state.name].has_segments
    }

    def share(name: str, duty: float, span: float) -> float | None:
        return duty / span / states[name].flow if name in states and span > 0 else None

    reusable = {unit.name: (number, unit.area) for number, unit in enumerate(problem.case.existing)}

    def reuse(unit: Exchanger) -> tuple[int | None, tuple[str, ...], bool]:
        if unit.existing not in reusable:
            return None, (), False
        number, installed = reusable[unit.existing]
        return number, tuple(sorted(unit.moved, reverse=True)), area_bought(unit.area, installed) > 0

    matches = tuple(
        Match(
            hot_index[unit.hot],
            cold_index[unit.cold],
            unit.stage,
            unit.duty,
            share(unit.hot, unit.duty, unit.hot_in - unit.hot_out) or unit.hot_share,
            share(unit.cold, unit.duty, unit.cold_out - unit.cold_in) or unit.cold_share,
            unit.hot_branch,
            unit.cold_branch,
            unit.step or 0,
            *reuse(unit),
        )
        for unit in network.exchangers
    )
    return Draft(matches, states)


def follow_side(
    problem: Problem, draft: Draft, *, hot: bool, keep_unused: bool = False
) -> tuple[list[StreamState], Ends]:
    """The conditions of the hot or the cold streams, and their positions in each exchanger.

    A stream without exchangers gets the conditions that carry no heat, unless `keep_unused` keeps the draft's.
    """
    route_of = routes(draft.matches, hot=hot)
    states = []
    ends: Ends = {}
    for index, carrier in enumerate(problem.side(hot=hot)):
        route = route_of.get(index, [])
        own = on_route(route)
        if carrier.is_conventional:
            both = carrier.best_inlet, carrier.best_outlet
            ends |= dict.fromkeys(own, (min(both), max(both)))
        elif own or not carrier.is_utility:
            given = draft.states.get(carrier.name) if own or keep_unused else None
            operation = given or carrier.settle(sum(draft.matches[number].duty for number in own))
            states.append(_state(carrier, operation))
            if operation.flow > 0:
                ends |= _follow(carrier, operation, route, draft.matches)
    return states, ends


def _state(carrier: Carrier, operation: Operation) -> StreamState:
    t_in, t_out = carrier.temperature(operation.inlet), carrier.temperature(operation.outlet)
    if carrier.has_segments:
        return StreamState(name=carrier.name, t_in=round(t_in, 10), t_out=round(t_out, 10), flow_capacity=None)
    return StreamState(name=carrier.name, t_in=t_in, t_out=t_out, flow_capacity=operation.flow)


def _follow(carrier: Carrier, operation: Operation, route: Route, matches: Sequence[Match]) -> Ends:
    position, ends = operation.inlet, {}
    for stage in route:
        load = sum(matches[number].duty for branch in stage for number in branch)
        for branch in stage:
            share = matches[branch[0]].share(hot=carrier.hot) or sum(matches[number].duty for number in branch) / load
            inlet = position
            for number in branch:
                outlet = moved(inlet, carrier.warming, matches[number].duty / share, 1 / operation.flow)
                ends[number], inlet = (min(inlet, outlet), max(inlet, outlet)), outlet
        position = moved(position, carrier.warming, load, 1 / operation.flow)
    return ends
