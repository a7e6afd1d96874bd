"""The shape of a draft: its independent parts, and when two shapes are the same."""

from collections import defaultdict
from collections.abc import Hashable

from henmodel.core.case import Case
from henmodel.core.network import Draft, Match


def components(case: Case, draft: Draft) -> list[Draft]:
    """Split a draft into parts that share no stream. Conventional utilities tie nothing together."""
    hot_side, cold_side = case.hot_side, case.cold_side
    leader: dict[str, str] = {}

    def find(name: str) -> str:
        while leader.setdefault(name, name) != name:
            name = leader[name]
        return name

    ends = [
        [stream.name for stream in (hot_side[match.hot], cold_side[match.cold]) if not stream.is_conventional]
        for match in draft.matches
    ]
    for names in ends:
        leader[find(names[0])] = find(names[-1])
    groups: dict[str, list[Match]] = defaultdict(list)
    for match, names in zip(draft.matches, ends, strict=True):
        groups[find(names[0])].append(match)
    return [
        Draft(tuple(matches), {name: state for name, state in draft.states.items() if find(name) == root})
        for root, matches in groups.items()
    ]


def merge(parts: list[Draft]) -> Draft:
    matches = tuple(match for part in parts for match in part.matches)
    return Draft(matches, {name: state for part in parts for name, state in part.states.items()})


def signature(case: Case, draft: Draft) -> Hashable:
    """Equal for drafts with the same exchangers in the same order on each stream, whatever the stage numbers."""
    hot_side, cold_side = case.hot_side, case.cold_side
    hot_stages: dict[int, set[int]] = defaultdict(set)
    cold_stages: dict[int, set[int]] = defaultdict(set)
    for match in draft.matches:
        if not hot_side[match.hot].is_conventional:
            hot_stages[match.hot].add(match.stage)
        if not cold_side[match.cold].is_conventional:
            cold_stages[match.cold].add(match.stage)
    return frozenset(
        (
            match.hot,
            match.cold,
            sum(stage < match.stage for stage in hot_stages[match.hot]),
            sum(stage < match.stage for stage in cold_stages[match.cold]),
        )
        for match in draft.matches
    )


def pairings(draft: Draft) -> frozenset[tuple[int, int]]:
    """Which streams meet: networks that differ in this are distinct choices for an engineer."""
    return frozenset((match.hot, match.cold) for match in draft.matches)
