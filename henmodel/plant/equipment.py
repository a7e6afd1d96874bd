"""Which exchangers there are and in what order, apart from how they run."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, Protocol


class Slot(NamedTuple):
    """Where an exchanger may be built. `hot` and `cold` index the two sides of a problem."""

    hot: int
    cold: int
    stage: int


class Placed(Protocol):
    """Exchangers of one stream and stage with the same `branch` lie in series, ordered by `step` as by the stage."""

    @property
    def slot(self) -> Slot: ...

    @property
    def step(self) -> float: ...

    def branch(self, *, hot: bool) -> int | None: ...


# The numbers of the exchangers in series on a branch, in the order of flow.
Branch = list[int]
# One stream's stages in its order of flow, each with its parallel branches.
Route = list[list[Branch]]


def routes(exchangers: Sequence[Placed], *, hot: bool) -> dict[int, Route]:
    """The route of each stream on one side that has an exchanger."""
    found: dict[int, dict[int, dict[object, Branch]]] = defaultdict(lambda: defaultdict(dict))
    for number, one in enumerate(exchangers):
        slot, label = one.slot, one.branch(hot=hot)
        branches = found[slot.hot if hot else slot.cold][slot.stage]
        branch = branches.setdefault(("alone", number) if label is None else label, [])
        branch.append(number)
        if len(branch) > 1:
            branch.sort(key=lambda other: (exchangers[other].step, other), reverse=not hot)
    return {
        stream: [list(own[stage].values()) for stage in sorted(own, reverse=not hot)] for stream, own in found.items()
    }


def on_route(route: Route) -> list[int]:
    return [number for stage in route for branch in stage for number in branch]


def without_lone_branches(route: Route) -> Route:
    """The same flow, with a stage for each exchanger that the whole stream passes."""
    return [part for stage in route for part in ([stage] if len(stage) > 1 else [[[one]] for one in stage[0]])]
