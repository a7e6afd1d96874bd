import random

import pytest

from henmodel import Case
from henmodel.plant.problem import Problem


@pytest.fixture
def random_problem():
    """Small plants with everything that a case file can say."""

    def make(seed):
        draw = random.Random(seed)

        def stream(name, hot):
            low = draw.randint(50, 200)
            high, flow = low + draw.randint(30, 120), draw.randint(2, 20)
            ends = [[t - 5, t + 5] if draw.random() < 0.2 else t for t in ((high, low) if hot else (low, high))]
            flow = [flow, flow + 2] if draw.random() < 0.2 else flow
            return {"name": name, "t_in": ends[0], "t_out": ends[1], "flow_capacity": flow, "h": draw.uniform(0.2, 2)}

        oil = {"t_in": [380, 400], "t_out": [150, 370], "flow_capacity": [draw.choice([0, 3]), 60], "flow_price": 200}
        water = {"t_in": 15, "t_out": [20, 35], "flow_capacity": [0, 900], "flow_price": draw.choice([0, 30])}
        case = Case(
            min_approach=draw.choice([1, 10]),
            exchanger_cost={"fixed": draw.choice([0, 3000]), "area": 400, "exponent": draw.choice([0.6, 1, 1.1])},
            hot=[stream(f"H{index}", True) for index in range(draw.randint(2, 3))],
            cold=[stream(f"C{index}", False) for index in range(draw.randint(2, 3))],
            hot_utility=[
                {"name": "Steam", "t_in": 350, "t_out": 350, "h": 3, "price": 110}
                | {"exchanger_cost": {"fixed": 500, "area": 700, "exponent": 0.8}},
                {"name": "Oil", "h": 1, "price": 90} | oil,
            ],
            cold_utility=[{"name": "Water", "h": 1, "price": 10} | water],
            forbidden=[("H0", "C1")],
        )
        return Problem(case, draw.randint(1, 3), extended=seed % 2 == 1)

    return make
