import math

import pytest
from designs import Match, designed, matches_of

from henmodel import Case, Network, check
from henmodel.network.evaluate import evaluate
from henmodel.plant.physics import lmtd
from henmodel.plant.problem import Problem

PLANT = {
    "min_approach": 10,
    "exchanger_cost": {"fixed": 100, "area": 50, "exponent": 1},
    "hot": [{"name": "H", "t_in": 200, "t_out": 80, "flow_capacity": 2, "h": 1}],
    "cold": [
        {"name": "A", "t_in": 50, "t_out": 150, "flow_capacity": 1, "h": 1},
        {"name": "B", "t_in": 50, "t_out": 150, "flow_capacity": 1, "h": 1},
    ],
    "cold_utility": [{"name": "W", "t_in": 20, "t_out": 40, "h": 1, "price": 3}],
}
CASE = Case(**PLANT)
SPLIT = designed((Match(0, 0, 1, 100), Match(0, 1, 1, 100), Match(0, 2, 2, 40)))


def altered(network, unit=None, **changes):
    content = network.model_dump(mode="json")
    (content if unit is None else content["exchangers"][unit]).update(changes)
    return Network(**content)


def test_cost_equals_the_closed_form():
    # Both branches have 50 K at both ends, and the cooler has 60 K.
    areas = 2 * (100 * 2 / 50) + 40 * 2 / 60
    assert evaluate(Problem(CASE), SPLIT).tac == pytest.approx(3 * 100 + 50 * areas + 3 * 40)


def test_lmtd_is_exact_and_continuous_at_equal_ends():
    assert lmtd(math.e, 1) == pytest.approx(math.e - 1)
    assert lmtd(7, 7) == 7
    assert lmtd(7 + 1e-12, 7) == pytest.approx(7, abs=1e-11)


@pytest.mark.parametrize(
    ("unit", "changes", "fault"),
    [
        (0, {"duty": 90}, "not to its outlet"),
        (0, {"hot_out": 120}, "branches in stage 1 need"),
        (2, {"hot_in": 101}, "reaches stage 2 at 100"),
        (2, {"cold_out": 30}, "t_out is 30"),
        (1, {"area": 3}, "needs an area of 4"),
        (1, {"cold": "Z"}, "no cold stream or utility named Z"),
        (None, {"tac": 1}, "exact cost"),
        (None, {"streams": []}, "missing from the list"),
    ],
)
def test_each_kind_of_fault_is_named(unit, changes, fault):
    verdict = check(CASE, altered(evaluate(Problem(CASE), SPLIT), unit, **changes))
    assert not verdict.valid
    assert any(fault in text for text in verdict.faults)


@pytest.mark.parametrize(
    ("changes", "fault"), [({"min_approach": 55}, "below the minimum"), ({"forbidden": [["H", "B"]]}, "forbidden")]
)
def test_the_limits_of_the_case_are_enforced(changes, fault):
    assert fault in check(Case(**PLANT | changes), evaluate(Problem(CASE), SPLIT)).faults[0]


def test_uneven_branch_flows_are_valid_and_open_balances_are_not():
    uneven = designed((Match(0, 0, 1, 100, hot_share=0.4), Match(0, 1, 1, 100, hot_share=0.6), matches_of(SPLIT)[2]))
    assert [unit.hot_out for unit in evaluate(Problem(CASE), uneven).exchangers] == pytest.approx(
        [75, 200 - 100 / 1.2, 80]
    )
    assert evaluate(Problem(CASE), designed(matches_of(SPLIT)[:2])) is None


@pytest.mark.parametrize(("duty", "outlet", "flow"), [(10, 25, 2), (100, 30, 10), (200, 40, 10)])
def test_a_utility_stream_takes_the_most_flow_that_its_ranges_allow(duty, outlet, flow):
    water = {"name": "W", "t_in": [20, 22], "t_out": [25, 40], "flow_capacity": [0, 10], "h": 1, "price": 3}
    state = Problem(Case(**PLANT | {"cold_utility": [water]})).carriers["W"].settle(duty)
    assert state == pytest.approx((20, outlet, flow))


def test_end_stages_lie_in_series_with_the_mildest_utility_first():
    steam = [{"name": f"S{t}", "t_in": t, "t_out": t, "h": 1, "price": 1} for t in (300, 180)]
    case = Case(**PLANT | {"hot_utility": steam})
    assert [Problem(case, 2).stages_of(hot, 0) for hot in range(3)] == [(1, 2), (-1,), (0,)]
    assert Problem(case, 2, extended=True).stages_of(0, 2) == (1, 2, 3)
    assert Problem(case, 2).stages_of(1, 2) == ()
