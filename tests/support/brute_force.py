"""The cheapest network that trying structures one by one finds. It reads a `Case`, and shares no code with henmodel.

What it returns is a valid network, so its cost is an upper bound on the optimum. It is the optimum only if that has
one of the structures below, and if SciPy's local optimiser finds the best duties from one of its starts.

Plants: fixed temperatures and flow capacities, conventional utilities, forbidden matches, approach contributions, a
utility's `max_duty` and cost law, `max_units`, `max_branches`, `split_cost` and the keys of a retrofit. Any other key
is refused by name, and so are ranges. The case must give `stages`, as a result's case does. Branches always leave a
stage at one temperature, with one exchanger each and no bypass.

A new plant: every set of matches in its `stages`, with at most one heater or cooler at the end of each stream. All are
in the stage-wise superstructure. Two hot and two cold streams in two stages take some seconds.

An existing network, which needs `max_changes`: every way to buy, enlarge or move that many exchangers, heaters and
coolers too, in, between and beyond the stages in use, and to leave others idle. All are in the extended
superstructure. One change to five exchangers gives about 700 structures, and two give too many for a test.
"""

import math
from collections import Counter
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import linprog, minimize

_CASE_KEYS = {
    *("name", "source", "currency", "stages", "min_approach", "exchanger_cost", "forbidden", "annualisation"),
    *("hot", "cold", "hot_utility", "cold_utility", "max_units", "max_branches", "split_cost"),
    *("existing", "added_area_cost", "repipe_cost", "max_changes"),
}
_STREAM_KEYS = {"name", "t_in", "t_out", "h", "approach_contribution"}
_KEYS = (
    dict.fromkeys(("hot", "cold"), _STREAM_KEYS | {"flow_capacity"})
    | dict.fromkeys(
        ("hot_utility", "cold_utility"), _STREAM_KEYS | {"price", "max_duty", "exchanger_cost", "emissions"}
    )
    | {"existing": {"name", "hot", "cold", "stage", "area"}}
)
_SIDES = ("hot", "cold")
# In K, or as a part of an area or of the largest duty: far less than the check allows.
_ROUNDING = 1e-7


class _Unit(NamedTuple):
    """An exchanger in its place. It has the area `owned`, and may have more only if it `buys`."""

    hot: str
    cold: str
    stage: float
    existing: str = ""
    owned: float = 0.0
    buys: bool = True
    moved: tuple = ()

    @property
    def streams(self):
        return self.hot, self.cold


def cheapest(case):
    """The cost of `cheapest_network`: no true lower bound is above it. Infinite if no structure works."""
    network = cheapest_network(case)
    return network["tac"] if network else math.inf


def cheapest_network(case):
    """The arguments of a `henmodel.Network`, or None."""
    plant, best, least = _Plant(case.to_dict()), None, math.inf
    for units in sorted(_distinct_structures(plant), key=plant.fixed_cost):
        if plant.fixed_cost(units) + plant.least_bills < least:
            for network in _Structure(plant, units).networks(below=least):
                if network["tac"] < least:
                    best, least = network, network["tac"]
    return best


class _Plant:
    def __init__(self, content):
        _refuse_the_rest(content)
        self.content, self.get = content, content.get
        self.process = {one["name"]: one for side in _SIDES for one in self.get(side, [])}
        self.utilities = {one["name"]: one for side in _SIDES for one in self.get(f"{side}_utility", [])}
        self.streams = self.process | self.utilities
        self.heat = {name: one["flow_capacity"] * abs(one["t_in"] - one["t_out"]) for name, one in self.process.items()}
        hot, cold = ([one["name"] for one in self.get(side, []) + self.get(f"{side}_utility", [])] for side in _SIDES)
        barred = [set(pair) for pair in self.get("forbidden", [])]
        self.pairs = [pair for pair in product(hot, cold) if self.process.keys() & pair and set(pair) not in barred]
        self.least_bills = min([0, *(one["price"] for one in self.utilities.values())]) * sum(self.heat.values())
        self.existing = [
            _Unit(one["hot"], one["cold"], one["stage"], one["name"], one["area"], buys=False)
            for one in self.get("existing", [])
        ]
        self._branches_today = self._further_branches(self.existing)

    def law(self, unit):
        owners = (self.streams[unit.hot], self.streams[unit.cold], self.content)
        new = next(one["exchanger_cost"] for one in owners if "exchanger_cost" in one)
        return self.get("added_area_cost", new) if unit.existing else new

    def branches(self, units):
        return Counter((name, unit.stage) for unit in units for name in unit.streams if name in self.process)

    def fixed_cost(self, units):
        splitting = self.get("split_cost", 0) * (self._further_branches(units) - self._branches_today).total()
        piping = self.get("repipe_cost", 0) * sum(len(unit.moved) for unit in units)
        return splitting + piping + sum(self.law(unit)["fixed"] for unit in units if unit.buys)

    def _further_branches(self, units):
        return Counter(name for (name, _), count in self.branches(units).items() for _ in range(count - 1))


def _refuse_the_rest(content):
    unknown = content.keys() - _CASE_KEYS
    for kind, known in _KEYS.items():
        for one in content.get(kind, []):
            unknown |= {key for key, value in one.items() if key not in known or isinstance(value, list)}
    if unknown:
        raise ValueError(f"the brute force does not cover {', '.join(sorted(unknown))} as this case gives it")
    for needed in ("stages", "max_changes") if "existing" in content else ("stages",):
        if needed not in content:
            raise ValueError(f"the brute force needs {needed}")


def _distinct_structures(plant):
    """Those that keep the limits. Two are the same if each stream meets the same exchangers in the same order."""
    distinct = {}
    for units in _retrofits(plant) if plant.existing else _new_designs(plant):
        branches = plant.branches(units)
        if (
            {name for name, _ in branches} == plant.process.keys()
            and max(branches.values()) <= plant.get("max_branches", math.inf)
            and len(units) <= plant.get("max_units", math.inf)
            and sum(bool(unit.buys or unit.moved) for unit in units) <= plant.get("max_changes", math.inf)
            and len({(unit.streams, unit.stage) for unit in units}) == len(units)
            and all(unit.streams in plant.pairs for unit in units)
            and len(_process_stages(plant, units)) <= plant.get("stages")
        ):
            distinct.setdefault(frozenset(_in_order(unit, branches) for unit in units), units)
    return distinct.values()


def _in_order(unit, branches):
    """The unit without its stage, and how many stages with an exchanger lie before it on each of its streams."""
    before = (sum(stream == name and stage < unit.stage for stream, stage in branches) for name in unit.streams)
    return unit._replace(stage=0), *before


def _process_stages(plant, units):
    """A heater or cooler that is alone at the end of its stream needs none."""

    def is_at_end(unit):
        name, outward = (unit.cold, -1) if unit.hot in plant.utilities else (unit.hot, 1)
        others = (one for one in units if one is not unit and name in one.streams)
        return plant.utilities.keys() & unit.streams and all(outward * (unit.stage - one.stage) > 0 for one in others)

    return {unit.stage for unit in units if not is_at_end(unit)}


def _new_designs(plant):
    stages, choices = plant.get("stages"), {}
    for hot, cold in plant.pairs:
        if hot in plant.utilities:
            choices.setdefault(cold, [None]).append(_Unit(hot, cold, 0))
        elif cold in plant.utilities:
            choices.setdefault(hot, [None]).append(_Unit(hot, cold, stages + 1))
        else:
            choices |= {(hot, cold, stage): [None, _Unit(hot, cold, stage)] for stage in range(1, stages + 1)}
    return (tuple(filter(None, chosen)) for chosen in product(*choices.values()))


def _retrofits(plant):
    designs = {tuple(plant.existing): None}
    for _ in range(plant.get("max_changes")):
        designs |= dict.fromkeys(changed for units in designs for changed in _with_one_more_change(plant, units))
    for units in designs:
        # At no duty an exchanger still has to keep its approach, so each is also tried out of service. Unless it
        # counts against a limit, that is spared for a heater or cooler whose utility could serve the whole stream.
        optional = [unit for unit in units if not (unit.buys or unit.moved or _can_rest_in_place(plant, unit))]
        for count in range(len(optional) + 1):
            for idle in combinations(optional, count):
                yield tuple(unit for unit in units if unit not in idle)


def _can_rest_in_place(plant, unit):
    hot, cold = plant.streams[unit.hot], plant.streams[unit.cold]
    is_wide = hot["t_out"] - cold["t_out"] >= _least_approach(plant, unit)
    return (
        is_wide
        and plant.utilities.keys() & unit.streams
        and plant.get("max_units") is None
        and unit.streams in plant.pairs
    )


def _with_one_more_change(plant, units):
    used = sorted({unit.stage for unit in units})
    stages = sorted({*used, used[0] - 1, *((a + b) / 2 for a, b in zip(used, [*used[1:], used[-1] + 2], strict=True))})
    places = [(*pair, stage) for pair in plant.pairs for stage in stages]
    for place in places:
        yield (*units, _Unit(*place))
    for number, unit in enumerate(units):
        if unit.buys or unit.moved:
            continue
        before, after = units[:number], units[number + 1 :]
        yield (*before, unit._replace(buys=True), *after)
        for hot, cold, stage in places:
            there = unit._replace(hot=hot, cold=cold, stage=stage)
            if moved := tuple(side for side in _SIDES if _has_moved(plant, unit, there, side, before + after)):
                yield from ((*before, there._replace(moved=moved, buys=buys), *after) for buys in (False, True))


def _has_moved(plant, here, there, side, others):
    name = getattr(here, side)
    staying = (one for one in others if one.existing and side not in one.moved and getattr(one, side) == name)
    passes = any(np.sign(here.stage - one.stage) != np.sign(there.stage - one.stage) for one in staying)
    return getattr(there, side) != name or (name in plant.process and passes)


def _least_approach(plant, unit):
    return sum(
        plant.streams[name].get("approach_contribution", plant.get("min_approach", 0) / 2) for name in unit.streams
    )


class _Structure:
    """Every temperature is linear in the duties. Those are the variables, as parts of the largest stream's heat."""

    def __init__(self, plant, units):
        self.plant, self.units, self.scale = plant, units, max(plant.heat.values())
        sides = [(plant.streams[unit.hot], plant.streams[unit.cold]) for unit in units]
        self.resistance = np.array([1 / hot["h"] + 1 / cold["h"] for hot, cold in sides])
        self.prices = self.scale * np.array([hot.get("price", 0) + cold.get("price", 0) for hot, cold in sides])
        self.owned, self.buys = np.array([unit.owned for unit in units]), np.array([unit.buys for unit in units])
        self.rate, self.exponent = np.array([[plant.law(unit)[key] for unit in units] for key in ("area", "exponent")])
        # Each row gives a temperature from the duties and a last entry of 1.
        self.ends = {
            f"{side}_{end}": np.array([self._temperature(unit, side, end) for unit in units])
            for side, end in product(_SIDES, ("in", "out"))
        }
        self.differences = np.vstack(
            [self.ends["hot_in"] - self.ends["cold_out"], self.ends["hot_out"] - self.ends["cold_in"]]
        )
        self.balances = np.array([self._carried_by(name) for name in plant.process])
        self.totals = np.array(list(plant.heat.values())) / self.scale
        limited = {name: one["max_duty"] for name, one in plant.utilities.items() if "max_duty" in one}
        # Rows that may not be negative: approaches, duties, and what is left of each utility.
        self.limits = np.vstack(
            [
                self.differences,
                np.eye(len(units), len(units) + 1),
                *(np.append(-self._carried_by(name), most / self.scale) for name, most in limited.items()),
            ]
        )
        self.limits[: 2 * len(units), -1] -= [max(_least_approach(plant, unit), 1e-3) for unit in units] * 2

    def _carried_by(self, name):
        return np.array([float(name in unit.streams) for unit in self.units])

    def _temperature(self, unit, side, end):
        stream, sign = self.plant.streams[getattr(unit, side)], -1 if side == "hot" else 1
        if "flow_capacity" not in stream:
            return [0.0] * len(self.units) + [stream[f"t_{end}"]]
        passed = [
            stream["name"] in one.streams
            and (sign * (one.stage - unit.stage) > 0 or (end == "out" and one.stage == unit.stage))
            for one in self.units
        ]
        return [sign * self.scale / stream["flow_capacity"] * is_passed for is_passed in passed] + [stream["t_in"]]

    def areas(self, duties):
        # The optimiser may step outside the limits, where the logarithm would fail.
        first, second = np.maximum(self.differences @ np.append(duties, 1), 1e-6).reshape(2, -1)
        excess = np.where(first == second, 1e-15, first / second - 1)
        return self.scale * duties * self.resistance * np.log1p(excess) / (second * excess)

    def variable_cost(self, duties):
        bought = np.maximum(self.areas(duties) - self.owned, 0) * self.buys
        return self.prices @ duties + self.rate @ bought**self.exponent

    def slack(self, duties):
        spare = 1 - self.areas(duties)[~self.buys] / self.owned[~self.buys]
        return np.append(self.limits @ np.append(duties, 1), spare)

    def networks(self, below):
        """Local optima, from near the corners with the lowest and the highest bills, and from between them."""
        free = null_space(self.balances)
        nearest = np.linalg.lstsq(self.balances, self.totals)[0]
        if np.abs(self.balances @ nearest - self.totals).max() > _ROUNDING / 100:
            return
        if not free.size:
            yield from self._if_valid(nearest)
            return
        frugal = self._corner(self.prices)
        if frugal is None or self.prices @ frugal + self.plant.fixed_cost(self.units) >= below:
            return
        lavish = self._corner(-self.prices)
        for part in (0.01, 0.5, 0.99):
            start = frugal + part * (lavish - frugal)
            size = abs(self.variable_cost(start)) + 1
            found = minimize(
                lambda step, start=start, size=size: self.variable_cost(start + free @ step) / size,
                np.zeros(free.shape[1]),
                method="SLSQP",
                constraints={"type": "ineq", "fun": lambda step, start=start: self.slack(start + free @ step)},
                options={"ftol": 1e-10, "maxiter": 40},
            )
            yield from self._if_valid(start + free @ found.x)

    def _corner(self, weights):
        return linprog(weights, -self.limits[:, :-1], self.limits[:, -1], self.balances, self.totals).x

    def _if_valid(self, duties):
        if self.slack(duties).min() < -_ROUNDING:
            return
        areas, point = self.areas(duties), np.append(duties, 1)
        stages = sorted({unit.stage for unit in self.units})
        working, exchangers = [], []
        for number in np.flatnonzero(duties > _ROUNDING):
            unit = self.units[number]
            working.append(unit._replace(buys=unit.buys and areas[number] > unit.owned))
            exchangers.append(
                {"hot": unit.hot, "cold": unit.cold, "stage": stages.index(unit.stage)}
                | {"duty": self.scale * duties[number], "area": areas[number]}
                | {key: rows[number] @ point for key, rows in self.ends.items()}
                | {"existing": unit.existing or None, "moved": unit.moved}
            )
        keys = ("name", "t_in", "t_out", "flow_capacity")
        yield {
            "tac": float(self.plant.fixed_cost(working) + self.variable_cost(duties)),
            "streams": [{key: stream[key] for key in keys} for stream in self.plant.process.values()],
            "exchangers": exchangers,
        }
