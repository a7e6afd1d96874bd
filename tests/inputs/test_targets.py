import itertools
import random

import numpy as np
import pytest
from scipy.optimize import linprog

from henmodel.core.case import Case
from henmodel.core.network import StreamState
from henmodel.core.targets import pinch_targets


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
