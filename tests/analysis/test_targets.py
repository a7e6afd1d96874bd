import itertools
import random

import numpy as np
import pytest
from scipy.optimize import linprog

from henmodel.analysis.targets import least_cooling, least_heating, pinch_targets
from henmodel.network.exchangers import Exchanger, Network, StreamState
from henmodel.plant.case import Case


def plant(hot, cold, min_approach=10):
    def side(prefix, streams):
        return [
            {"name": f"{prefix}{n}", "t_in": inlet, "t_out": outlet, "flow_capacity": flow, "h": 1}
            for n, (inlet, outlet, flow) in enumerate(streams, 1)
        ]

    law = {"fixed": 1, "area": 1, "exponent": 1}
    return Case(min_approach=min_approach, exchanger_cost=law, hot=side("H", hot), cold=side("C", cold))


def test_a_four_stream_problem_worked_by_hand():
    targets = pinch_targets(plant([(170, 60, 3), (150, 30, 1.5)], [(20, 135, 2), (80, 140, 4)]))
    assert (targets.min_heating, targets.min_cooling, targets.max_recovery) == (20, 60, 450)
    assert targets.pinches == ((90, 80),)
    assert targets.hot_composite == ((0, 45, 450, 510), (30, 60, 150, 170))
    assert targets.cold_composite == ((60, 180, 510, 530), (20, 80, 135, 140))
    assert targets.grand_composite == ((60, 75, 0, 82.5, 80, 20), (25, 55, 85, 140, 145, 165))


@pytest.mark.parametrize(
    ("hot", "cold", "heating", "cooling"),
    [([(200, 50, 2)], [(20, 60, 1)], 0, 260), ([(-10, -50, 2)], [], 0, 80), ([], [(20, 60, 1e6)], 4e7, 0)],
)
def test_a_threshold_problem_has_no_pinch(hot, cold, heating, cooling):
    targets = pinch_targets(plant(hot, cold))
    assert (targets.min_heating, targets.min_cooling, targets.pinch) == (heating, cooling, None)


@pytest.mark.parametrize("seed", range(20))
def test_recovery_equals_that_of_a_transport_problem_over_one_kelvin_slices(seed):
    rng = random.Random(seed)
    hot, cold = (
        [(*sorted(rng.sample(range(-8, 12), 2), reverse=cools), rng.uniform(1, 9)) for _ in range(rng.randint(1, 3))]
        for cools in (True, False)
    )
    givers = [(level, flow) for inlet, outlet, flow in hot for level in range(outlet, inlet)]
    takers = [(level, flow) for inlet, outlet, flow in cold for level in range(inlet, outlet)]
    allowed = np.array([[giver - taker >= 2 for taker, _ in takers] for giver, _ in givers])
    sums = np.vstack([np.kron(np.eye(len(givers)), np.ones(len(takers))), np.tile(np.eye(len(takers)), len(givers))])
    recovery = -linprog(-1.0 * allowed.ravel(), A_ub=sums, b_ub=[flow for _, flow in givers + takers]).fun
    targets = pinch_targets(plant(hot, cold, min_approach=2))
    assert targets.max_recovery == pytest.approx(recovery, abs=1e-7)
    assert targets.min_heating == pytest.approx(sum(flow for _, flow in takers) - recovery, abs=1e-7)
    assert targets.min_cooling == pytest.approx(sum(flow for _, flow in givers) - recovery, abs=1e-7)


def test_with_ranges_each_minimum_is_the_least_over_all_conditions():
    hot, cold = ([150, 180], [40, 70], [2, 3]), ([20, 60], [160, 190], [2.5, 4])
    choices = [itertools.product(*stream) for stream in (hot, cold)]
    corners = [pinch_targets(plant([one], [other])) for one, other in itertools.product(*choices)]
    targets = pinch_targets(plant([hot], [cold]))
    assert targets.ranged
    assert targets.min_heating == min(corner.min_heating for corner in corners)
    assert targets.min_cooling == min(corner.min_cooling for corner in corners)


def test_states_pin_the_ranges():
    state = StreamState(name="H1", t_in=160, t_out=50, flow_capacity=2)
    pinned = pinch_targets(plant([([150, 180], [40, 70], [2, 3])], [(20, 170, 3)]), [state])
    assert pinned == pinch_targets(plant([(160, 50, 2)], [(20, 170, 3)]))


def stream(name, t_in, *segments, **keys):
    """Each segment is (t_out, duty), or (t_out, duty, contribution)."""
    parts = [dict(zip(("t_out", "duty", "approach_contribution"), segment, strict=False)) for segment in segments]
    return {"name": name, "t_in": t_in, "h": 1, "segments": parts} | keys


def real_plant(hot, cold, min_approach=10, **keys):
    law = {"fixed": 1, "area": 1, "exponent": 1}
    return Case(min_approach=min_approach, exchanger_cost=law, hot=hot, cold=cold, **keys)


def minima(targets):
    return pytest.approx((targets.min_heating, targets.min_cooling))


@pytest.mark.parametrize(
    ("condensing", "boiling", "expected"), [(112, 102, (0, 60)), (40.3, 30.3, (98.8, 158.8)), (112, 102.01, (700, 760))]
)
def test_a_condenser_may_heat_a_reboiler_at_exactly_the_approach(condensing, boiling, expected):
    cold = [stream("Reboiler", boiling, (boiling, 700)), stream("Wash", 20, (55, 140))]
    assert minima(pinch_targets(real_plant([stream("Overhead", condensing, (condensing, 900))], cold))) == expected


def test_a_phase_change_is_a_level_step_in_the_curves():
    targets = pinch_targets(real_plant([stream("H", 150, (100, 50), (100, 300))], [stream("C", 60, (120, 240))]))
    assert targets.hot_composite == ((0, 300, 350), (100, 100, 150))
    assert targets.grand_composite == ((180, 300, 0, 90, 70), (65, 95, 95, 125, 145))
    assert targets.pinches == ((100, 90),)


def test_contributions_take_the_place_of_the_minimum_approach():
    hot = [stream("Vent", 190, (70, 1200, 15)), stream("Rinse", 95, (35, 900), approach_contribution=2.5)]
    cold = [stream("Slurry", 30, (120, 1350, 2.5)), stream("Air", 15, (160, 725, 15))]
    targets = pinch_targets(real_plant(hot, cold, None))
    assert minima(targets) == (37.5, 62.5)
    assert (targets.shifted_pinches, targets.pinches, targets.format_version) == ((92.5,), ((95, 90),), 2)


@pytest.mark.parametrize(("cross_zone", "expected"), [(True, (0, 450)), (False, (1100, 1550))])
def test_each_zone_has_its_own_targets(cross_zone, expected):
    hot = [stream("Offgas", 300, (120, 1800), zone="Smelter"), stream("Drain", 55, (30, 300), zone="Laundry")]
    cold = [stream("Makeup", 20, (70, 250), zone="Smelter"), stream("Wash", 15, (85, 1400), zone="Laundry")]
    case = real_plant(hot, cold, cross_zone=cross_zone)
    targets = pinch_targets(case)
    assert minima(targets) == expected == (least_heating(case), least_cooling(case))
    assert (minima(targets.zones["Smelter"]), minima(targets.zones["Laundry"])) == ((0, 1550), (1100, 0))
    assert targets.to_dict()["zones"]["Laundry"]["min_heating"] == pytest.approx(1100)
    assert (targets.grand_composite.heat[-1], targets.grand_composite.heat[0]) == pytest.approx(expected)


def test_a_soft_target_may_stop_anywhere_on_a_level_segment():
    case = real_plant([stream("H", 150, (100, 50), (100, 300), (60, 40), t_out=[100, 120])], [])
    assert (pinch_targets(case).min_cooling, pinch_targets(case).hot_composite.heat[-1]) == (30, 350)
    state = StreamState(name="H", t_in=150, t_out=100, flow_capacity=None)
    assert pinch_targets(case, [state]).min_cooling == 50
    ends = {"hot_in": 150, "hot_out": 100, "cold_in": 10, "cold_out": 20}
    cooler = Exchanger(hot="H", cold="Water", stage=2, duty=170, area=1, **ends)
    targets = pinch_targets(case, Network(tac=0, streams=[state], exchangers=[cooler]))
    assert (targets.min_cooling, targets.ranged) == (pytest.approx(170), False)


def test_the_proven_limits_let_a_branch_run_ahead_into_a_segment_with_a_smaller_contribution():
    hot = stream("H", 100, (99, 100, 30), (98, 100, 1), t_out=[99, 99.5])
    case = real_plant([hot], [stream("C", 80, (81, 100, 1))])
    assert (pinch_targets(case).min_heating, least_heating(case)) == (100, 0)
