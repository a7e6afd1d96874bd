"""The part of the check that is about rules and existing exchangers."""

from collections import Counter
from itertools import combinations

from henmodel.network.costs import itemise
from henmodel.network.exchangers import Exchanger, Network
from henmodel.plant.case import Case
from henmodel.plant.equipment import RELATIVE_TOLERANCE, branch_counts
from henmodel.plant.rules import ExistingExchanger


def rule_faults(case: Case, network: Network) -> list[str]:
    """For a network that is physically valid, with its exact areas."""
    costs, units = itemise(case, network), network.exchangers
    faults = _reuse_faults(case, units)
    streams = {stream.name: stream for stream in case.hot + case.cold}
    for (name, stage), count in branch_counts(case, units).items():
        if (most := streams[name].max_branches or case.max_branches) and count > most:
            faults.append(f"{name}: has {count} branches in stage {stage}, but max_branches is {most}")
    for unit, bought in zip(units, costs.bought, strict=True):
        if case.max_area is not None and bought > case.max_area * (1 + RELATIVE_TOLERANCE):
            place = f"{unit.hot} to {unit.cold} in stage {unit.stage}"
            faults.append(f"{place}: needs {bought:.6g} m² to be bought, but max_area is {case.max_area:g}")
    built = {(unit.hot, unit.cold) for unit in units}
    faults += [
        f"{rule.hot} to {rule.cold}: this match is required, but has no exchanger"
        for rule in case.matches
        if rule.required and (rule.hot, rule.cold) not in built
    ]
    for key, value, words in (
        ("max_units", len(units), "exchangers"),
        ("max_changes", costs.changes, "changes"),
        ("max_emissions", costs.emissions, "t of emissions a year"),
    ):
        if (most := getattr(case, key)) is not None and value > most + RELATIVE_TOLERANCE * abs(value):
            faults.append(f"the network has {value:.6g} {words}, but {key} is {most:g}")
    return faults


def _reuse_faults(case: Case, units: tuple[Exchanger, ...]) -> list[str]:
    """An existing exchanger serves once at most. A side that is not moved keeps its stream, and its order there."""
    before = {unit.name: unit for unit in case.existing}
    reused = [(unit, before[unit.existing]) for unit in units if unit.existing]
    uses = Counter(old.name for _, old in reused)
    faults = [f"{name}: is used {count} times, but exists once" for name, count in uses.items() if count > 1]
    utilities = {utility.name for utility in case.hot_utility + case.cold_utility}
    for side in ("hot", "cold"):
        staying = []
        for unit, old in reused:
            if side not in unit.moved and getattr(unit, side) != getattr(old, side):
                change = f"has gone from {getattr(old, side)} to {getattr(unit, side)}"
                faults.append(f"{old.name}: its {side} side {change}, but is not listed as moved")
            elif side not in unit.moved and getattr(unit, side) not in utilities:
                staying.append((unit, old))
        for (first, old_first), (second, old_second) in combinations(staying, 2):
            stream = getattr(first, side)
            if stream == getattr(second, side) and _order(first, second, side) != _order(old_first, old_second, side):
                names = f"{old_first.name} and {old_second.name}"
                faults.append(f"{names} have changed places on {stream}, but neither is listed as moved there")
    return faults


def _order(first: Exchanger | ExistingExchanger, second: Exchanger | ExistingExchanger, side: str) -> int:
    """−1 if the first is nearer the hot end of their stream, 1 if the second is, and 0 on parallel branches."""
    branch = getattr(first, f"{side}_branch")
    in_series = branch is not None and branch == getattr(second, f"{side}_branch")
    difference = first.stage - second.stage or ((first.step or 0) - (second.step or 0)) * in_series
    return (difference > 0) - (difference < 0)
