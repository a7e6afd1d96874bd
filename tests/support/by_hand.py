"""Networks written out by hand, to give to `check`. No engine has a part in their temperatures, areas or costs."""

import math

from henmodel import Case, Exchanger, Network, check

PLANT = {
    "min_approach": 10,
    "exchanger_cost": {"fixed": 100, "area": 50, "exponent": 1},
    "hot": [{"name": "H", "t_in": 200, "t_out": 80, "flow_capacity": 2, "h": 1}],
    "cold": [
        {"name": "A", "t_in": 50, "t_out": 150, "flow_capacity": 1, "h": 1},
        {"name": "B", "t_in": 50, "t_out": 150, "flow_capacity": 1, "h": 1},
    ],
    "hot_utility": [{"name": "S", "t_in": 250, "t_out": 250, "h": 1, "price": 10}],
    "cold_utility": [{"name": "W", "t_in": 20, "t_out": 40, "h": 1, "price": 3}],
}
CASE = Case(**PLANT)
STATES = {"H": (200, 80, 2), "A": (50, 150, 1), "B": (50, 150, 1)}


def lmtd(first, second):
    return first if math.isclose(first, second) else (first - second) / math.log(first / second)


def unit(hot, cold, stage, duty, hot_ends, cold_ends, area=None, **more):
    """Ends are an inlet and an outlet. Unless the area is given, both sides are straight and have h = 1."""
    (hot_in, hot_out), (cold_in, cold_out) = hot_ends, cold_ends
    area = 2 * duty / lmtd(hot_in - cold_out, hot_out - cold_in) if area is None else area
    ends = {"hot_in": hot_in, "hot_out": hot_out, "cold_in": cold_in, "cold_out": cold_out}
    return Exchanger(hot=hot, cold=cold, stage=stage, duty=duty, area=area, **ends, **more)


def altered(exchanger, **changes):
    return exchanger.model_copy(update=changes)


# H splits evenly between A and B, with 50 K at all four ends, and its cooler has 60 K at both.
TO_A, TO_B = (unit("H", cold, 1, 100, (200, 100), (50, 150)) for cold in "AB")
COOLER = unit("H", "W", 2, 40, (100, 80), (20, 40))
SPLIT = [TO_A, TO_B, COOLER]
SPLIT_COST = 3 * 100 + 50 * (4 + 4 + 4 / 3) + 3 * 40


def cost_if_new(units):
    return sum(100 + 50 * one.area + one.duty * (10 * (one.hot == "S") + 3 * (one.cold == "W")) for one in units)


def verdict(case, units, tac=None, **states):
    """A state is an inlet, an outlet and a flow capacity. It replaces the usual one, and None leaves the stream out."""
    names = {stream.name for stream in case.hot_side + case.cold_side}
    streams = [
        dict(zip(("name", "t_in", "t_out", "flow_capacity"), (name, *state), strict=True))
        for name, state in (STATES | states).items()
        if state and name in names
    ]
    return check(case, Network(tac=cost_if_new(units) if tac is None else tac, streams=streams, exchangers=units))


def faults(case, units, tac=None, **states):
    return verdict(case, units, tac, **states).faults


def only_fault(case, units, tac=None, **states):
    found = verdict(case, units, tac, **states)
    assert not found.valid and len(found.faults) == 1, found.faults
    return found.faults[0]
