"""A network as each stream sees it: the stages it passes, and its branches in each."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from henmodel.network.exchangers import Network, StreamState
from henmodel.plant.case import Case
from henmodel.plant.stream import Stream, Stretch
from henmodel.report.text import quantity

# Differences too small to show in a label.
_SAME_TEMPERATURE = 0.05
_SMALLEST_BYPASS = 1e-3


class Branch(NamedTuple):
    """`units` indexes `network.exchangers`, in the order of flow. `share` is its part of the stream's flow.

    `between` holds the temperatures from one of its exchangers to the next.
    """

    units: tuple[int, ...]
    between: tuple[float, ...]
    outlet: float
    share: float


@dataclass(frozen=True)
class Passage:
    """One stream in one stage."""

    stage: int
    title: str
    branches: tuple[Branch, ...]
    mixed: float

    @property
    def units(self) -> list[int]:
        return [index for branch in self.branches for index in branch.units]

    @property
    def lanes(self) -> int:
        """One for each branch, and one for a bypass."""
        return len(self.branches) + (sum(branch.share for branch in self.branches) < 1 - _SMALLEST_BYPASS)

    @property
    def isothermal(self) -> bool:
        return all(abs(branch.outlet - self.mixed) < _SAME_TEMPERATURE for branch in self.branches)


@dataclass(frozen=True)
class StreamPath:
    """`passages` are in the order of flow. `flow` is the flow capacity as written; `zone` is empty if all share one."""

    state: StreamState
    hot: bool
    utility: bool
    flow: str
    zone: str
    passages: tuple[Passage, ...]

    @property
    def units(self) -> list[int]:
        return [index for passage in self.passages for index in passage.units]

    @property
    def lanes(self) -> int:
        return max((passage.lanes for passage in self.passages), default=1)


def stream_paths(case: Case, network: Network) -> list[StreamPath]:
    """Hot utility streams, hot streams, cold streams, then cold utility streams. Unused utilities are left out."""
    states = {state.name: state for state in network.streams}
    units: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, unit in enumerate(network.exchangers):
        units[unit.hot][unit.stage].append(index)
        units[unit.cold][unit.stage].append(index)
    zoned = len({stream.zone for stream in case.hot + case.cold}) > 1
    return [
        StreamPath(
            state,
            hot,
            stream.is_utility,
            written_flow(stream, hot=hot) if stream.segments else quantity(state.flow_capacity or 0.0),
            (stream.zone or "") if zoned else "",
            _passages(case, network, state, units[stream.name], hot=hot),
        )
        for hot, side in ((True, case.hot_utility + case.hot), (False, case.cold_side))
        for stream in side
        if not stream.is_conventional
        and (state := states.get(stream.name))
        and (units[stream.name] or not stream.is_utility)
    ]


def written_flow(stream: Stream, *, hot: bool) -> str:
    """What stands for the flow capacity of a stream with segments."""
    flows = {segment_flow(stretch, hot=hot) for stretch in stream.stretches}
    return "varies" if len(flows) > 1 else flows.pop()


def segment_flow(stretch: Stretch, *, hot: bool) -> str:
    if stretch.t_in == stretch.t_out:
        return "condenses" if hot else "boils"
    return quantity(stretch.duty / abs(stretch.t_out - stretch.t_in))


def _title(case: Case, stage: int) -> str:
    if stage < 1:
        return "Heating"
    return "Cooling" if case.stages is not None and stage > case.stages else f"Stage {stage}"


def _passages(
    case: Case, network: Network, state: StreamState, by_stage: dict[int, list[int]], *, hot: bool
) -> tuple[Passage, ...]:
    """Built against the flow, since a stage's branches mix to the inlet of the next."""
    passages, mixed = [], state.t_out
    for stage in sorted(by_stage, reverse=hot):
        chains = _in_series(network, by_stage[stage], hot=hot)
        first = network.exchangers[chains[0][0]]
        inlet = first.hot_in if hot else first.cold_in
        load = sum(network.exchangers[index].duty for index in by_stage[stage])
        branches = []
        for chain in chains:
            last, duty = network.exchangers[chain[-1]], sum(network.exchangers[index].duty for index in chain)
            outlet, share = (last.hot_out, last.hot_share) if hot else (last.cold_out, last.cold_share)
            if state.flow_capacity and abs(outlet - inlet) > _SAME_TEMPERATURE:
                share = duty / abs(outlet - inlet) / state.flow_capacity
            between = tuple(
                getattr(network.exchangers[index], "hot_out" if hot else "cold_out") for index in chain[:-1]
            )
            branches.append(Branch(tuple(chain), between, outlet, share or duty / load))
        passages.append(Passage(stage, _title(case, stage), tuple(branches), mixed))
        mixed = inlet
    return tuple(passages[::-1])


def _in_series(network: Network, units: list[int], *, hot: bool) -> list[list[int]]:
    chains = defaultdict(list)
    for index in sorted(units, key=lambda index: network.exchangers[index].step or 0, reverse=not hot):
        unit = network.exchangers[index]
        branch = unit.hot_branch if hot else unit.cold_branch
        chains[("alone", index) if branch is None else ("numbered", branch)].append(index)
    return sorted(chains.values(), key=min)
