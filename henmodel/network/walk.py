"""Follow every stream through the units at one operating point."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from henmodel.network.design import OperatingPoint, Transfer
from henmodel.plant.carriers import Carrier, Conditions
from henmodel.plant.equipment import Branch, Unit, on_route, routes
from henmodel.plant.physics import advanced
from henmodel.plant.problem import Problem

_LEAST_SHARE = 1e-9
# By the number of a unit.
Transfers = Sequence[Transfer] | Mapping[int, Transfer]


class Pass(NamedTuple):
    """One side of a unit: the carrier's positions at its inlet and outlet, and its branch's part of the flow."""

    carrier: Carrier
    inlet: float
    outlet: float
    share: float = 1.0

    @property
    def ends(self) -> tuple[float, float]:
        """The positions at the unit's cold end and at its hot end."""
        return min(self.inlet, self.outlet), max(self.inlet, self.outlet)


class StageVisit(NamedTuple):
    """One stream in one stage: its branches, and its positions before they part and after they have mixed."""

    stage: int
    branches: list[Branch]
    inlet: float
    outlet: float


class Walk(NamedTuple):
    """`conditions` and `visits` are of process streams and of utility streams in use, by name, in the order of flow.

    `hot` and `cold` hold each unit's two sides by its number. A side on a stream without flow is missing.
    """

    conditions: dict[str, Conditions]
    visits: dict[str, list[StageVisit]]
    hot: dict[int, Pass]
    cold: dict[int, Pass]

    def side(self, *, hot: bool) -> dict[int, Pass]:
        return self.hot if hot else self.cold


def walk(problem: Problem, units: Sequence[Unit], point: OperatingPoint, *, keep_unused: bool = False) -> Walk:
    """A stream without units gets the conditions that carry no heat, unless `keep_unused` keeps the point's."""
    found, transfers = Walk({}, {}, {}, {}), point.transfers

    def duty_at(number: int, _: Pass) -> float:
        return transfers[number].duty

    for hot in (True, False):
        route_of, passes = routes(units, hot=hot), found.side(hot=hot)
        for index, carrier in enumerate(problem.side(hot=hot)):
            own = on_route(route := route_of.get(index, []))
            if carrier.is_conventional:
                passes |= dict.fromkeys(own, Pass(carrier, carrier.best_inlet, carrier.best_outlet))
            elif own or not carrier.is_utility:
                given = point.conditions.get(carrier.name) if own or keep_unused else None
                position, _, flow = found.conditions[carrier.name] = given or carrier.settle(_duty(own, transfers))
                visits = found.visits[carrier.name] = []
                for branches in route if flow > 0 else ():
                    shares = branch_shares(branches, transfers, hot=hot)
                    mixed = cross_stage(carrier, flow, position, branches, shares, duty_at, passes)
                    visits.append(StageVisit(units[branches[0][0]].stage, branches, position, mixed))
                    position = mixed
    return found


def cross_stage(
    carrier: Carrier,
    flow: float,
    start: float,
    branches: list[Branch],
    shares: Sequence[float],
    duty_at: Callable[[int, Pass], float],
    passes: dict[int, Pass],
) -> float:
    """Follow the branches of one stage into `passes`, and give the position after they have mixed.

    `duty_at` gives a unit's duty, from its number and how the stream enters it.
    """
    total = 0.0
    for branch, share in zip(branches, shares, strict=True):
        inlet = start
        for number in branch:
            duty = duty_at(number, Pass(carrier, inlet, inlet, share))
            outlet = advanced(inlet, carrier.warming, duty / share, 1 / flow)
            passes[number], inlet, total = Pass(carrier, inlet, outlet, share), outlet, total + duty
    return advanced(start, carrier.warming, total, 1 / flow)


def branch_shares(branches: list[Branch], transfers: Transfers, *, hot: bool) -> list[float]:
    """Branches with a blank share divide the rest of the flow by their duties, and so leave at one state."""
    given = [next(filter(None, (transfers[number].share(hot=hot) for number in branch)), 0.0) for branch in branches]
    duties = [0.0 if share else _duty(branch, transfers) for branch, share in zip(branches, given, strict=True)]
    rest, total = 1 - sum(given), sum(duties)
    return [
        share or max(rest * duty / total if total else rest / given.count(0.0), _LEAST_SHARE * (rest <= 0 or not duty))
        for share, duty in zip(given, duties, strict=True)
    ]


def _duty(numbers: list[int], transfers: Transfers) -> float:
    return sum(transfers[number].duty for number in numbers)
