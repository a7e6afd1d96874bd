from itertools import product

import cvxpy as cp
import numpy as np
import pytest

import pwlfit
from pwlfit import Term


def sizing():
    """A concave cost is least at a vertex, where at most one size is neither zero nor full."""
    prices, limits, demand = np.array([10, 11, 13, 9]), np.array([40, 70, 100, 25]), 120
    size, cost = cp.Variable(4, nonneg=True), cp.Variable(4)
    problem = cp.Problem(cp.Minimize(prices @ cost + 50), [cp.sum(size) == demand, size <= limits])
    plans = [limits * full for full in product((0, 1), repeat=4)]
    plans = [plan + (demand - plan.sum()) * rest for plan in plans for rest in np.eye(4)]
    best = min(prices @ plan**0.6 + 50 for plan in plans if (plan >= 0).all() and (plan <= limits).all())
    return problem, Term(lambda s: s**0.6, size, cost, ">=", box=(0, 100), second_derivative="concave"), best


def peaks():
    def height(x):
        return -np.sin(x) - np.sin(10 * x / 3)

    x, y = cp.Variable(), cp.Variable()
    best = height(np.linspace(2.7, 7.5, 200_001)).max() - 3
    return cp.Problem(cp.Maximize(y - 3)), Term(height, x, y, "<=", box=(2.7, 7.5)), best


def hyperbola():
    x, y = cp.Variable(), cp.Variable()
    term = Term(np.multiply, [x, y], 4, box=[(0.5, 5), (0.5, 5)], second_derivative=1)
    return cp.Problem(cp.Minimize(x + 2 * y)), term, 2 * 8**0.5


def haverly():
    """Haverly's first pooling problem, whose greatest profit is 400, beside a local optimum of 100."""
    a, b, sulphur = cp.Variable(nonneg=True), cp.Variable(nonneg=True), cp.Variable()
    pooled, direct, carried = cp.Variable(2, nonneg=True), cp.Variable(2, nonneg=True), cp.Variable(2)
    sold = pooled + direct
    rows = [a + b == cp.sum(pooled), 3 * a + b == cp.sum(carried), sold <= [100, 200]]
    rows += [carried + 2 * direct <= cp.multiply([2.5, 1.5], sold)]
    profit = np.array([9, 15]) @ sold - 6 * a - 16 * b - 10 * cp.sum(direct)
    return (
        cp.Problem(cp.Maximize(profit), rows),
        Term(np.multiply, [sulphur, pooled], carried, box=[(1, 3), (0, 200)]),
        400,
    )


def switched():
    def cost(power):
        return 300 + 8 * power + 0.05 * power**2 + 40 * np.sin(power / 9)

    power, spend, on = cp.Variable((1, 2)), cp.Variable((1, 2)), cp.Variable((1, 2), boolean=True)
    shares = np.linspace(20, 75, 100_001)
    best = min(cost(95), (cost(shares) + cost(95 - shares)).min())
    term = Term(cost, power, spend, ">=", box=(20, 100), on=on, off=[0], second_derivative=0.6)
    return cp.Problem(cp.Minimize(cp.sum(spend)), [cp.sum(power) == 95]), term, best


def two_terms():
    """The point of a ball that maximises x + y + z, and a convex cost that needs no binaries."""
    x, cost = cp.Variable(3), cp.Variable()
    ball = Term(lambda *x: sum(np.square(x)), list(x), 3, ">=", box=[(0, 2)] * 3, second_derivative="convex")
    growth = Term(np.exp, cp.sum(x) / 3, cost, ">=", box=(0, 2), second_derivative="convex")
    return cp.Problem(cp.Minimize(cost - 2 * cp.sum(x))), [ball, growth], np.e - 6


@pytest.mark.parametrize(
    ("make", "solver"),
    [
        *product([sizing, peaks, hyperbola, haverly, switched, two_terms], ["HIGHS"]),
        (sizing, "GUROBI"),
        (peaks, "GUROBI"),
    ],
)
def test_every_round_brackets_the_optimum_and_the_gap_closes(make, solver):
    if solver == "GUROBI":
        pytest.importorskip("gurobipy")
    (problem, terms, best), gap = make(), 1e-2 if make is two_terms else 1e-4
    result = pwlfit.solve_refined(problem, terms, gap=gap, solver=solver)
    sense, slack = 1 if isinstance(problem.objective, cp.Minimize) else -1, 1e-6 * abs(best)
    for each in result.rounds:
        assert sense * (best - each.bound) >= -slack
        assert each.value is None or sense * (each.value - best) >= -slack
    assert result.stopped_by == "gap" and result.gap <= gap
    # A fit that is refined too narrowly lets the solutions creep along for dozens of rounds.
    assert 1 < len(result.rounds) <= (30 if make is two_terms else 10)
    assert problem.objective.value == result.value == pytest.approx(best, rel=gap)
    assert all(row.violation().max() < 1e-6 for row in problem.constraints)
    assert result.basis == ("search" if make in (peaks, haverly) else "proof")
    assert (result.rounds[-1].binaries == 0) == (make is two_terms)


@pytest.mark.parametrize("solver", ["HIGHS", "GUROBI"])
@pytest.mark.parametrize("sense", [1, -1])
def test_the_bound_is_the_solvers_and_not_its_objective(solver, sense):
    if solver == "GUROBI":
        pytest.importorskip("gurobipy")
    weights, worth = np.random.default_rng(0).uniform(10, 20, (2, 40))
    taken, y = cp.Variable(40, boolean=True), cp.Variable()
    goal = (cp.Minimize if sense > 0 else cp.Maximize)(sense * (y - worth @ taken - 1000))
    problem = cp.Problem(goal, [weights @ taken <= 200])
    best = cp.Problem(goal, [*problem.constraints, y == 2]).solve(cp.HIGHS, mip_rel_gap=0)
    result = pwlfit.solve_refined(problem, Term(np.sqrt, 4, y, ">=", box=(0, 4)), gap=2, solver=solver)
    assert sense * result.bound < sense * best - 1e-3


def test_the_other_stops_and_the_saved_fits(tmp_path):
    problem, term, best = sizing()
    result = pwlfit.solve_refined(problem, term, max_rounds=1)
    assert (result.stopped_by, len(result.rounds)) == ("rounds", 1) and result.bound < best <= result.value + 1e-6
    pwlfit.save(tmp_path / "fits.h5", result.fits)
    assert list(pwlfit.load_bundle(tmp_path / "fits.h5")) == [f"term0[{index}] under" for index in range(4)]
    result = pwlfit.solve_refined(problem, term, time_limit=0)
    assert (result.stopped_by, result.value, result.bound, term.output.value) == ("time", None, None, None)
    result = pwlfit.solve_refined(problem, term, true_value=lambda: None)
    assert (result.stopped_by, result.value, term.output.value) == ("tolerance", None, None)
    assert result.bound == pytest.approx(best, rel=1e-4)


def test_refining_shows_that_a_model_is_infeasible():
    x = cp.Variable()
    result = pwlfit.solve_refined(cp.Problem(cp.Minimize(x)), Term(np.sin, x, 1.001, "<=", box=(0, 7)))
    assert (result.stopped_by, result.value, x.value) == ("infeasible", None, None) and result.rounds


def test_own_fits_and_own_true_value():
    problem, term, best = peaks()
    start = pwlfit.fit_lines(term.function, box=term.box, size=6, side="over")
    term = Term(term.function, term.inputs, term.output, "<=", fits=start)
    result = pwlfit.solve_refined(problem, term, true_value=lambda: term.function(term.inputs.value) - 3)
    assert result.rounds[0].rmse_percent == start.errors.rmse_percent
    assert term.function(term.inputs.value) - 3 == result.value == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"box": None}, {}, "term0: give box"),
        ({"direction": "<="}, {}, "unbounded"),
        ({"second_derivative": "convex", "name": "cost"}, {}, "cost: second_derivative is stated"),
        (
            {"fits": pwlfit.envelope(np.log, [1, 9], side="over", curvature="concave", slope=lambda x: 1 / x)},
            {},
            "cut off",
        ),
        ({"function": lambda x: 1 / (x - np.pi), "second_derivative": None}, {}, "pole"),
        ({}, {"true_value": lambda: -1}, "true_value is wrong"),
        ({}, {"solver": "SCS"}, "HIGHS or GUROBI"),
        ({}, {"gap": -1}, "gap must be"),
    ],
)
def test_refusals(changes, options, message):
    x, y = cp.Variable(), cp.Variable()
    term = {"function": np.log, "direction": ">=", "box": (1, 9), "second_derivative": "concave"} | changes
    with pytest.raises(pwlfit.FitError, match=message):
        pwlfit.solve_refined(cp.Problem(cp.Minimize(y)), Term(inputs=x, output=y, **term), **options)
