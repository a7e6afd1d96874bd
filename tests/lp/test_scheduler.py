"""HiGHS shares one scheduler, so our runs and the caller's must not depend on each other's thread count."""

import cvxpy as cp
import highspy
import pytest

import henmodel
from henmodel.bounds.safe_lp import SafeLp
from henmodel.lp import compile_problem, solve_model


def small_problem():
    x = cp.Variable(2, integer=True, bounds=[0, 4])
    return cp.Problem(cp.Minimize(cp.sum(x)), [cp.sum(x) >= 1.5])


@pytest.mark.parametrize("name", ["solve_model", "SafeLp", "Model.solve", "solve"])
def test_the_caller_can_use_other_thread_counts_before_and_after(name, make_plant):
    plant, compiled = make_plant(stages=1), compile_problem(small_problem())
    succeeds = {
        "solve_model": lambda: solve_model(compiled, threads=2).objective == pytest.approx(2),
        "SafeLp": lambda: SafeLp(compiled).solve().bound == pytest.approx(1.5),
        "Model.solve": lambda: henmodel.create_model(plant).solve(workers=1).tac > 0,
        "solve": lambda: henmodel.solve(plant, workers=1, time_limit=5).tac > 0,
    }[name]
    highspy.Highs.resetGlobalScheduler(True)
    try:
        assert small_problem().solve(cp.HIGHS, threads=3) == pytest.approx(2)
        assert succeeds()
        assert small_problem().solve(cp.HIGHS, threads=3) == pytest.approx(2)
    finally:
        highspy.Highs.resetGlobalScheduler(True)
