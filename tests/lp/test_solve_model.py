"""Both real solvers, against brute force and against each other's promises."""

import itertools
import signal
import threading

import cvxpy as cp
import numpy as np
import pytest

from henmodel.errors import InputError
from henmodel.lp import SolveStatus, compile_problem, solve_model

pytestmark = pytest.mark.parametrize("solver", ["highs", "gurobi"])
FIRST_POINT_ONLY = {"highs": {"mip_max_nodes": 0}, "gurobi": {"SolutionLimit": 1}}


def knapsack(seed, items=12):
    """The model, its variable, and the optimum by enumeration."""
    rng = np.random.default_rng(seed)
    weights, values = rng.uniform(1, 10, (3, items)), rng.uniform(1, 10, items)
    room = weights.sum(axis=1) / 2
    take = cp.Variable(items, boolean=True)
    model = compile_problem(cp.Problem(cp.Minimize(1000 - values @ take), [weights @ take <= room]))
    choices = np.array(list(itertools.product((0, 1), repeat=items)))
    return model, take, 1000 - (choices @ values)[(choices @ weights.T <= room).all(axis=1)].max()


def market_split(slack=True):
    """A problem that no solver closes in a test's time, with a planted optimum of 10 that none finds."""
    rng = np.random.default_rng(0)
    weights, planted = rng.integers(0, 100, (7, 60)), rng.integers(0, 2, 60)
    take, miss = cp.Variable(60, boolean=True), cp.Variable((2, 7), bounds=[0, 1e4 if slack else 0])
    rows = [weights @ take + miss[0] - miss[1] == weights @ planted]
    return compile_problem(cp.Problem(cp.Minimize(10 + cp.sum(miss)), rows)), take, planted


@pytest.mark.parametrize("seed", range(4))
def test_optimum_incumbents_and_trace(solver, seed):
    model, _, optimum = knapsack(seed)
    incumbents, points = [], []
    outcome = solve_model(
        model, solver, gap=0, threads=1 + seed % 2, on_incumbent=incumbents.append, on_progress=points.append
    )
    assert outcome.status is SolveStatus.OPTIMAL
    assert (outcome.objective, outcome.bound, outcome.gap) == pytest.approx((optimum, optimum, 0), abs=1e-5)
    objectives = [solution.objective for solution in incumbents]
    assert objectives == sorted(set(objectives), reverse=True)
    assert objectives[-1] == pytest.approx(optimum)
    assert tuple(points) == outcome.trace
    assert all(point.bound <= optimum + 1e-6 for point in points if point.bound is not None)
    assert (points[-1].objective, points[-1].bound) == (outcome.objective, outcome.bound)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("relax", [False, True])
def test_cutoff_counts_the_constant_and_keeps_the_bound_valid(solver, seed, relax):
    model, _, optimum = knapsack(seed)
    if relax:
        model = model.relaxed()
        optimum = solve_model(model, solver).bound
    assert solve_model(model, solver, gap=0, cutoff=optimum + 0.01).objective == pytest.approx(optimum)
    outcome = solve_model(model, solver, gap=0, cutoff=optimum - 0.01)
    assert (outcome.status, outcome.solution, outcome.bound) == (SolveStatus.CUTOFF, None, optimum - 0.01)


def test_no_solution_in_time_is_none_not_zeros(solver):
    outcome = solve_model(market_split(slack=False)[0], solver, time_limit=0.1)
    assert (outcome.status, outcome.solution, outcome.gap) == (SolveStatus.TIME_LIMIT, None, None)


@pytest.mark.parametrize("integer", [False, True])
def test_infeasible_and_unbounded(solver, integer):
    x = cp.Variable(2, integer=integer)
    for rows, status in ([x[1] >= 1, x[1] <= 0], SolveStatus.INFEASIBLE), ([x[0] <= x[1]], SolveStatus.UNBOUNDED):
        outcome = solve_model(compile_problem(cp.Problem(cp.Minimize(x[0]), rows)), solver)
        assert (outcome.status, outcome.solution, outcome.bound) == (status, None, None)


@pytest.mark.parametrize("unknown", [0, 5])
def test_a_partial_start_is_completed(solver, unknown):
    model, take, planted = market_split()
    start = np.where(np.arange(60) < unknown, np.nan, planted)
    outcome = solve_model(model, solver, start={take: start}, time_limit=20)
    assert np.array_equal(outcome.solution[take], planted)
    again = solve_model(model, solver, start=outcome.solution, time_limit=20)
    assert again.objective == pytest.approx(10)


def test_a_poor_or_infeasible_start_spoils_neither_optimum_nor_bounds(solver):
    model, take, optimum = knapsack(0)
    for start in np.where(np.arange(12) < 7, 0, np.nan), np.ones(12):
        outcome = solve_model(model, solver, gap=0, start={take: start})
        assert outcome.objective == pytest.approx(optimum)
        assert all(point.bound <= optimum + 1e-6 for point in outcome.trace if point.bound is not None)


def test_stop_keeps_the_incumbent(solver):
    stop = threading.Event()
    outcome = solve_model(market_split()[0], solver, time_limit=30, stop=stop, on_incumbent=lambda _: stop.set())
    assert (outcome.status, outcome.ctrl_c) == (SolveStatus.INTERRUPTED, False)
    assert outcome.objective > 10
    assert solve_model(market_split()[0], solver, stop=stop).solution is None


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_keeps_the_incumbent(solver, threads):
    stop, pressed = threading.Event(), []

    def press_once(solution):
        if not pressed:
            pressed.append(solution)
            signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        model = market_split()[0]
        outcome = solve_model(model, solver, time_limit=30, threads=threads, stop=stop, on_incumbent=press_once)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert (outcome.status, outcome.ctrl_c, stop.is_set()) == (SolveStatus.INTERRUPTED, True, True)
    assert outcome.objective <= pressed[0].objective


def test_an_error_in_a_callback_ends_the_solve(solver):
    with pytest.raises(ZeroDivisionError):
        solve_model(market_split()[0], solver, time_limit=30, on_incumbent=lambda _: 1 / 0)


def test_options_reach_the_solver(solver):
    assert solve_model(market_split()[0], solver, options=FIRST_POINT_ONLY[solver]).status is SolveStatus.LIMIT
    with pytest.raises(ValueError, match="no_such_option"):
        solve_model(knapsack(0)[0], solver, options={"no_such_option": 1})


def test_a_large_model_is_solved_or_the_licence_is_blamed(solver):
    x = cp.Variable(2500, boolean=True)
    model = compile_problem(cp.Problem(cp.Minimize(cp.sum(x)), [cp.sum(x) >= 3]))
    try:
        assert solve_model(model, solver).objective == pytest.approx(3)
    except InputError as error:
        assert solver == "gurobi"
        assert "2,500 variables" in str(error)
        assert "licence" in str(error)
