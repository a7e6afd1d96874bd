"""Heaters and coolers for a structure that cannot close its balances without them."""

from collections.abc import Callable, Iterator

from henmodel.network.design import Design, Transfer
from henmodel.plant.carriers import Carrier
from henmodel.plant.equipment import Unit
from henmodel.plant.physics import ROUNDING, least_approach
from henmodel.plant.problem import Problem

_Test = Callable[[Carrier, Carrier], bool]


def with_more_utilities(problem: Problem, design: Design) -> Iterator[Design]:
    """The design; then with the cheapest end utilities that pass each of three tests."""
    yield design
    for added in dict.fromkeys(tuple(_missing(problem, design, test)) for test in (_may_vanish, _reaches, _is_sure)):
        if added:
            yield Design.of([*design.rows, *added], design.point.conditions)


def _may_vanish(stream: Carrier, utility: Carrier) -> bool:
    """Its exchanger keeps the approach however small it gets."""
    return _clears(stream, utility, utility.best_outlet, stream.contribution)


def _reaches(stream: Carrier, utility: Carrier) -> bool:
    return _clears(stream, utility, utility.best_inlet, stream.contribution)


def _is_sure(stream: Carrier, utility: Carrier) -> bool:
    """It has no limit, and keeps the approach of every segment."""
    widest = max(piece.contribution for piece in stream.curve)
    return utility.max_duty == float("inf") and _clears(stream, utility, utility.best_outlet, widest)


def _clears(stream: Carrier, utility: Carrier, level: float, contribution: float) -> bool:
    approach = stream.warming * (level - stream.temperature(stream.best_outlet))
    return approach >= least_approach(contribution, utility.contribution) - ROUNDING


def _missing(problem: Problem, design: Design, test: _Test) -> Iterator[tuple[Unit, Transfer]]:
    present = {unit.slot for unit in design.units}
    for hot in (True, False):
        in_use = {unit.hot if hot else unit.cold for unit in design.units}
        partners = enumerate(problem.side(hot=not hot))
        by_price = sorted(((k, one) for k, one in partners if one.is_utility), key=lambda item: item[1].price)
        for index, stream in enumerate(problem.side(hot=hot)):
            if stream.is_utility or (stream.is_optional and index not in in_use):
                continue
            for choice, utility in by_price:
                ends = (index, choice) if hot else (choice, index)
                if ends in problem.pairs and test(stream, utility):
                    unit = Unit(*ends, problem.end_stages[utility.name])
                    if unit.slot not in present:
                        yield unit, Transfer(1e-4 * stream.duty.high)
                    break
