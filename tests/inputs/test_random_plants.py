"""Whatever the plant, a solve ends in a verified network or a named cause."""

import random

import pytest

import henmodel
from henmodel.analysis.targets import pinch_targets
from henmodel.errors import NoNetworkError
from henmodel.plant.case import Case

LAW = {"fixed": 500, "area": 80, "exponent": 0.8}


def solved(case, **options):
    result = henmodel.solve(case, budget=0.05, workers=1, **options)
    assert henmodel.check(result.case, result).valid
    heaters = {utility.name for utility in case.hot_utility}
    heating = sum(unit.duty for unit in result.exchangers if unit.hot in heaters)
    assert heating >= pinch_targets(case).min_heating - 1e-5 * sum(unit.duty for unit in result.exchangers)
    return result


def random_plant(rng):
    scale, offset = 10.0 ** rng.randint(-4, 4), rng.choice([-150, 0, 0, 400])

    def sometimes_a_range(value, spread):
        return [value - spread * rng.random(), value + spread * rng.random()] if rng.random() < 0.2 else value

    def stream(name, *, hot):
        low = offset + rng.uniform(20, 200)
        ends = [sometimes_a_range(end, 4) for end in (low, low + rng.uniform(10, 120))]
        flow = sometimes_a_range(scale * rng.uniform(2, 20), scale)
        return {
            "name": name,
            "t_in": ends[hot],
            "t_out": ends[not hot],
            "flow_capacity": flow,
            "h": rng.uniform(0.1, 3),
        }

    def utility(name, *, hot):
        inlet, sign = (offset + rng.uniform(200, 420), -1) if hot else (offset + rng.uniform(-30, 50), 1)
        content = {"name": name, "t_in": inlet, "h": 2, "price": rng.uniform(0, 100)}
        if rng.random() < 0.6:
            return content | {"t_out": inlet + sign * rng.choice([0, 10])}
        outlet, flow = sorted((inlet + sign * 2, inlet + sign * 60)), [0, scale * rng.uniform(20, 300)]
        return content | {"t_out": outlet, "flow_capacity": flow, "flow_price": rng.choice([0, 20])}

    hot = [stream(f"H{n}", hot=True) for n in range(rng.randint(1, 3))]
    cold = [stream(f"C{n}", hot=False) for n in range(rng.randint(0, 3))]
    heaters, coolers = (
        [utility(f"{prefix}{n}", hot=prefix == "UH") for n in range(rng.choice([0, 1, 1, 2, 2, 3]))]
        for prefix in ("UH", "UC")
    )
    pairs = [(giver["name"], taker["name"]) for giver in hot + heaters for taker in cold + coolers]
    return Case(
        min_approach=rng.choice([0.5, 5, 20]),
        exchanger_cost=LAW,
        hot=hot,
        cold=cold,
        hot_utility=heaters,
        cold_utility=coolers,
        forbidden=[pair for pair in pairs if rng.random() < 0.08],
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_random_plant(seed):
    case = random_plant(random.Random(seed))
    try:
        solved(case, superstructure=("stagewise", "extended")[seed % 2])
    except NoNetworkError as error:
        assert any(stream.name in str(error) for stream in case.hot + case.cold)


ORDINARY = {
    "threshold": ([(200, 50, 2)], [(20, 60, 1)], None, 10),
    "only hot streams": ([(200, 50, 2), (90, 40, 5)], [], None, 10),
    "only cold streams": ([], [(20, 60, 1)], 150, None),
    "sub-zero": ([(-20, -120, 3)], [(-150, -10, 2)], 20, -170),
    "equal differences and no utility": ([(200, 100, 2)], [(80, 180, 2)], None, None),
    "watts beside gigawatts": ([(200, 100, 1e-5), (150, 50, 2e4)], [(60, 180, 1e4)], 250, 10),
    "condensing": ([(100, 99.9, 5000)], [(20, 95, 8)], 150, 10),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_plant_just_solves(name):
    hot, cold, steam, water = ORDINARY[name]

    def streams(prefix, values):
        keys = ("t_in", "t_out", "flow_capacity")
        return [dict(zip(keys, one, strict=True), name=f"{prefix}{n}", h=1) for n, one in enumerate(values)]

    def utility(name, level):
        return [] if level is None else [{"name": name, "t_in": level, "t_out": level, "h": 2, "price": 50}]

    sides = {"hot": streams("H", hot), "cold": streams("C", cold)}
    utilities = {"hot_utility": utility("steam", steam), "cold_utility": utility("water", water)}
    assert solved(Case(min_approach=10, exchanger_cost=LAW, **sides, **utilities)).exchangers
