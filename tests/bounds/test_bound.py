import itertools
import math

import numpy as np
import pytest
from designs import Match, designed

from henmodel.analysis.targets import least_heating
from henmodel.bounds.branching import Tree
from henmodel.bounds.columns.generation import Generator
from henmodel.bounds.columns.pricing import has_prices
from henmodel.bounds.columns.tree import SizeTree
from henmodel.bounds.routes import find_channels, find_routes, refined
from henmodel.bounds.safe_lp import SafeLp
from henmodel.bounds.stagewise import stagewise_relaxation
from henmodel.bounds.transport import transport_lp, transport_relaxation
from henmodel.milp.index import index_slots
from henmodel.network.costs import raised
from henmodel.network.evaluate import evaluate
from henmodel.plant.case import Case
from henmodel.plant.problem import Problem
from henmodel.search.polish import polish_part

FEATURES = ["plain", "two stages", "convex", "ranges", "utility stream", "pumped", "two heaters", "extended"]
FEATURES += ["segments", "segments extended", "contributions", "credit", "limit", "soft target"]


def random_problem(feature, seed):
    random = np.random.default_rng([seed, FEATURES.index(feature)])

    def stream(name, inlets, outlets):
        ends = {"t_in": random.uniform(*inlets), "t_out": random.uniform(*outlets)}
        return {"name": name, **ends, "flow_capacity": random.uniform(2, 15), "h": random.uniform(0.3, 2)}

    hot = [stream(f"H{number}", (150, 260), (50, 130)) for number in (1, 2)]
    cold = [stream("C1", (30, 110), (140, 240))]
    heaters = [
        {"name": "oil", "t_in": 320, "t_out": random.uniform(260, 320), "h": 1, "price": random.uniform(30, 120)}
    ]
    water = {"name": "water", "t_in": 10, "t_out": random.uniform(15, 40), "h": 1, "price": random.uniform(3, 20)}
    exponent = random.uniform(1.1, 1.6) if feature == "convex" else random.choice([0.5, 0.8, 1.0])
    if feature == "plain":
        cold.append(stream("C2", (30, 110), (140, 240)))
    if feature == "ranges":
        hot[0] |= {"t_out": [hot[0]["t_out"], hot[0]["t_out"] + 15], "flow_capacity": [4, 9]}
        cold[0] |= {"t_in": [cold[0]["t_in"] - 15, cold[0]["t_in"]]}
    if feature == "utility stream":
        heaters[0] |= {"t_out": [180, 280], "flow_capacity": [random.uniform(0, 3), 30]}
    if feature == "pumped":
        water |= {"t_out": [12, 60], "flow_capacity": [0, 400], "flow_price": random.uniform(20, 200)}
    if feature == "two heaters":
        law = {"fixed": 200, "area": 500, "exponent": 0.6}
        heaters.append({"name": "steam", "t_in": 190, "t_out": 190, "h": 3, "price": 20, "exchanger_cost": law})
    if feature.startswith("segments"):
        # The poor film coefficient and wide approach come first, where a branch that mixes can avoid them.
        dew, duty = hot[0]["t_in"] - 15, 100 * hot[0].pop("flow_capacity")
        hot[0]["segments"] = [
            {"t_out": dew, "duty": 0.2 * duty, "h": 0.1, "approach_contribution": 15},
            {"t_out": dew, "duty": 0.6 * duty, "h": 5},
            {"t_out": hot[0].pop("t_out"), "duty": 0.2 * duty},
        ]
    if feature == "contributions":
        hot[0]["approach_contribution"], cold[0]["approach_contribution"] = 20, 0
    if feature == "credit":
        water |= {"t_in": 35, "t_out": 35, "price": -25}
    if feature == "limit":
        heaters.append({"name": "waste", "t_in": 260, "t_out": 260, "h": 1, "price": 2, "max_duty": 100})
    if feature == "soft target":
        hot[0]["t_out"] = [hot[0]["t_out"], hot[0]["t_in"] - 10]
    law = {"fixed": random.choice([0.0, 2000.0]), "area": random.uniform(100, 600), "exponent": exponent}
    plant = {"hot": hot, "cold": cold, "hot_utility": heaters, "cold_utility": [water]}
    case = Case.model_validate(plant | {"min_approach": random.uniform(1, 10), "exchanger_cost": law})
    return Problem(case, 2 if feature in ("two stages", "convex") else 1, feature.endswith("extended"))


def brute_force(problem):
    """The cheapest exact network over every set of slots."""
    index, costs = index_slots(problem), []
    matches = [Match(*slot, duty / 3) for slot, duty in zip(index.slots, index.max_duty, strict=True)]
    hot, cold = (set(range(len(side))) for side in (problem.case.hot, problem.case.cold))
    for size in range(2, len(matches) + 1):
        for chosen in itertools.combinations(matches, size):
            serves_all = hot <= {match.hot for match in chosen} and cold <= {match.cold for match in chosen}
            polished = serves_all and polish_part(problem, designed(chosen))
            if polished and (network := evaluate(problem, polished[0])):
                costs.append(network.tac)
    return min(costs)


def transport_bounds(problem, rounds=7):
    """Each round's LP bound, and the relaxation to branch on."""
    case, bounds = problem.case, []
    (profiles, pairs), heating = find_channels(problem), least_heating(case)
    for _ in range(rounds):
        routes = find_routes(profiles, pairs)
        compiled, heat = transport_lp(routes, problem, heating)
        vertex = SafeLp(compiled).solve()
        bounds.append(vertex.bound)
        profiles = refined(routes, vertex.x[compiled.columns(heat)], len(routes.node_profile) // 2)
    return bounds, transport_relaxation(routes, problem, heating)


def branched(relaxation, cutoff, steps=150):
    tree = Tree(relaxation)
    bounds = [tree.bound]
    while not tree.finished and len(bounds) < steps:
        tree.step(cutoff)
        bounds.append(tree.bound)
    assert np.all(np.diff(bounds) >= -1e-6 * abs(bounds[-1]))
    return bounds[-1]


def priced(problem, cost, steps=16):
    tree = SizeTree(Generator(problem, abs(cost), lambda: False))
    for _ in range(steps):
        if not tree.finished:
            tree.step(cost, math.inf)
    return tree.bound


@pytest.mark.parametrize("feature", FEATURES)
def test_no_network_costs_less_than_the_bound_and_the_best_costs_little_more(feature):
    problem = random_problem(feature, seed=0)
    cheapest = brute_force(problem)
    bounds, by_pairs = transport_bounds(problem)
    relaxations = [by_pairs]
    by_slots = not problem.extended and not feature.startswith("segments")
    if by_slots:
        relaxations.append(stagewise_relaxation(index_slots(problem))[0])
    if has_prices(problem):
        by_columns = priced(problem, cheapest)
        assert raised(cheapest, -0.2 if feature == "ranges" else -0.05) <= by_columns <= raised(cheapest, 1e-6)
    # A cut-off just above the optimum closes the most, and does not cap the bound below it.
    bounds += [
        branched(relaxation, cutoff) for relaxation in relaxations for cutoff in (math.inf, raised(cheapest, 0.01))
    ]
    assert raised(cheapest, -0.05 if by_slots else -0.15) <= max(bounds) <= raised(cheapest, 1e-6)


def test_the_transport_bound_nears_the_cost_of_one_counter_current_exchanger(make_plant):
    case = make_plant(
        exchanger_cost={"fixed": 0, "area": 100, "exponent": 1},
        cold=[{"name": "C", "t_in": 30, "t_out": 100, "flow_capacity": 20, "h": 1}],
        hot_utility=[],
        cold_utility=[],
    )
    exact = 100 * 1400 * 2 / ((100 - 30) / math.log(100 / 30))
    bounds, _ = transport_bounds(Problem(case, 1), rounds=10)
    assert 0.995 * exact < max(bounds) <= exact
