"""The exact annual cost of a network, item by item."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from henmodel.network.exchangers import Exchanger, Network
from henmodel.plant.case import Case
from henmodel.plant.rules import ExistingExchanger

# Flows, duties, areas and costs are checked to this part of their size.
RELATIVE_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Costs:
    """The tuples follow `network.exchangers`. The dictionaries are keyed by used utilities, or by split streams.

    `exchangers` is the cost of the area `bought`, which for a reused exchanger is what it needs beyond its own.
    `changes` counts the exchangers that are new, enlarged or moved. `emissions` are tonnes a year.
    """

    exchangers: tuple[float, ...]
    utility_duty: dict[str, float]
    utilities: dict[str, float]
    pumping: dict[str, float]
    bought: tuple[float, ...] = ()
    repiping: tuple[float, ...] = ()
    added_branches: dict[str, int] = field(default_factory=dict)
    splitting: float = 0.0
    changes: int = 0
    emissions: float = 0.0

    @property
    def units(self) -> tuple[float, ...]:
        """Each exchanger's area and repiping."""
        return tuple(area + pipes for area, pipes in zip(self.exchangers, self.repiping, strict=True))

    @property
    def equipment(self) -> float:
        return sum(self.exchangers) + sum(self.repiping) + self.splitting

    @property
    def total(self) -> float:
        return self.equipment + sum(self.utilities.values()) + sum(self.pumping.values())

    @property
    def credits(self) -> float:
        """What utilities with a negative price earn, as a positive amount."""
        return -sum(min(bill, 0.0) for bill in self.utilities.values())

    @property
    def turnover(self) -> float:
        """Costs and credits, all counted as positive."""
        return self.total + 2 * self.credits

    @property
    def gap_base(self) -> float:
        """What a gap is a part of: the total's size, or the equipment's cost if credits bring the total below that."""
        return max(abs(self.total), self.equipment)

    def gap_to(self, bound: float) -> float:
        if bound >= self.total:
            return 0.0
        # A network without exchangers costs nothing, and has only the bound to measure by.
        return (self.total - bound) / (self.gap_base or abs(bound))


def itemise(case: Case, network: Network) -> Costs:
    streams = {stream.name: stream for stream in case.hot_side + case.cold_side}
    duty: dict[str, float] = {}
    for unit in network.exchangers:
        for name in (unit.hot, unit.cold):
            if streams[name].is_utility:
                duty[name] = duty.get(name, 0.0) + unit.duty
    installed = {unit.name: unit.area for unit in case.existing}
    bought = tuple(area_bought(unit.area, installed.get(unit.existing or "", 0.0)) for unit in network.exchangers)
    moves = [len(unit.moved) if unit.existing else 0 for unit in network.exchangers]
    added = _added_branches(case, network.exchangers) if case.split_cost or case.existing else {}

    def cost_of(unit: Exchanger, area: float) -> float:
        law = (unit.existing and case.added_area_cost) or case.cost_law(streams[unit.hot], streams[unit.cold])
        return law.cost(area) if area or not unit.existing else 0.0

    return Costs(
        exchangers=tuple(map(cost_of, network.exchangers, bought)),
        bought=bought,
        repiping=tuple(case.repipe_cost * count for count in moves),
        added_branches=added,
        splitting=case.split_cost * sum(added.values()),
        changes=sum(bool(area or count) for area, count in zip(bought, moves, strict=True)),
        emissions=sum((streams[name].emissions or 0.0) * load for name, load in duty.items()),
        utility_duty=duty,
        utilities={name: (streams[name].price or 0.0) * load for name, load in duty.items()},
        pumping={
            state.name: streams[state.name].flow_price * (state.flow_capacity or 0.0)
            for state in network.streams
            if state.name in duty and streams[state.name].flow_price
        },
    )


def area_bought(needed: float, installed: float) -> float:
    return needed - installed if needed > installed * (1 + RELATIVE_TOLERANCE) else 0.0


def branch_counts(case: Case, units: Sequence[Exchanger | ExistingExchanger]) -> dict[tuple[str, int], int]:
    """The number of branches of each process stream in each stage in which it has any."""
    process = {stream.name for stream in case.hot + case.cold}
    branches = defaultdict(set)
    for number, unit in enumerate(units):
        for name, label in ((unit.hot, unit.hot_branch), (unit.cold, unit.cold_branch)):
            if name in process:
                branches[name, unit.stage].add(("alone", number) if label is None else label)
    return {place: len(labels) for place, labels in branches.items()}


def extra_branches(case: Case, units: Sequence[Exchanger | ExistingExchanger]) -> Counter[str]:
    """For each process stream, its branches beyond the first of each split."""
    extra: Counter[str] = Counter()
    for (name, _), count in branch_counts(case, units).items():
        extra[name] += count - 1
    return extra


def _added_branches(case: Case, units: Sequence[Exchanger]) -> dict[str, int]:
    return dict(extra_branches(case, units) - extra_branches(case, case.existing))


def raised(cost: float, fraction: float) -> float:
    """A cost that is higher by a fraction of its size, even if credits make it negative."""
    return cost * (1 + fraction if cost >= 0 else 1 - fraction)
