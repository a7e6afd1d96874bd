"""Streams with segments: the engines' physics and the check, against closed forms and fine integration."""

import numpy as np
import pytest
from designs import Match, designed

from henmodel import Case, Network, check
from henmodel.network.evaluate import evaluate, exchanger_profiles
from henmodel.plant.problem import Problem

SEGMENTS = [{"t_out": 100, "duty": 120, "h": 0.1}, {"t_out": 100, "duty": 900, "h": 4}, {"t_out": 60, "duty": 80}]
VAPOUR = {"name": "Vapour", "t_in": 160, "h": 0.5, "segments": SEGMENTS}
PLANT = {
    "min_approach": 10,
    "exchanger_cost": {"fixed": 5000, "area": 400, "exponent": 0.8},
    "hot": [VAPOUR],
    "cold": [{"name": "Feed", "t_in": 20, "t_out": 130, "flow_capacity": 10, "h": 1, "approach_contribution": 3}],
    "hot_utility": [{"name": "Steam", "t_in": 180, "t_out": 180, "h": 5, "price": 120}],
    "cold_utility": [{"name": "Water", "t_in": 15, "t_out": 25, "h": 2, "price": 10}],
}


def problem(**changes):
    return Problem(Case(**PLANT | changes), 1)


def recovering(duty):
    return designed((Match(1, 0, 0, 1100 - duty), Match(0, 0, 1, duty), Match(0, 1, 2, 1100 - duty)))


@pytest.mark.parametrize("duty", [60, 120, 500, 840])
def test_the_area_is_the_integral_along_the_exchanger(duty):
    heat = (np.arange(400_000) + 0.5) / 400_000 * duty
    difference = np.interp(heat, [0, 120, 1020], [160, 100, 100]) - (20 + (duty - heat) / 10)
    integral = duty * np.mean((np.where(heat < 120, 10, 0.25) + 1) / difference)
    network = evaluate(problem(), recovering(duty))
    profile = exchanger_profiles(problem().case, network)[1]
    assert network.exchangers[1].area == pytest.approx(integral, rel=1e-4)
    assert duty * profile.resistance / profile.mean_difference == pytest.approx(integral, rel=1e-4)
    assert profile.closest == pytest.approx(difference.min(), abs=1e-3)


def test_the_approach_holds_at_the_dew_point_though_both_ends_are_wide():
    assert evaluate(problem(), recovering(841)) is None
    network = evaluate(problem(min_approach=9), recovering(841))
    assert min(network.exchangers[1].approaches) > 50
    assert "7.9000 K inside it, where Vapour is at 100 °C" in check(problem().case, network).faults[0]


def test_a_segments_contribution_counts_only_where_an_exchanger_touches_it():
    def with_wide_subcooling(duty):
        segments = [*SEGMENTS[:2], SEGMENTS[2] | {"approach_contribution": 45}]
        cold = [{"name": "Feed", "t_in": 60, "t_out": 60 + duty / 100, "flow_capacity": 100, "h": 1}]
        design = designed((Match(0, 0, 1, duty), Match(0, 1, 2, 1100 - duty)))
        water = [PLANT["cold_utility"][0] | {"t_in": -20, "t_out": -20}]
        return evaluate(problem(hot=[VAPOUR | {"segments": segments}], cold=cold, cold_utility=water), design)

    assert with_wide_subcooling(1020) and not with_wide_subcooling(1021)


@pytest.mark.parametrize(
    ("target", "least", "most"),
    [([60, 130], 60, 1100), ([100, 100], 120, 1020), ([80, 160], 0, 1060), ([0, 70], 1080, 1100), (60, 1100, 1100)],
)
def test_a_soft_target_allows_the_duties_that_end_within_it(target, least, most):
    soft = problem(hot=[VAPOUR | {"t_out": target}], cold=[])
    assert Case(**soft.case.to_dict()) == soft.case
    assert soft.hot[0].duty == pytest.approx((least, most))
    for duty, valid in ((least, True), (most, True), (most + 1, False), (least - 1, least == 0)):
        assert (evaluate(soft, designed((Match(0, 0, 2, duty),))) is not None) == valid


def test_a_branch_may_not_run_past_the_last_segment():
    def split(share):
        matches = Match(0, 0, 1, 500, hot_share=share), Match(0, 1, 1, 100, hot_share=1 - share)
        return evaluate(problem(), designed((*matches, Match(1, 0, 0, 600), Match(0, 1, 2, 500))))

    assert [unit.hot_share for unit in split(0.5).exchangers] == [None, 0.5, 0.5, None]
    assert split(0.5).exchangers[1].hot_out == 100
    assert split(0.45) is None


def test_segments_in_line_are_one_straight_stream():
    parts = [{"t_out": 160 - 100 * k / 3, "duty": 1100 / 3} for k in (1, 2, 3)]
    cut = problem(hot=[VAPOUR | {"segments": parts}])
    whole = problem(hot=[{"name": "Vapour", "t_in": 160, "t_out": 60, "flow_capacity": 11, "h": 0.5}])
    assert not cut.hot[0].is_curved
    assert evaluate(cut, recovering(700)).tac == pytest.approx(evaluate(whole, recovering(700)).tac)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"hot": [VAPOUR | {"zone": "Still"}], "cross_zone": False}, "between zones"),
        ({"hot_utility": [PLANT["hot_utility"][0] | {"max_duty": 599}]}, "over its max_duty"),
        ({"hot": [VAPOUR | {"segments": [*SEGMENTS, {"t_out": 50, "duty": 1}]}]}, "its segments hold 1101"),
    ],
)
def test_the_check_names_what_a_network_breaks(changes, fault):
    assert fault in check(problem(**changes).case, evaluate(problem(), recovering(500))).faults[0]


def test_exchangers_in_series_on_a_branch_are_followed_in_their_order():
    def stream(name, t_in, t_out, flow=1):
        return {"name": name, "t_in": t_in, "t_out": t_out, "flow_capacity": flow, "h": 2}

    def unit(hot, t_in, t_out, **place):
        ends = {"hot_in": t_out + 10, "hot_out": t_in + 10, "cold_in": t_in, "cold_out": t_out}
        return {"hot": hot, "cold": "C", "stage": 1, "duty": t_out - t_in, "area": (t_out - t_in) / 10} | ends | place

    hot, cold = [stream("A", 110, 60), stream("B", 60, 10), stream("D", 110, 10)], [stream("C", 0, 100, 2)]
    case = Case(min_approach=10, exchanger_cost={"fixed": 0, "area": 1, "exponent": 1}, hot=hot, cold=cold)
    for steps, valid in (((1, 2), True), ((2, 1), False)):
        units = [unit("A", 50, 100, cold_branch=1, step=steps[0]), unit("B", 0, 50, cold_branch=1, step=steps[1])]
        assert check(case, Network(tac=20, streams=hot + cold, exchangers=[*units, unit("D", 0, 100)])).valid == valid
