"""How a network of given areas runs: every exchanger passes what its area allows, and utilities trim the streams.

Each stream is followed in turn, against its partners' latest inlets. An outlet always lies between the two inlets, so
the sweeps converge, loops and all.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from henmodel.network.design import Design, OperatingPoint, Transfer
from henmodel.network.sizing import size
from henmodel.network.walk import Pass
from henmodel.plant.carriers import Carrier, Conditions
from henmodel.plant.case import Case
from henmodel.plant.equipment import Branch, Route, on_route, routes
from henmodel.plant.existing import existing_units
from henmodel.plant.physics import advanced
from henmodel.plant.problem import Problem
from henmodel.plant.stream import Stream

MOST_SWEEPS = 5_000
# Duties have settled once a sweep changes none by this part of its stream's heat.
_SETTLED = 1e-11
_PRECISION = 1e-13
_LEAST_SHARE = 1e-9


class Course(NamedTuple):
    """How a process stream runs. Utilities take it up to `aim` kW, and bypasses keep it from passing `most`."""

    inlet: float
    flow: float
    aim: float
    most: float


class Simulated(NamedTuple):
    """`design` keeps idle exchangers, with no duty. `unsettled` is the last sweep's largest change of a duty, in kW."""

    design: Design
    needed: list[float]
    unsettled: float


@dataclass
class _Port:
    """One side of an exchanger. `cap` is the most that its stream lets it pass."""

    carrier: Carrier
    inlet: float
    flow: float
    share: float = 1.0
    cap: float = math.inf

    def passing(self, duty: float) -> Pass:
        carrier = self.carrier
        outlet = (
            carrier.best_outlet
            if carrier.is_conventional
            else advanced(self.inlet, carrier.warming, duty, 1 / self.flow)
        )
        return Pass(carrier, self.inlet, outlet)

    @property
    def room(self) -> float:
        return min(self.cap, max(self.carrier.warming * (self.carrier.last - self.inlet), 0.0) * self.flow)


@dataclass
class _Running:
    listed: Transfer
    area: float
    largest: float
    duty: float
    ports: dict[bool, _Port] = field(default_factory=dict)

    @property
    def uses_utility(self) -> bool:
        return any(port.carrier.is_utility for port in self.ports.values())

    def area_per_duty(self, duty: float) -> float:
        return size(1.0, self.ports[True].passing(duty), self.ports[False].passing(duty)).area

    def capacity(self) -> float:
        most = min(self.largest, *(port.room for port in self.ports.values()))
        return _root(lambda duty: self.area / self.area_per_duty(duty) - duty, most)


def simulate(problem: Problem, listed: Design) -> Simulated:
    """Run existing exchangers. The design's conditions settle the ranges of the streams that they name."""
    return _Simulation(problem, listed).run()


def as_listed(case: Case, conditions: Mapping[str, Conditions] | None = None) -> Design:
    """The existing exchangers with the duties and shares that the case gives them, if any."""
    streams = {stream.name: stream for stream in case.hot_side + case.cold_side}
    transfers = (
        Transfer(
            one.duty or 0.0,
            one.hot_share or _implied_share(streams[one.hot], one.duty, one.hot_in, one.hot_out),
            one.cold_share or _implied_share(streams[one.cold], one.duty, one.cold_out, one.cold_in),
        )
        for one in case.existing
    )
    return Design.of(zip(existing_units(case), transfers, strict=True), conditions)


def _implied_share(stream: Stream, duty: float | None, warm: float | None, cool: float | None) -> float | None:
    if not (duty and stream.flow_capacity and stream.flow_capacity.fixed) or warm is None or cool is None:
        return None
    return duty / (warm - cool) / stream.flow_capacity.low if warm > cool else None


def course_of(carrier: Carrier, state: Conditions | None, usual_duty: float) -> Course:
    """Without a state, a range of inlet or flow is taken at its middle."""
    inlet = carrier.inlet.clip(state.inlet if state else sum(carrier.inlet) / 2)
    flow = carrier.flow.clip(state.flow if state else sum(carrier.flow) / 2)
    least, most = sorted(max(carrier.warming * (outlet - inlet), 0.0) * flow for outlet in carrier.outlet)
    return Course(inlet, flow, min(max(usual_duty, least), most), most)


class _Simulation:
    def __init__(self, problem: Problem, listed: Design) -> None:
        self._listed, self._units = listed, []
        states = self._states = listed.point.conditions
        for built, transfer in listed.rows:
            carriers = {True: problem.hot[built.hot], False: problem.cold[built.cold]}
            largest = min(one.duty.high for one in carriers.values() if not one.is_utility)
            unit = _Running(transfer, problem.installed(built), largest, transfer.duty or 0.01 * largest)
            for hot, one in carriers.items():
                unit.ports[hot] = _Port(one, one.best_inlet, one.flow.high)
            self._units.append(unit)
        self._routes = {
            problem.side(hot=hot)[stream]: route
            for hot in (True, False)
            for stream, route in routes(listed.units, hot=hot).items()
            if not problem.side(hot=hot)[stream].is_conventional
        }
        self._courses = {
            carrier: course_of(
                carrier, states.get(carrier.name), sum(self._units[row].listed.duty for row in on_route(route))
            )
            for carrier, route in self._routes.items()
            if not carrier.is_utility
        }

    def run(self) -> Simulated:
        changes = [0.0]
        for _ in range(MOST_SWEEPS):
            before, changes = [unit.duty for unit in self._units], [0.0] * len(self._units)
            for carrier, route in self._routes.items():
                (self._follow_utility if carrier.is_utility else self._follow_process)(carrier, route)
                for row in on_route(route):
                    changes[row] = max(changes[row], abs(self._units[row].duty - before[row]))
            if all(change <= _SETTLED * unit.largest for change, unit in zip(changes, self._units, strict=True)):
                break
        for unit in self._units:
            unit.duty *= unit.duty > 1e-9 * unit.largest
        transfers = tuple(Transfer(unit.duty, unit.ports[True].share, unit.ports[False].share) for unit in self._units)
        states = {carrier.name: self._operation(carrier, route) for carrier, route in self._routes.items()}
        needed = [unit.duty and unit.duty * unit.area_per_duty(unit.duty) for unit in self._units]
        return Simulated(
            Design(self._listed.units, (OperatingPoint(transfers, states),)), needed, max(changes, default=0.0)
        )

    def _operation(self, carrier: Carrier, route: Route) -> Conditions:
        duty = sum(self._units[row].duty for row in on_route(route))
        if not carrier.is_utility:
            inlet, flow = self._courses[carrier][:2]
        elif carrier.flow_price and (state := self._states.get(carrier.name)) and state.inlet != state.outlet:
            # A pumped utility keeps the span that was chosen for it.
            inlet, flow = carrier.inlet.clip(state.inlet), carrier.flow.clip(duty / abs(state.inlet - state.outlet))
        else:
            inlet, _, flow = carrier.settle(duty)
        flow = flow or carrier.flow.high
        return Conditions(inlet, advanced(inlet, carrier.warming, duty, 1 / flow), flow)

    def _follow_utility(self, carrier: Carrier, route: Route) -> None:
        position, _, flow = self._operation(carrier, route)
        for stage in route:
            self._divide(carrier, stage, flow)
            position = self._pass(carrier, stage, position, flow)

    def _follow_process(self, carrier: Carrier, route: Route) -> None:
        position, flow, aim, room = self._courses[carrier]
        units = [self._units[row] for row in on_route(route)]
        trim = next((unit for unit in reversed(units) if unit.uses_utility), None)
        by_utilities = 0.0
        for stage in route:
            own = [self._units[row] for row in on_route([stage])]
            for unit in own:
                unit.ports[carrier.hot].cap = math.inf
            self._divide(carrier, stage, flow)
            self._pass(carrier, stage, position, flow, at_capacity=True)
            recovering = [unit for unit in own if not unit.uses_utility]
            spare = room - sum(unit.duty for unit in recovering)
            room = max(spare, 0.0)
            _scale(recovering, sum(unit.duty for unit in recovering) + min(spare, 0.0))
            for unit in recovering:
                unit.ports[carrier.hot].cap = unit.duty + room
            if serving := [unit for unit in own if unit.uses_utility]:
                lacking = max(aim - by_utilities - sum(unit.duty for unit in units if not unit.uses_utility), 0.0)
                _trim(serving, lacking, must_reach=any(unit is trim for unit in serving))
                by_utilities += sum(unit.duty for unit in serving)
            position = self._pass(carrier, stage, position, flow)

    def _divide(self, carrier: Carrier, stage: list[Branch], flow: float) -> None:
        """Branches without a share of their own divide the rest so that they mix at one state."""
        branches = [[self._units[row] for row in branch] for branch in stage]
        given = [next(filter(None, (unit.listed.share(hot=carrier.hot) for unit in own)), 0.0) for own in branches]
        duties = [sum(unit.duty + _LEAST_SHARE * unit.largest for unit in own) for own in branches]
        free = sum(duty for duty, share in zip(duties, given, strict=True) if not share)
        for own, share, duty in zip(branches, given, duties, strict=True):
            share = share / max(sum(given), 1.0) or max((1 - sum(given)) * duty / free, _LEAST_SHARE)
            for unit in own:
                unit.ports[carrier.hot].share, unit.ports[carrier.hot].flow = share, share * flow

    def _pass(
        self, carrier: Carrier, stage: list[Branch], start: float, flow: float, *, at_capacity: bool = False
    ) -> float:
        """Set the inlets along each branch, and return the position after mixing."""
        for branch in stage:
            position = start
            for unit in (self._units[row] for row in branch):
                port = unit.ports[carrier.hot]
                port.inlet = position
                if at_capacity:
                    unit.duty = unit.capacity()
                position = advanced(position, carrier.warming, unit.duty, 1 / port.flow)
        return advanced(start, carrier.warming, sum(self._units[row].duty for row in on_route([stage])), 1 / flow)


def _scale(units: list[_Running], total: float) -> None:
    if present := sum(unit.duty for unit in units):
        for unit in units:
            unit.duty *= total / present


def _trim(units: list[_Running], lacking: float, *, must_reach: bool) -> None:
    """A stream's last heaters or coolers make up all that it lacks, if any area could. The others do what they can."""
    capacities = [unit.duty for unit in units]
    if must_reach or sum(capacities) > lacking:
        _scale(units, lacking)
    for unit, capacity in zip(units, capacities, strict=True):
        if unit.duty > capacity and unit.area_per_duty(unit.duty) == math.inf:
            unit.duty = capacity


def _root(surplus: Callable[[float], float], most: float) -> float:
    """Where a falling function crosses zero, from 0 to `most`: the Illinois method."""
    low, high = 0.0, most
    if most <= 0 or (at_low := surplus(1e-12 * most)) <= 0:
        return 0.0
    if (at_high := surplus(most)) >= 0:
        return most
    last = 0
    while high - low > _PRECISION * most:
        middle = (low * at_high - high * at_low) / (at_high - at_low)
        middle = middle if low < middle < high else (low + high) / 2
        if abs(value := surplus(middle)) <= _PRECISION * middle:
            return middle
        if value > 0:
            low, at_low, at_high, last = middle, value, at_high / (2 if last > 0 else 1), 1
        else:
            high, at_high, at_low, last = middle, value, at_low / (2 if last < 0 else 1), -1
    return low
