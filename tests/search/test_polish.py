import itertools

import numpy as np
import pytest
from designs import Match, designed

from henmodel import Case, solve
from henmodel.network.evaluate import evaluate
from henmodel.plant.problem import Problem
from henmodel.search.polish import polish, without_recovery
from henmodel.search.pool import Part, Pool


def plant(area=600, **changes):
    content = {
        "min_approach": 10,
        "exchanger_cost": {"fixed": 0, "area": area, "exponent": 1},
        "hot": [{"name": "H", "t_in": 150, "t_out": 60, "flow_capacity": 10, "h": 1}],
        "cold": [{"name": "C", "t_in": 70, "t_out": 170, "flow_capacity": 10, "h": 1}],
        "hot_utility": [{"name": "S", "t_in": 200, "t_out": 200, "h": 1, "price": 100}],
        "cold_utility": [{"name": "W", "t_in": 20, "t_out": 30, "h": 1, "price": 10}],
    }
    return Case(**content | changes)


def recovering(duty):
    return designed((Match(0, 0, 1, duty), Match(1, 0, 0, 1000 - duty), Match(0, 1, 2, 900 - duty)))


@pytest.mark.parametrize("start", [100, 790])
def test_polish_finds_the_best_duty_of_a_scan_from_valid_and_invalid_starts(start):
    case = plant()
    scan = min(evaluate(Problem(case), recovering(duty)).tac for duty in np.linspace(1, 700, 700))
    assert scan * (1 - 1e-5) <= polish(Problem(case, 1), recovering(start)).tac <= scan


def test_cheap_area_takes_recovery_to_the_minimum_approach():
    network = polish(Problem(plant(area=1), 1), recovering(100))
    assert network.exchangers[1].duty == pytest.approx(700, abs=1e-4)


def test_a_structure_that_cannot_balance_gets_utilities():
    network = polish(Problem(plant(), 1), designed((Match(0, 0, 1, 500),)))
    assert [(unit.hot, unit.cold) for unit in network.exchangers] == [("S", "C"), ("H", "C"), ("H", "W")]


def test_an_exchanger_that_does_not_pay_is_dropped():
    problem = Problem(plant(area=1e6), 1)
    costly = problem.case.model_copy(update={"hot": (plant().hot[0].model_copy(update={"h": 1e-3}),)})
    free = plant().exchanger_cost.model_copy(update={"area": 1e-3})
    utilities = {
        kind: (getattr(costly, kind)[0].model_copy(update={"exchanger_cost": free}),)
        for kind in ("hot_utility", "cold_utility")
    }
    problem = Problem(costly.model_copy(update=utilities), 1)
    network = polish(problem, recovering(300))
    assert len(network.exchangers) == 2
    assert network.tac == pytest.approx(without_recovery(problem).tac)


def test_recombination_picks_the_cheapest_cover():
    streams = {
        "hot": [{"name": f"H{n}", "t_in": 150, "t_out": 100, "flow_capacity": 1, "h": 1} for n in range(3)],
        "cold": [{"name": f"C{n}", "t_in": 20, "t_out": 70, "flow_capacity": 1, "h": 1} for n in range(3)],
    }
    pool = Pool(Problem(plant(**streams), 1), lambda: False)
    costs = np.random.default_rng(0).uniform(1, 9, (3, 3))
    for hot, cold in itertools.product(range(3), repeat=2):
        pool.improve(Part(designed((Match(hot, cold, 1, 50),)), costs[hot, cold]), promising=False)
    cheapest = min(costs[range(3), order].sum() for order in itertools.permutations(range(3)))
    assert sum(part.cost for part in pool.recombine(to_beat=100)) == pytest.approx(cheapest)
    assert pool.recombine(to_beat=cheapest) is None


def test_the_search_matches_a_polish_of_every_structure():
    case = plant(
        exchanger_cost={"fixed": 2000, "area": 500, "exponent": 0.7},
        hot=[
            {"name": "H1", "t_in": 180, "t_out": 60, "flow_capacity": 6, "h": 1},
            {"name": "H2", "t_in": 140, "t_out": 50, "flow_capacity": 9, "h": 0.5},
        ],
    )
    problem = Problem(case, 2)
    choices = itertools.product([False, True], repeat=len(problem.slots))
    designs = [designed(tuple(Match(*slot, 200) for slot in itertools.compress(problem.slots, on))) for on in choices]
    cheapest = min(network.tac for design in designs if (network := polish(problem, design)))
    result = solve(case, stages=2, budget=1)
    assert result.tac == pytest.approx(cheapest, rel=1e-6)
    assert result.lower_bound <= cheapest
