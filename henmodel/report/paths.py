"""A network as each stream sees it: the stages it passes, and its branches in each."""

from collections import defaultdict
from dataclasses import dataclass

from henmodel.core.case import Case
from henmodel.core.network import Network, StreamState

# Differences too small to show in a label.
_SAME_TEMPERATURE = 0.05
_SMALLEST_BYPASS = 1e-3


@dataclass(frozen=True)
class Passage:
    """One stream in one stage. `units` indexes `network.exchangers`, and `outlets` follows it."""

    stage: int
    units: tuple[int, ...]
    outlets: tuple[float, ...]
    mixed: float
    bypassed: bool

    @property
    def lanes(self) -> int:
        return len(self.units) + self.bypassed

    @property
    def isothermal(self) -> bool:
        return all(abs(outlet - self.mixed) < _SAME_TEMPERATURE for outlet in self.outlets)


@dataclass(frozen=True)
class StreamPath:
    """`passages` are in the order of flow."""

    state: StreamState
    hot: bool
    utility: bool
    passages: tuple[Passage, ...]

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
    return [
        StreamPath(state, hot, stream.is_utility, _passages(network, state, units[stream.name], hot=hot))
        for hot, side in ((True, case.hot_utility + case.hot), (False, case.cold_side))
        for stream in side
        if not stream.is_conventional
        and (state := states.get(stream.name))
        and (units[stream.name] or not stream.is_utility)
    ]


def _passages(
    network: Network, state: StreamState, by_stage: dict[int, list[int]], *, hot: bool
) -> tuple[Passage, ...]:
    passages, inlet = [], state.t_in
    for stage in sorted(by_stage, reverse=not hot):
        own = [network.exchangers[index] for index in by_stage[stage]]
        outlets = tuple(unit.hot_out if hot else unit.cold_out for unit in own)
        mixed = inlet + (-1 if hot else 1) * sum(unit.duty for unit in own) / state.flow_capacity
        spans = [abs(outlet - inlet) for outlet in outlets]
        bypassed = min(spans) > _SAME_TEMPERATURE and (
            sum(unit.duty / span for unit, span in zip(own, spans, strict=True))
            < state.flow_capacity * (1 - _SMALLEST_BYPASS)
        )
        passages.append(Passage(stage, tuple(by_stage[stage]), outlets, mixed, bypassed))
        inlet = mixed
    return tuple(passages)
