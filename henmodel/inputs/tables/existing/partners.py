"""Find the streams that exchangers name, and a utility for each heater or cooler that names none."""

from collections import defaultdict
from difflib import get_close_matches

from henmodel.inputs.tables.entries import Entry, TableUnit, listed
from henmodel.inputs.tables.options import TableError
from henmodel.inputs.tables.vocabulary import folded
from henmodel.plant.carriers import Carrier
from henmodel.plant.physics import ROUNDING, least_approach
from henmodel.plant.problem import Problem

_REMEDY = "To design a new network instead, delete the existing exchangers or give --no-existing"


def find_streams(units: list[TableUnit], entries: list[Entry], problem: Problem) -> None:
    """A name that several streams share is settled by the side, and then by the temperatures."""
    index: dict[str, list[Carrier]] = defaultdict(list)
    for entry in entries:
        for name in {folded(name) for name in (*entry.aliases, entry.name) if name}:
            index[name].append(problem.carriers[entry.name])
    for unit in units:
        for hot, side in unit.sides.items():
            if not side.stream:
                continue
            if (name := folded(side.stream)) not in index:
                hint = "".join(
                    f"; did you mean {index[close][0].name}?" for close in get_close_matches(name, index, n=1)
                )
                raise TableError(f"{unit.place}: no stream is named {side.stream[:60]}{hint or '.'} {_REMEDY}")
            word, candidates = "hot" if hot else "cold", [one for one in index[name] if one.hot == hot]
            if not candidates:
                raise TableError(
                    f"{unit.place}: {side.stream} is its {word} side, but is not a {word} stream or utility"
                )
            if len(candidates) > 1 and side.inlet is not None:
                middle = (side.inlet + (side.inlet if side.outlet is None else side.outlet)) / 2
                candidates = [one for one in candidates if _passes(one, middle)] or candidates
            if len(candidates) > 1:
                raise TableError(
                    f"{unit.place}: {side.stream} could be any of {listed(one.name for one in candidates)}: name one"
                )
            side.stream = candidates[0].name


def _passes(carrier: Carrier, level: float) -> bool:
    ends = [carrier.temperature(position) for position in (*carrier.inlet, *carrier.outlet)]
    return min(ends) <= level <= max(ends)


def choose_utilities(units: list[TableUnit], problem: Problem, notes: list[str]) -> None:
    """The cheapest that keeps the approach, and of those the mildest. One that earns a credit comes last."""
    chosen = defaultdict(list)
    for unit in units:
        named = [
            hot for hot, side in unit.sides.items() if side.stream and not problem.carriers[side.stream].is_utility
        ]
        if not named:
            raise TableError(f"{unit.place}: names no process stream, but every exchanger serves one")
        if unit.sides[not named[0]].stream:
            continue
        side = unit.sides[named[0]]
        stream = problem.carriers[side.stream]
        inlet = stream.temperature(stream.best_inlet) if side.inlet is None else side.inlet
        outlet = stream.temperature(stream.best_outlet) if side.outlet is None else side.outlet
        ranked = []
        for utility in _allowed(problem, stream):
            closest = min(
                stream.warming * (utility.best_inlet - outlet), stream.warming * (utility.best_outlet - inlet)
            )
            too_close = closest < least_approach(_contribution(stream, inlet, outlet), utility.contribution) - ROUNDING
            if closest > 0:
                ranked.append(((too_close, utility.price < 0, utility.price, closest), utility.name))
        if not ranked:
            kind, verb = ("cold", "cool") if stream.hot else ("hot", "heat")
            raise TableError(
                f"{unit.place}: exchanger {unit.name} has no {kind} side, and no utility can {verb} {stream.name} to "
                f"{outlet:g} °C: add a row for its other side, or a {kind} utility"
            )
        unit.sides[not named[0]].stream = min(ranked)[1]
        chosen[min(ranked)[1]].append(unit.name)
    for utility_name, names in chosen.items():
        notes.append(f"with no utility named, {utility_name} is taken to serve {listed(names)}")


def _allowed(problem: Problem, stream: Carrier) -> list[Carrier]:
    case = problem.case
    own = next(one for one in case.hot + case.cold if one.name == stream.name)
    may_meet = case.match_rule()
    utilities = case.cold_utility if stream.hot else case.hot_utility
    return [problem.carriers[one.name] for one in utilities if may_meet(*((own, one) if stream.hot else (one, own)))]


def _contribution(stream: Carrier, inlet: float, outlet: float) -> float:
    middle = stream.reach((inlet + outlet) / 2)
    return next(piece.contribution for piece in stream.curve if piece.top >= middle)
