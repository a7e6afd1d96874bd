"""Each physical fault that `check` can name, alone, beside a network that is nearly the same and passes."""

import math

import by_hand
import pytest
from by_hand import CASE, COOLER, PLANT, SPLIT, SPLIT_COST, TO_A, TO_B, altered, faults, only_fault, unit, verdict

from henmodel import Case
from henmodel.plant.physics import lmtd
from henmodel.plant.problem import Problem


def test_the_cost_equals_the_closed_form_and_a_wrong_one_is_corrected():
    assert not faults(CASE, SPLIT, SPLIT_COST)
    for stated in (SPLIT_COST * 0.9999, SPLIT_COST * 1.0001):
        assert "the exact cost is 886.67, but" in only_fault(CASE, SPLIT, stated)
        assert verdict(CASE, SPLIT, stated).tac == pytest.approx(SPLIT_COST)


@pytest.mark.parametrize("area", [3.999, 4.001])
def test_a_wrong_area_is_named_and_does_not_enter_the_cost(area):
    assert not faults(CASE, [TO_A, altered(TO_B, area=4.00001), COOLER], SPLIT_COST)
    assert "B in stage 1: needs an area of 4 m²" in only_fault(
        CASE, [TO_A, altered(TO_B, area=area), COOLER], SPLIT_COST
    )


def test_a_network_that_cannot_run_has_no_cost():
    assert verdict(CASE, SPLIT[:2]).tac is None


@pytest.mark.parametrize(("side", "name"), [("hot", "Z"), ("cold", "Z"), ("hot", "A"), ("cold", "S")])
def test_a_name_must_be_one_of_its_side(side, name):
    assert f"no {side} stream or utility named {name}" in only_fault(
        CASE, [TO_A, altered(TO_B, **{side: name}), COOLER]
    )


def two_coolers(last):
    between = 80 + last / 2
    first = unit("H", "W", 2, 40 - last, (100, between), (20, 40))
    return [TO_A, TO_B, first, unit("H", "W", 3, last, (between, 80), (20, 40))]


@pytest.mark.parametrize("duty", [0, -0.01])
def test_a_duty_must_be_positive(duty):
    assert not faults(CASE, two_coolers(0.01))
    assert f"W in stage 3: its duty of {duty} kW is not positive" in only_fault(CASE, two_coolers(duty))


# Which streams may meet


@pytest.mark.parametrize(("pair", "place"), [("HB", "H to B"), ("BH", "H to B"), ("HW", "H to W")])
def test_a_forbidden_match(pair, place):
    assert not faults(CASE.replace(forbidden=[("S", "B")]), SPLIT)
    fault = only_fault(CASE.replace(forbidden=[tuple(pair)]), SPLIT)
    assert fault.startswith(place) and "this match is forbidden" in fault


def test_a_utility_may_not_heat_a_utility():
    assert "between two utilities" in only_fault(CASE, [*SPLIT, unit("S", "W", 0, 1, (250, 250), (20, 40))])


@pytest.mark.parametrize("zone", ["South", None])
def test_zones_keep_process_streams_apart_but_not_utilities(zone):
    case = CASE.replace_stream("H", zone="North").replace_stream("A", zone="North")
    assert not faults(case.replace_stream("B", zone="North").replace(cross_zone=False), SPLIT)
    case = case.replace_stream("B", zone=zone)
    assert not faults(case, SPLIT)
    assert "H to B in stage 1: a match between zones" in only_fault(case.replace(cross_zone=False), SPLIT)


# Approaches and utilities

LOOSE_WATER = CASE.replace_stream("W", t_in=(20, 80), t_out=(20, 110))


def cooled_by(inlet, outlet, area=None):
    return [TO_A, TO_B, unit("H", "W", 2, 40, (100, 80), (inlet, outlet), area)]


@pytest.mark.parametrize(("far", "close"), [((20, 90), (20, 90.001)), ((70, 75), (70.001, 75))])
def test_the_approach_holds_at_either_end(far, close):
    assert not faults(LOOSE_WATER, cooled_by(*far))
    assert "approach of 9.9990 K is below the minimum of 10 K" in only_fault(LOOSE_WATER, cooled_by(*close))


def test_a_contribution_replaces_half_of_the_minimum_approach():
    assert not faults(CASE.replace_stream("B", approach_contribution=45), SPLIT)
    fault = only_fault(CASE.replace_stream("B", approach_contribution=45.001), SPLIT)
    assert "H to B in stage 1: its approach of 50.0000 K is below the minimum of 50.001 K" in fault


@pytest.mark.parametrize("outlet", [100, 101])
def test_without_contributions_the_sides_still_may_not_touch(outlet):
    case = LOOSE_WATER.replace_stream("H", approach_contribution=0).replace_stream("W", approach_contribution=0)
    assert not faults(case, cooled_by(20, 99.999))
    assert "is not above zero" in only_fault(case, cooled_by(20, outlet, area=10))


@pytest.mark.parametrize(("ends", "fault"), [((20.001, 40), "W: t_in is 20.001"), ((20, 39.999), "W: t_out is 39.999")])
def test_a_conventional_utility_runs_between_its_own_temperatures(ends, fault):
    assert not faults(LOOSE_WATER, cooled_by(*ends))
    assert fault in only_fault(CASE, cooled_by(*ends))


def test_a_cold_utility_cannot_cool():
    assert not faults(LOOSE_WATER, cooled_by(30, 30))
    assert "a cold utility cannot cool" in only_fault(LOOSE_WATER, cooled_by(30, 29.999))


def heated_by(inlet, outlet):
    heaters = [unit("S", cold, 0, 100, (inlet, outlet), (50, 150)) for cold in "AB"]
    return [*heaters, unit("H", "W", 2, 240, (200, 80), (20, 40))]


def test_a_hot_utility_cannot_warm():
    case, level = CASE.replace_stream("S", t_in=(240, 260), t_out=(240, 260)), heated_by(250, 250)
    assert not faults(case, level)
    assert "a hot utility cannot warm" in only_fault(case, [heated_by(250, 250.001)[0], *level[1:]])


@pytest.mark.parametrize(("name", "units", "total"), [("S", heated_by(250, 250), 200), ("W", two_coolers(20), 40)])
def test_max_duty_limits_the_sum_over_a_utilitys_exchangers(name, units, total):
    assert not faults(CASE.replace_stream(name, max_duty=total), units)
    fault = only_fault(CASE.replace_stream(name, max_duty=total - 0.01), units)
    assert f"{name}: its duty of {total} kW is over its max_duty" in fault


def test_a_utility_stream_needs_a_state_only_if_it_is_used_and_pays_for_its_flow():
    case = CASE.replace_stream("W", flow_capacity=(0, 5), flow_price=7).replace_stream("S", t_out=240, flow_capacity=9)
    assert not faults(case, SPLIT, SPLIT_COST + 7 * 2, W=(20, 40, 2))
    assert "exact cost" in only_fault(case, SPLIT, SPLIT_COST, W=(20, 40, 2))
    assert "W: is missing from the list" in only_fault(case, SPLIT)


# Streams of constant flow capacity


def test_a_process_stream_must_be_listed():
    assert "A: is missing from the list" in only_fault(CASE, SPLIT, A=None)


@pytest.mark.parametrize("flow", [0, -1, None])
def test_a_flow_must_be_positive(flow):
    assert f"A: its flow capacity of {flow or 0} kW/K is not positive" in only_fault(CASE, SPLIT, A=(50, 150, flow))


@pytest.mark.parametrize("name", ["H", "A"])
@pytest.mark.parametrize("key", ["t_in", "t_out", "flow_capacity"])
def test_a_stream_keeps_to_the_values_and_ranges_of_the_case(name, key):
    value = next(one for one in PLANT["hot"] + PLANT["cold"] if one["name"] == name)[key]
    for holding in ((value, value + 0.5), (value - 0.5, value)):
        assert not faults(CASE.replace_stream(name, **{key: holding}), SPLIT)
    for missing in (value + 0.001, (value + 0.001, value + 0.5), (value - 0.5, value - 0.001)):
        assert f"{name}: {key} is {value}, but" in only_fault(CASE.replace_stream(name, **{key: missing}), SPLIT)


def test_the_duties_must_take_a_stream_to_its_outlet():
    short = [TO_A, TO_B, unit("H", "W", 2, 39.99, (100, 80.005), (20, 40))]
    assert not faults(CASE.replace_stream("H", t_out=80.005), short, H=(200, 80.005, 2))
    assert "H: its duties take it to 80.0050 °C, not to its outlet of 80.0000" in only_fault(CASE, short)
    assert "B: its duties take it to 50.0000 °C" in only_fault(CASE, [heated_by(250, 250)[0], heated_by(250, 250)[2]])


@pytest.mark.parametrize("outlet", [100 - 1e-4, 100 - 5e-5])
def test_a_narrow_stream_cannot_hide_its_duty_in_the_tolerance_on_temperatures(outlet):
    case = CASE.replace(cold=[]).replace_stream("H", t_in=100, t_out=100 - 1e-4, flow_capacity=1e6)
    whole, half = (unit("H", "W", 2, duty, (100, 100 - duty / 1e6), (20, 40)) for duty in (100, 50))
    assert not faults(case, [whole], H=(100, 100 - 1e-4, 1e6))
    assert "H: its exchangers pass 50 kW, but it carries 100" in only_fault(case, [half], H=(100, outlet, 1e6))


def branches_of(first, second):
    """H has 2 kW/K to give to the two."""
    pairs = (("A", first), ("B", second))
    return [*(unit("H", cold, 1, 100, (200, 200 - 100 / flow), (50, 150)) for cold, flow in pairs), COOLER]


def test_branches_may_be_uneven_or_leave_a_bypass_but_cannot_have_more_than_the_flow():
    assert not faults(CASE, branches_of(0.8, 1.2))
    assert not faults(CASE, branches_of(0.8, 1.1))
    assert "H: its branches in stage 1 need 2.001 kW/K, but it has 2" in only_fault(CASE, branches_of(0.8, 1.201))


@pytest.mark.parametrize("outlet", [100, 101])
def test_a_branch_that_gives_heat_must_cool(outlet):
    assert "in stage 2 need" in only_fault(CASE, [TO_A, TO_B, unit("H", "W", 2, 40, (100, outlet), (20, 40))])


def test_a_stage_starts_where_the_branches_before_it_mix():
    late = unit("H", "W", 2, 40, (100.001, 80), (20, 40))
    assert "H: reaches stage 2 at 100.0000 °C, but 100.0010" in only_fault(CASE, [TO_A, TO_B, late])


def in_series(between=150, hot_steps=(1, 2), cold_steps=(1, 2)):
    """H passes A and then B on one branch. In another stage, B takes the rest of its heat from two heaters."""
    first = unit("H", "A", 1, 100, (200, between), (50, 150), hot_branch=1, step=hot_steps[0])
    second = unit("H", "B", 1, 40, (150, 130), (50, 90), hot_branch=1, step=hot_steps[1])
    heaters = [
        unit("S", "B", 0, 30, (250, 250), ends, cold_branch=1, step=step)
        for ends, step in zip([(120, 150), (90, 120)], cold_steps, strict=True)
    ]
    return [first, second, *heaters, unit("H", "W", 2, 100, (130, 80), (20, 40))]


def test_exchangers_in_series_share_one_flow():
    assert not faults(CASE, in_series())
    assert not faults(CASE, in_series()[::-1])
    assert "H: leaves an exchanger in stage 1 at 150.0000 °C, but 150.0010" in only_fault(CASE, in_series(150.001))


@pytest.mark.parametrize(
    ("steps", "start"), [("hot_steps", "H: reaches stage 1"), ("cold_steps", "B: reaches stage 0")]
)
def test_hot_streams_pass_rising_steps_and_cold_streams_falling_ones(steps, start):
    assert faults(CASE, in_series(**{steps: (2, 1)}))[0].startswith(start)


def test_exchangers_without_a_common_branch_are_parallel():
    first, second, *rest = in_series()
    assert (
        "H: reaches stage 1 at 200.0000 °C, but 150.0000"
        in faults(CASE, [first, altered(second, hot_branch=2), *rest])[0]
    )


# Streams with segments


def condensing(**level):
    """V gives 40 kW from 160 to 120 °C, and 60 kW as it condenses there."""
    segments = [{"t_out": 120, "duty": 40}, {"t_out": 120, "duty": 60} | level]
    return CASE.replace(hot=[{"name": "V", "t_in": 160, "h": 1, "segments": segments}], cold=[])


def test_the_approach_holds_inside_an_exchanger_and_its_area_is_the_sum_of_its_parts():
    def heating_a(inlet, h=1):
        # A gains 1 K for each kW, so it is 60 K above its inlet where V starts to condense.
        dew = 120 - (inlet + 60)
        area = 40 * 2 / dew + 60 * (1 / h + 1) / by_hand.lmtd(dew, 120 - inlet)
        return [unit("V", "A", 1, 100, (160, 120), (inlet, inlet + 100), area)]

    cold = [PLANT["cold"][0]]
    assert not faults(condensing().replace(cold=cold), heating_a(50))
    assert not faults(condensing(h=4).replace(cold=cold), heating_a(50, h=4))
    assert "needs an area" in faults(condensing(h=4).replace(cold=cold), heating_a(50))[0]
    fault = only_fault(condensing(approach_contribution=5.001).replace(cold=cold), heating_a(50))
    assert "approach of 10.0000 K inside it, where V is at 120 °C, is below the minimum of 10.001 K" in fault


def test_a_kink_of_the_cold_side_counts_though_both_ends_are_wide():
    def boiling_at(level):
        segments = [{"t_out": level, "duty": 40}, {"t_out": level, "duty": 200}]
        case = CASE.replace(cold=[{"name": "K", "t_in": 50, "h": 1, "segments": segments}])
        # H is at 100 °C where K starts to boil.
        area = 40 * 2 / by_hand.lmtd(30, 100 - level) + 200 * 2 / by_hand.lmtd(100 - level, 200 - level)
        return case, [unit("H", "K", 1, 240, (200, 80), (50, level), area)]

    assert not faults(*boiling_at(90))
    assert "approach of 9.9990 K inside it, where H is at 100 °C" in only_fault(*boiling_at(90.001))


# G gives 2 kW/K down to 160 °C and 4 kW/K from there to 120 °C, against water that stays at 20 °C.
GAS = CASE.replace_stream("W", t_out=20).replace(
    hot=[{"name": "G", "t_in": 200, "h": 1, "segments": [{"t_out": 160, "duty": 80}, {"t_out": 120, "duty": 160}]}],
    cold=[],
)


def gas_cooler(stage, duty, inlet, outlet, **more):
    return unit("G", "W", stage, duty, (inlet, outlet), (20, 20), **more)


UPPER, LOWER = gas_cooler(1, 80, 200, 160), gas_cooler(2, 160, 160, 120)


def test_a_stream_with_segments_passes_all_their_heat():
    assert not faults(GAS, [UPPER, LOWER])
    short = gas_cooler(2, 159.96, 160, 120.01)
    assert "G: its exchangers pass 239.96 kW, but its segments hold 240" in only_fault(GAS, [UPPER, short])


@pytest.mark.parametrize(
    ("ends", "fault"),
    [((160.001, 120), "reaches stage 2 at 160.0000"), ((160, 120.001), "leaves an exchanger in stage 2 at 120.0000")],
)
def test_stated_temperatures_lie_on_the_segments(ends, fault):
    assert fault in only_fault(GAS, [UPPER, gas_cooler(2, 160, *ends)])


def test_a_soft_target_is_reached_and_stated_truly():
    soft, units = GAS.replace_stream("G", t_out=(120, 140)), [UPPER, gas_cooler(2, 80, 160, 140)]
    assert not faults(soft, units, G=(200, 140, None))
    assert "G: its duties take it to 140.0000 °C, not to its outlet of 139" in only_fault(
        soft, units, G=(200, 139, None)
    )
    fault = only_fault(GAS.replace_stream("G", t_out=(120, 139.999)), units, G=(200, 140, None))
    assert "G: t_out is 140, but the case asks for 120 to 139.999" in fault


def test_rounding_past_a_kink_does_not_bring_the_next_segments_approach():
    upper, lower = GAS.to_dict()["hot"][0]["segments"]
    case = GAS.replace_stream("G", t_out=(120, 200), segments=[upper, lower | {"approach_contribution": 150}])
    assert not faults(case, [gas_cooler(1, 80 + 1e-6, 200, 160)])
    assert "below the minimum of 155 K" in only_fault(case, [gas_cooler(1, 80.04, 200, 159.99)])


def gas_split(*shares):
    """The last 80 kW in two halves. Each takes a half of the flow from 140 °C just to the end of the segments."""
    halves = [gas_cooler(3, 40, 140, 140 - 10 / abs(share or 0.5), hot_share=share) for share in shares]
    return [UPPER, gas_cooler(2, 80, 160, 140), *halves]


@pytest.mark.parametrize(
    ("shares", "fault"),
    [
        ((0.5, 0.501), "G: its shares in stage 3 must be positive, and add up to 1 at most"),
        ((0.5, -0.5), "G: its shares in stage 3 must be positive"),
        ((0.499, 0.501), "G: a branch in stage 3 runs past its last segment"),
    ],
)
def test_shares_divide_the_flow_and_each_must_hold_its_duty(shares, fault):
    assert not faults(GAS, gas_split(0.5, 0.5))
    assert not faults(GAS, gas_split(None, None))
    assert fault in only_fault(GAS, gas_split(*shares))


def test_a_branch_with_segments_can_hold_exchangers_in_series():
    def cooled(between):
        # Half of the flow has 1 kW/K here.
        first = gas_cooler(1, 10, 200, between, hot_branch=1, step=1, hot_share=0.5)
        second = gas_cooler(1, 30, 190, 160, hot_branch=1, step=2, hot_share=0.5)
        return [first, second, gas_cooler(1, 40, 200, 160, hot_share=0.5), LOWER]

    assert not faults(GAS, cooled(190))
    assert "G: leaves an exchanger in stage 1 at 190.0000" in only_fault(GAS, cooled(195))


# What the engines use in place of the check's own physics


def test_lmtd_is_exact_and_continuous_at_equal_ends():
    assert lmtd(math.e, 1) == pytest.approx(math.e - 1)
    assert lmtd(7, 7) == 7
    assert lmtd(7 + 1e-12, 7) == pytest.approx(7, abs=1e-11)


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
