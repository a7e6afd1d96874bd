"""These pin the cvxpy internals that compiling relies on, and check exports by reading them back."""

import subprocess
import sys

import cvxpy as cp
import gurobipy
import highspy
import numpy as np
import pytest

from henmodel.errors import InputError
from henmodel.lp import compile_problem, export_model, require_solver, solve_model
from henmodel.lp.names import Block, names_of

WEIGHTS = np.arange(1.0, 7.0).reshape(2, 3)
# Each unit of duty earns its weight, each match costs 5, and at most 8 units flow: 4 * 6 + 4 * 5 - 10 - 100.
OPTIMUM = 66.0


@pytest.fixture
def plant():
    duty = cp.Variable((2, 3), name="duty", bounds=[0, 4])
    used = cp.Variable((2, 3), name="used", boolean=True)
    total = cp.Variable(name="total")
    families = {"switch": [duty <= 4 * used], "balance": [cp.sum(duty) == total]}
    objective = cp.Minimize(100 + 5 * cp.sum(used) - cp.sum(cp.multiply(WEIGHTS, duty)))
    problem = cp.Problem(objective, [*families["switch"], total <= 8, *families["balance"]])
    labels = [[f"{hot},{cold}" for cold in ("C1", "Kühler [2]", "C 3")] for hot in ("H1", "H2")]
    return compile_problem(problem, families, {duty: labels}), duty, used, total


def test_columns_map_back_to_matrix_entries(plant):
    model, duty, _, total = plant
    assert np.array_equal(model.cost[model.columns(duty)], -WEIGHTS)
    assert model.columns(total).shape == ()
    assert (model.variables, model.binaries, model.constraints) == (13, 6, 8)


def test_domains_equalities_and_constant_are_kept(plant):
    model, duty, used, total = plant
    assert model.offset == 100
    assert np.all(model.upper[model.columns(used)] == 1)
    assert np.all(model.upper[model.columns(duty)] == 4)
    assert model.lower[model.columns(total)] == -np.inf
    assert np.array_equal(np.flatnonzero(model.integer), np.sort(model.columns(used), axis=None))
    equalities = [name for name, low in zip(names_of(model.row_blocks), model.row_lower, strict=True) if low > -np.inf]
    assert equalities == ["balance(0)"]


def test_a_problem_without_bounds_integers_or_rows():
    x = cp.Variable()
    assert solve_model(compile_problem(cp.Problem(cp.Minimize(x), [x >= -3]))).objective == pytest.approx(-3)
    n = cp.Variable(integer=True, bounds=[-2.5, 7])
    assert solve_model(compile_problem(cp.Problem(cp.Minimize(n)))).objective == pytest.approx(-2)


def test_new_bounds_leave_the_original_alone(plant):
    model, duty, used, _ = plant
    without_best = np.where(WEIGHTS == 6, 0, np.nan)
    assert solve_model(model.fixing({used: without_best})).objective == pytest.approx(110 - 4 * 5 - 4 * 4)
    assert model.fixing({used: without_best}).binaries == 5
    assert solve_model(model.with_bounds({duty: (None, 1)})).objective == pytest.approx(99)
    assert solve_model(model.with_bounds({duty: (None, 1)}).relaxed()).objective == pytest.approx(100 - 20 + 5 * 1.25)
    assert solve_model(model).objective == pytest.approx(OPTIMUM)


def test_solutions_are_read_by_variable_and_expression(plant):
    model, duty, used, total = plant
    solution = solve_model(model).solution
    assert solution[duty] == pytest.approx(4 * (WEIGHTS >= 5))
    assert solution.value(2 * total + cp.sum(used)) == pytest.approx(18)
    solution.assign()
    assert duty.value == pytest.approx(solution[duty])
    with pytest.raises(KeyError, match="stranger"):
        solution[cp.Variable(name="stranger")]


def test_wrong_problems_are_refused():
    x = cp.Variable(2, name="x", nonneg=True)
    with pytest.raises(ValueError, match="minimisation"):
        compile_problem(cp.Problem(cp.Maximize(-cp.sum(x))))
    with pytest.raises(ValueError, match="2 entries but 1 labels"):
        compile_problem(cp.Problem(cp.Minimize(cp.sum(x))), labels={x: ["a"]})


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_both_solvers_read_an_export_back(plant, tmp_path, suffix):
    path = tmp_path / f"model{suffix}"
    export_model(plant[0], path)
    assert list(tmp_path.iterdir()) == [path]

    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(OPTIMUM)
    with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.read(str(path), environment) as gurobi:
        gurobi.optimize()
        assert gurobi.ObjVal == pytest.approx(OPTIMUM)
        assert gurobi.getVarByName("duty(H2,Kuhler__2_)").Obj == -5
        row = gurobi.getRow(gurobi.getConstrByName("switch(1)"))
        assert {row.getVar(index).VarName for index in range(2)} == {"duty(H2,C1)", "used(1,0)"}


def test_export_needs_a_known_suffix(plant, tmp_path):
    with pytest.raises(InputError, match=r"\.mps or \.lp"):
        export_model(plant[0], tmp_path / "model.txt")


def test_names_are_unique_and_never_read_as_numbers_or_keywords():
    blocks = [Block("q", (2,), ["a b", "a-b"]), Block("2nd", ()), Block("free", ()), Block("inflow", (1,))]
    assert names_of(blocks) == ["q(a_b)", "q(a_b)#2", "_2nd", "_free", "_inflow(0)"]


def test_a_missing_solver_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    with pytest.raises(InputError, match="pip install gurobipy"):
        require_solver("gurobi")
    with pytest.raises(InputError, match="highs or gurobi"):
        require_solver("cplex")


def test_asking_for_a_solver_imports_none():
    code = (
        "import sys; from henmodel.lp import require_solver; require_solver('gurobi');"
        "print(sorted({'cvxpy', 'highspy', 'gurobipy', 'numba'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
