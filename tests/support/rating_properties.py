"""What must hold for the rating of every plant. Each property takes a `random.Random`."""

import copy
import math
from collections import defaultdict
from itertools import accumulate

import numpy as np
import pytest
from plants import PROCESS, built_problem, random_problem, ruled_problem
from properties import searched

from henmodel import Case, rate, solve
from henmodel.analysis.changes import savings

LAW = {"fixed": 1000, "area": 300, "exponent": 0.8}
STEAM = {"name": "Steam", "t_in": 500, "t_out": 500, "h": 2, "price": 100}
WATER = {"name": "Water", "t_in": -100, "t_out": -100, "h": 1, "price": 10}


def a_network_runs_as_it_was_built(draw):
    _assert_runs_as_designed(*built_problem(draw))


def a_solved_network_runs_as_it_was_solved(draw):
    while True:
        problem = ruled_problem(draw)[0] if draw.random() < 0.2 else random_problem(draw)
        if (network := searched(problem, 0.03)) and network.exchangers:
            return _assert_runs_as_designed(problem, network)


def a_stream_cut_into_segments_in_line_rates_the_same(draw):
    content = _with_exchangers(draw, _plain_plant(draw))
    cut = copy.deepcopy(content)
    for stream in (stream for kind in PROCESS for stream in cut[kind]):
        start, span = stream["t_in"], stream.pop("t_out") - stream["t_in"]
        duty, parts = stream.pop("flow_capacity") * abs(span), draw.choice([[1], [0.5, 0.5], [0.1, 0.6, 0.3]])
        # Film coefficients that differ a little keep the segments from being joined again.
        stream["segments"] = [
            {"t_out": start + span * end, "duty": duty * part, "h": stream["h"] * (1 + 1e-10 * draw.randrange(2))}
            for part, end in zip(parts, accumulate(parts), strict=True)
        ]
    first, second = rate(Case(**content)), rate(Case(**cut))
    assert _duties(second) == pytest.approx(_duties(first), abs=1e-3)
    assert (second.cross_pinch, len(second.findings)) == (
        pytest.approx(first.cross_pinch, abs=1e-2),
        len(first.findings),
    )


def the_duties_are_those_of_effectiveness_and_ntu(draw):
    while True:
        content = _with_exchangers(draw, _plain_plant(draw), one_trim_each=True)
        if (expected := _by_effectiveness(content)) is not None:
            assert _duties(rate(Case(**content))) == pytest.approx(expected, abs=1e-3)
            return


def the_heat_across_the_pinch_adds_up(draw):
    while not (content := random_problem(draw, 3).case.to_dict()).get("cold"):
        pass
    rating = rate(Case(**_with_exchangers(draw, content)))
    excess = rating.heating - rating.targets.min_heating
    assert rating.cross_pinch + rating.missed_above_pinch == pytest.approx(excess, abs=1e-2)
    assert rating.missed_above_pinch == 0 or rating.findings


def no_change_saves_nothing(draw):
    """Where no stream recovers heat twice, no bypass can pay, so today's is the best way to run."""
    while True:
        content = _plain_plant(draw)
        pairs = zip(content["hot"], content["cold"], strict=False)
        units = [(hot["name"], cold["name"], 1, draw.choice([1, 5, 20])) for hot, cold in pairs]
        units += [("Steam", one["name"], 0, 500) for one in content["cold"]]
        units += [(one["name"], "Water", 2, 500) for one in content["hot"]]
        keys = "hot", "cold", "stage", "area"
        existing = [{"name": f"E{k}", **dict(zip(keys, unit, strict=True))} for k, unit in enumerate(units)]
        case = Case(**content, existing=existing, max_changes=0)
        if not (today := rate(case)).findings:
            result = solve(case, budget=0.01, bound=False, workers=1)
            assert savings(today, result).net == 0 and result.tac == pytest.approx(today.operating_cost, rel=1e-9)
            return


RATING_PROPERTIES = [
    a_network_runs_as_it_was_built,
    a_solved_network_runs_as_it_was_solved,
    a_stream_cut_into_segments_in_line_rates_the_same,
    the_duties_are_those_of_effectiveness_and_ntu,
    the_heat_across_the_pinch_adds_up,
    no_change_saves_nothing,
]


def _duties(rating):
    return [one.duty for one in rating.exchangers]


def _assert_runs_as_designed(problem, network):
    rating, duties = rate(problem.case, network), [one.duty for one in network.exchangers]
    assert _duties(rating) == pytest.approx(duties, abs=1e-5 * max(duties)), "other duties"
    assert not rating.findings, "a finding"


def _plain_plant(draw):
    def stream(name, inlet, sign):
        span, flow = 10 * draw.randint(4, 18), draw.choice([2, 5, 5, 10, 20])
        return {
            "name": name,
            "t_in": inlet,
            "t_out": inlet + sign * span,
            "flow_capacity": flow,
            "h": draw.choice([0.5, 2]),
        }

    return {"min_approach": 5, "exchanger_cost": LAW, "hot_utility": [STEAM], "cold_utility": [WATER]} | {
        "hot": [stream(f"H{k}", 10 * draw.randint(15, 30), -1) for k in range(draw.randint(1, 3))],
        "cold": [stream(f"C{k}", 10 * draw.randint(2, 12), 1) for k in range(draw.randint(1, 3))],
    }


def _with_exchangers(draw, content, *, one_trim_each=False):
    """Exchangers in any stage, with heaters and coolers among them, and with splits, series and bypasses."""
    hot, cold, heaters, coolers = (
        [one["name"] for one in content.get(kind, [])] for kind in (*PROCESS, "hot_utility", "cold_utility")
    )
    pairs = [(draw.choice(hot), draw.choice(cold)) for _ in range(draw.randint(1, 5))]
    count = (lambda: 1) if one_trim_each else (lambda: draw.choice([0, 1, 1, 1, 2]))
    served = [(draw.choice(heaters), one) for one in cold if heaters for _ in range(count())]
    served += [(one, draw.choice(coolers)) for one in hot if coolers for _ in range(count())]
    units = [
        {"name": f"E{k}", "hot": giver, "cold": taker, "stage": draw.randint(1, 4), "step": k}
        | {"area": draw.choice([1, 5, 5, 20, 100, 3000]) if k < len(pairs) else draw.choice([2, 50])}
        for k, (giver, taker) in enumerate(pairs + served)
    ]
    for side, names in (("hot", hot), ("cold", cold)):
        splits = defaultdict(lambda: defaultdict(list))
        for unit in (unit for unit in units if unit[side] in names):
            unit[f"{side}_branch"] = draw.randint(1, 3)
            splits[unit[side], unit["stage"]][unit[f"{side}_branch"]].append(unit)
        for branches in splits.values():
            weights = [draw.randint(1, 4) for _ in branches]
            total, blanks = sum(weights) + draw.choice([0, 0, 0, 1]), not one_trim_each and draw.random() < 0.4
            for branch, weight in zip(branches.values(), weights, strict=True):
                for unit in branch if not blanks or draw.random() < 0.3 else ():
                    unit[f"{side}_share"] = weight / total
    return content | {"existing": units}


def _by_effectiveness(content):
    """Each duty is linear in the inlet temperatures, and those in the duties. None if a limit would come into play."""
    units, count = content["existing"], len(content["existing"])
    streams = {one["name"]: one for kind in PROCESS for one in content[kind]}

    def flow(unit, side):
        return streams[unit[side]]["flow_capacity"] * unit[f"{side}_share"]

    def drop(unit, side):
        """The K by which each duty moves a stream before it enters this unit."""
        sign, row = 1 if side == "hot" else -1, np.zeros(count)
        for k, other in enumerate(units):
            in_series = (other["stage"], other.get(f"{side}_branch")) == (unit["stage"], unit[f"{side}_branch"])
            if other[side] == unit[side] and sign * other["stage"] < sign * unit["stage"]:
                row[k] = 1 / streams[unit[side]]["flow_capacity"]
            elif other[side] == unit[side] and in_series and sign * other["step"] < sign * unit["step"]:
                row[k] = 1 / flow(unit, side)
        return row

    matrix, totals = np.eye(count), np.zeros(count)
    for k, unit in enumerate(units):
        if len(sides := [side for side in PROCESS if unit[side] in streams]) == 1:
            stream = streams[unit[sides[0]]]
            matrix[k] = [other[sides[0]] == stream["name"] for other in units]
            totals[k] = stream["flow_capacity"] * abs(stream["t_in"] - stream["t_out"])
            continue
        giver, taker = streams[unit["hot"]], streams[unit["cold"]]
        least, most = sorted(flow(unit, side) for side in PROCESS)
        ntu, ratio = unit["area"] / (1 / giver["h"] + 1 / taker["h"]) / least, least / most
        decay = math.exp(-ntu * (1 - ratio))
        per_kelvin = least * (ntu / (1 + ntu) if ratio > 1 - 1e-9 else (1 - decay) / (1 - ratio * decay))
        matrix[k] += per_kelvin * (drop(unit, "hot") + drop(unit, "cold"))
        totals[k] = per_kelvin * (giver["t_in"] - taker["t_in"])
    # Heaters and coolers upstream can make this state an unstable one, which no plant would keep.
    if np.linalg.eigvals(matrix).real.min() < 0.02 or (duties := np.linalg.solve(matrix, totals)).min() < 1:
        return None
    for unit, duty in zip(units, duties, strict=True):
        for side, sign, limit in (("hot", -1, WATER), ("cold", 1, STEAM)):
            if unit[side] in streams:
                outlet = streams[unit[side]]["t_in"] + sign * (drop(unit, side) @ duties + duty / flow(unit, side))
                if sign * (limit["t_in"] - outlet) < 1:
                    return None
    return duties.tolist()
