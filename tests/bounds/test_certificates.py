import math
import random

import cvxpy as cp
import numpy as np
import pytest
from plants import random_problem
from scipy.optimize import linprog

from henmodel.bounds.branching import Tree
from henmodel.bounds.pinch import pinch_bound
from henmodel.bounds.safe_lp import Certifier, SafeLp
from henmodel.bounds.stagewise import stagewise_relaxation
from henmodel.lp import compile_problem
from henmodel.milp.index import index_slots
from henmodel.plant.problem import Problem


def random_lp(seed, demand=1.0):
    """The model, and its optimum by SciPy. Only a row keeps its columns finite."""
    draw = np.random.default_rng(seed)
    matrix, cost = draw.uniform(0.1, 2, (4, 7)), draw.uniform(-1, 3, 7)
    x = cp.Variable(7, nonneg=True)
    model = compile_problem(cp.Problem(cp.Minimize(cost @ x + 5), [matrix @ x >= demand, cp.sum(x) <= 10]))
    exact = linprog(cost, np.vstack([-matrix, np.ones(7)]), [-demand] * 4 + [10])
    return model, exact.fun + 5 if exact.success else math.inf


@pytest.mark.parametrize("seed", range(10))
def test_the_solvers_duals_prove_the_optimum_and_no_duals_prove_more(seed):
    model, optimum = random_lp(seed)
    assert optimum - 1e-7 <= SafeLp(model).solve().bound <= optimum
    certifier, draw = Certifier(model), np.random.default_rng(seed)
    for duals in draw.normal(size=(200, model.constraints)) * 10.0 ** draw.integers(-3, 3, (200, 1)):
        assert -math.inf < certifier.bound(duals).bound <= optimum
        assert not certifier.proves_infeasible(duals)


def test_infeasibility_is_proven_by_a_ray():
    model, optimum = random_lp(0, demand=100)
    assert SafeLp(model).solve().bound == optimum == math.inf


def test_the_cut_off_does_not_cap_a_bound(make_plant):
    tree = Tree(stagewise_relaxation(index_slots(Problem(make_plant(), 1)))[0])
    root = tree.bound
    while not tree.finished:
        tree.step(root / 2)
    assert tree.bound >= root


def test_the_pinch_bound_earns_a_credit_only_on_heat_that_is_spare_or_bought(make_plant):
    raised = {"name": "raised", "t_in": 20, "t_out": 20, "h": 1, "price": -30}
    # H spares 1400 − 600 kW. Raising more takes steam at 80 for each 30 earned. Each side needs one exchanger.
    cold = [{"name": "C", "t_in": 50, "t_out": 100, "flow_capacity": 12, "h": 1}]
    assert pinch_bound(Problem(make_plant(cold=cold, cold_utility=[raised]))) == pytest.approx(1000 - 30 * 800)
    dear = raised | {"price": -100}
    assert pinch_bound(Problem(make_plant(cold=cold, cold_utility=[dear]))) == pytest.approx(
        1000 - 100 * 1400 + 80 * 600
    )


def test_every_plant_has_a_finite_pinch_bound():
    assert all(math.isfinite(pinch_bound(random_problem(random.Random(seed)))) for seed in range(50))
