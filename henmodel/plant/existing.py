"""The existing exchangers as matches: where they stand among a problem's stages, and which sides have moved."""

from collections.abc import Mapping, Sequence

from henmodel.network.exchangers import Match
from henmodel.plant.case import Case
from henmodel.plant.rules import ExistingExchanger
from henmodel.plant.stream import Stream


def as_matches(case: Case) -> tuple[Match, ...]:
    """In the stages that the case gives them. Those without a stated duty have none."""
    hot, cold = ({one.name: index for index, one in enumerate(side)} for side in (case.hot_side, case.cold_side))
    return tuple(
        Match(
            hot[unit.hot],
            cold[unit.cold],
            unit.stage,
            unit.duty or 0.0,
            _share(case.hot_side[hot[unit.hot]], unit.hot_share, unit.duty, unit.hot_in, unit.hot_out),
            _share(case.cold_side[cold[unit.cold]], unit.cold_share, unit.duty, unit.cold_out, unit.cold_in),
            unit.hot_branch,
            unit.cold_branch,
            unit.step or 0,
            number,
        )
        for number, unit in enumerate(case.existing)
    )


def _share(
    stream: Stream, given: float | None, duty: float | None, warm: float | None, cool: float | None
) -> float | None:
    if given or not (duty and stream.flow_capacity and stream.flow_capacity.fixed):
        return given
    return (
        duty / (warm - cool) / stream.flow_capacity.low
        if warm is not None and cool is not None and warm > cool
        else None
    )


def inner_stages(case: Case, ranks: Mapping[str, int]) -> tuple[list[int], set[str]]:
    """The case's stages that need a process stage, and the names of the exchangers that fit their utility's end stage.

    `ranks` orders the utilities as their end stages do.
    """
    inner = list(case.existing)
    streams = {utility.name for utility in case.hot_utility + case.cold_utility if not utility.is_conventional}
    for side, other, outward in (("hot", "cold", -1), ("cold", "hot", 1)):
        for utility in sorted(
            {getattr(unit, side) for unit in inner} & ranks.keys(), key=lambda one: -outward * ranks[one]
        ):
            own = [unit for unit in inner if getattr(unit, side) == utility]
            fitting = [unit for unit in own if _is_outermost(unit, inner, other, outward)]
            if utility in streams:
                # Its order on the utility must hold as well.
                first = max(outward * unit.stage for unit in own)
                opening = [unit for unit in own if outward * unit.stage == first]
                fitting = opening if all(unit in fitting for unit in opening) else []
            inner = [unit for unit in inner if unit not in fitting]
    return sorted({unit.stage for unit in inner}), {unit.name for unit in case.existing} - {unit.name for unit in inner}


def _is_outermost(unit: ExistingExchanger, units: list[ExistingExchanger], side: str, outward: int) -> bool:
    others = (one for one in units if one is not unit and getattr(one, side) == getattr(unit, side))
    return all(outward * one.stage < outward * unit.stage for one in others)


def with_moves(case: Case, homes: Sequence[Match], matches: Sequence[Match]) -> list[Match]:
    """The matches with `moved` naming the sides that must count as moved. Those that already did give way first."""
    moved: list[list[str]] = [[] for _ in matches]
    for side, hot, process_streams in (("hot", True, len(case.hot)), ("cold", False, len(case.cold))):
        staying: dict[int, list[tuple[Match, Match]]] = {}
        for number, match in sorted(enumerate(matches), key=lambda item: side in item[1].moved):
            if match.existing is None:
                continue
            home, stream = homes[match.existing], match.hot if hot else match.cold
            others = staying.setdefault(stream, []) if stream < process_streams else []
            in_order = all(_order(match, other, hot) == _order(home, its_home, hot) for other, its_home in others)
            if stream == (home.hot if hot else home.cold) and in_order:
                others.append((match, home))
            else:
                moved[number].append(side)
    return [match._replace(moved=tuple(sides)) for match, sides in zip(matches, moved, strict=True)]


def _order(first: Match, second: Match, hot: bool) -> int:
    in_series = first.branch(hot=hot) is not None and first.branch(hot=hot) == second.branch(hot=hot)
    difference = first.stage - second.stage or (first.step - second.step) * in_series
    return (difference > 0) - (difference < 0)
