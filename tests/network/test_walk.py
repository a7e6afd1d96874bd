"""The walk and the sizing, against arithmetic."""

import math

import pytest
from by_hand import CASE, SPLIT_COST
from designs import Match, designed

from henmodel.network.design import Design
from henmodel.network.evaluate import evaluate
from henmodel.network.sizing import size
from henmodel.network.walk import walk
from henmodel.plant.problem import Problem

COLD = [{"name": f"C{k}", "t_in": 20, "t_out": 30, "flow_capacity": 10 * k, "h": 1} for k in (1, 2, 3)]


@pytest.mark.parametrize(
    ("given", "shares"),
    [
        ((None, None, None), (1 / 6, 2 / 6, 3 / 6)),
        ((0.5, None, None), (0.5, 0.2, 0.3)),
        ((0.2, 0.2, None), (0.2, 0.2, 0.6)),
        ((0.2, 0.2, 0.4), (0.2, 0.2, 0.4)),
    ],
)
def test_blank_shares_divide_the_rest_of_the_flow_by_their_duties(make_plant, given, shares):
    design = designed(Match(0, k, 1, 100 * (k + 1), hot_share=share) for k, share in enumerate(given))
    flow = walk(Problem(make_plant(cold=COLD)), design.units, design.point)
    assert [flow.hot[k].share for k in range(3)] == pytest.approx(shares)
    assert [flow.hot[k].outlet for k in range(3)] == pytest.approx([200 - 10 * (k + 1) / shares[k] for k in range(3)])
    assert [(visit.inlet, visit.outlet) for visit in flow.visits["H"]] == [(200, 140)]


def test_an_exchanger_has_the_area_of_its_lmtd_and_the_margin_of_its_closer_end(make_plant):
    design = designed([Match(0, 0, 1, 1200)])
    flow = walk(Problem(make_plant(hot_utility=[])), design.units, design.point)
    profile = size(1200, flow.hot[0], flow.cold[0])
    assert profile.area == pytest.approx(1200 * 2 * math.log(50 / 30) / 20)
    assert profile.tightest.margin == pytest.approx(30 - 5)
    assert size(1200, flow.hot[0]._replace(outlet=50), flow.cold[0]).area == math.inf


def test_a_unit_is_idle_only_if_no_operating_point_uses_it():
    first, second = (designed(Match(0, k, 1, duty) for k, duty in enumerate(own)) for own in ((5, 0, 0), (0, 0, 7)))
    both = Design(first.units, first.points + second.points).without_idle()
    assert [unit.cold for unit in both.units] == [0, 2]
    assert [[one.duty for one in point.transfers] for point in both.points] == [[5, 0], [0, 7]]
    with pytest.raises(ValueError, match="too many"):
        _ = both.point


def test_a_design_is_costed_exactly_or_not_at_all():
    split = [Match(0, 0, 1, 100), Match(0, 1, 1, 100), Match(0, 2, 2, 40)]
    assert evaluate(Problem(CASE), designed(split)).tac == pytest.approx(SPLIT_COST)
    uneven = [split[0]._replace(hot_share=0.4), split[1]._replace(hot_share=0.6), split[2]]
    assert [one.hot_out for one in evaluate(Problem(CASE), designed(uneven)).exchangers] == pytest.approx(
        [75, 350 / 3, 80]
    )
    assert evaluate(Problem(CASE), designed(split[:2])) is None
