"""`create_model` with several pairs and stages: each constraint must bind the slot or stream that it names.

Recovery always pays here, and no two limits are alike, so a limit on the wrong slot or stage gives other duties.
"""

import cvxpy as cp
import pytest

import henmodel

STREAMS = {"H1": (300, 100, 10), "H2": (260, 90, 8), "C1": (30, 200, 12), "C2": (50, 180, 16)}
# Each stream has one exchanger in each stage, and then a heater or cooler.
CROSSED = [("H1", "C1", 1), ("H2", "C2", 1), ("H1", "C2", 2), ("H2", "C1", 2)]


@pytest.fixture
def model(make_plant):
    keys = ("t_in", "t_out", "flow_capacity")
    streams = [{"name": name, "h": 1} | dict(zip(keys, values, strict=True)) for name, values in STREAMS.items()]
    law = {"fixed": 100, "area": 10, "exponent": 1}
    return henmodel.create_model(make_plant(stages=2, hot=streams[:2], cold=streams[2:], exchanger_cost=law), grid=1)


def duty(result, hot=None, cold=None, stage=None):
    picked = (
        one
        for one in result.exchangers
        if hot in (None, one.hot) and cold in (None, one.cold) and stage in (None, one.stage)
    )
    return sum(one.duty for one in picked)


def temperature(result, name, stage, *, leaving):
    """From the duties alone. Hot streams pass rising stages, and cold streams falling ones."""
    inlet, _, flow = STREAMS[name]
    if name.startswith("H"):
        return inlet - sum(duty(result, hot=name, stage=one) for one in range(stage + leaving)) / flow
    return inlet + sum(duty(result, cold=name, stage=one) for one in range(stage + 1 - leaving, 4)) / flow


def approach(result, slot):
    units = [one for one in result.exchangers if (one.hot, one.cold, one.stage) == slot]
    return min((min(one.hot_in - one.cold_out, one.hot_out - one.cold_in) for one in units), default=0)


def recovery(result):
    return {
        (one.hot, one.cold, one.stage): one.duty for one in result.exchangers if {one.hot, one.cold} <= STREAMS.keys()
    }


def solved(model):
    """Every expression, named in a constraint or not, must also have the value that the exchangers give it."""
    result = model.solve(time_limit=20, workers=1, gap=0.001)
    assert henmodel.check(result.case, result).valid
    for slot in model.slots():
        assert model.duty(*slot).value == pytest.approx([duty(result, *slot)])
        assert model.exists(*slot).value == pytest.approx([float(duty(result, *slot) > 0)])
        assert model.approach(*slot).value == pytest.approx([approach(result, slot)])
    for name, (inlet, outlet, _) in STREAMS.items():
        assert (model.inlet(name).value, model.outlet(name).value) == pytest.approx((inlet, outlet))
        for stage in range(4):
            assert model.inlet(name, stage).value == pytest.approx(temperature(result, name, stage, leaving=False))
            assert model.outlet(name, stage).value == pytest.approx(temperature(result, name, stage, leaving=True))
    return result


def assert_crossed_duties(model, duties):
    process = [slot for slot in model.slots() if set(slot[:2]) <= STREAMS.keys()]
    model.add(model.exists(*slot) == int(slot in CROSSED) for slot in process)
    assert recovery(solved(model)) == pytest.approx(dict(zip(CROSSED, duties, strict=True)), rel=1e-5)


@pytest.mark.parametrize(
    ("pick", "slots"),
    [
        ({"hot": "H2", "stage": 1}, [("H2", "C1", 1), ("H2", "C2", 1)]),
        ({"cold": "C1", "stage": 2}, [("H1", "C1", 2), ("H2", "C1", 2)]),
        ({"hot": "H1", "cold": "C2"}, [("H1", "C2", 1), ("H1", "C2", 2)]),
        ({"stage": 0}, [("steam", "C1", 0), ("steam", "C2", 0)]),
        ({"cold": "water"}, [("H1", "water", 3), ("H2", "water", 3)]),
    ],
)
def test_what_is_left_out_may_be_any(model, pick, slots):
    assert sorted(model.slots(**pick)) == slots
    assert model.duty(**pick).shape == model.exists(**pick).shape == model.approach(**pick).shape == (2,)


def test_duties_picked_in_each_way(model):
    model.add(
        model.duty("H1", "C1", 1) <= 510,
        cp.sum(model.duty(hot="H2", stage=1)) <= 420,
        cp.sum(model.duty(cold="C2", stage=2)) <= 330,
        cp.sum(model.duty("H2", "C1")) <= 240,
    )
    assert_crossed_duties(model, [510, 420, 330, 240])


def test_the_entries_of_an_expression_follow_the_slots(model):
    limits = dict(zip(CROSSED, [150, 260, 370, 480], strict=True))
    for stage in (1, 2):
        model.add(model.duty(stage=stage) <= [limits.get(slot, 0) for slot in model.slots(stage=stage)])
    assert recovery(solved(model)) == pytest.approx(limits, rel=1e-5)


def test_temperatures_of_hot_streams(model):
    model.add(model.outlet("H1", 1) == 255, model.outlet("H1", 2) >= 195)
    model.add(model.inlet("H2", 2) == 220, model.inlet("H2", 3) >= 190)
    assert_crossed_duties(model, [10 * (300 - 255), 8 * (260 - 220), 10 * (255 - 195), 8 * (220 - 190)])


def test_temperatures_of_cold_streams(model):
    model.add(model.outlet("C1", 2) == 55, model.outlet("C1", 1) <= 100)
    model.add(model.inlet("C2", 1) == 80, model.inlet("C2", 0) <= 102)
    assert_crossed_duties(model, [12 * (100 - 55), 16 * (102 - 80), 16 * (80 - 50), 12 * (55 - 30)])


def test_approaches_in_either_stage(model):
    # Each hot stream has the smaller flow, so the approach is at the cold end. With 300 kW, H2 takes C1 to 55 °C.
    model.add(model.approach("H1", "C1", 1) >= 190, model.duty("H2", "C1", 2) == 300)
    model.add(model.approach("H1", "C2", 2) >= 155, model.duty("H2", "C2", 1) <= 350)
    after_stage_1 = 55 + 190
    assert_crossed_duties(model, [10 * (300 - after_stage_1), 350, 10 * (after_stage_1 - (50 + 155)), 300])


def test_exchangers_picked_in_each_way_can_force_a_split(model):
    model.add(model.exists(hot="H1", stage=2) == 1, model.exists(cold="C1", stage=1) == 0)
    model.add(
        cp.sum(model.exists("H2", "C2")) == 1, model.exists(hot="H2", stage=2) == 0, model.exists("H1", "C2", 1) == 0
    )
    # The outlet of a split is that of its mixed branches.
    model.add(model.outlet("H1", 2) >= 210, model.duty("H1", "C1", 2) == 250, cp.sum(model.duty(stage=1)) <= 400)
    expected = {("H2", "C2", 1): 400, ("H1", "C1", 2): 250, ("H1", "C2", 2): 10 * (300 - 210) - 250}
    assert recovery(solved(model)) == pytest.approx(expected, rel=1e-5)
