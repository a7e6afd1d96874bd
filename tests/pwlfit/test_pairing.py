"""Each adapter against the same constraint in the tool's own words, on shuffled, sparse and masked indices."""

import pickle
from itertools import product

import gurobipy as gp
import linopy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
import xarray as xr

from pwlfit import FitError, Lines, encode_gurobi, encode_linopy, encode_pyomo

WAVE = Lines([0, 1, 2, 4], [0, 3, -1, 2])
UNITS, HOURS = ["a", "b", "c"], [1, 2]
SEEDS = pytest.mark.parametrize("seed", range(3))


class Plant:
    """Four of the six keys, each with a curve, a load, a switch and a value of its input while off."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.keys = self.shuffled(list(product(UNITS, HOURS)))[:4]
        self.fits = {key: Lines(WAVE.breakpoints, rng.normal(0, 3, 4)) for key in self.shuffled()}
        self.load, self.idle = ({key: rng.uniform(0.5, 4) for key in self.shuffled()} for _ in range(2))
        self.on = {key: int(key != self.keys[0]) for key in self.shuffled()}

    def shuffled(self, keys=None):
        keys = keys or self.keys
        return [keys[index] for index in self.rng.permutation(len(keys))]

    def check(self, ours, native):
        """Both are (x, y) by key, with x at most the load while on. The native model has no switch."""
        for key in self.keys:
            assert ours[key] == pytest.approx(native[key] if self.on[key] else (self.idle[key], 0), abs=1e-5)


@pytest.fixture
def gurobi():
    with gp.Env(params={"OutputFlag": 0, "MIPGap": 0}) as env:
        yield env


@SEEDS
@pytest.mark.parametrize("form", [lambda var: var, lambda var: var[:, :], lambda var: dict(var.items())])
def test_pyomo_agrees_with_its_piecewise(seed, form):
    plant, found = Plant(seed), []
    for is_native in (False, True):
        model = pyo.ConcreteModel()
        model.x, model.y = pyo.Var(plant.shuffled(), bounds=(0, 4)), pyo.Var(plant.shuffled())
        model.on = pyo.Param(plant.shuffled(), initialize=plant.on)
        for key in plant.keys:
            model.x[key].setub(plant.load[key] if plant.on[key] else 4)
        if is_native:
            values = {key: fit.values.tolist() for key, fit in plant.fits.items()}
            points = {key: WAVE.breakpoints.tolist() for key in plant.keys}
            options = {"pw_pts": points, "f_rule": values, "pw_constr_type": "EQ", "pw_repn": "CC"}
            model.curve = pyo.Piecewise(model.x.index_set(), model.y, model.x, **options)
        else:
            encode_pyomo(model, plant.fits, form(model.x), form(model.y), on=model.on, off=[plant.idle])
        model.cost = pyo.Objective(expr=sum(model.y.values()))
        pyo.SolverFactory("appsi_highs").solve(model, options={"mip_rel_gap": 0})
        found.append({key: (model.x[key].value, model.y[key].value) for key in plant.keys})
    plant.check(*found)


@SEEDS
@pytest.mark.parametrize("form", [gp.tupledict, dict, pd.Series])
def test_gurobi_agrees_with_its_general_constraint(gurobi, seed, form):
    plant, found = Plant(seed), []
    for is_native in (False, True):
        model = gp.Model(env=gurobi)
        x = model.addVars(plant.shuffled(), ub={key: plant.load[key] if plant.on[key] else 4 for key in plant.keys})
        y, on = model.addVars(plant.shuffled(), lb=-99), model.addVars(plant.shuffled(), lb=plant.on, ub=plant.on)
        if is_native:
            for key, fit in plant.fits.items():
                model.addGenConstrPWL(x[key], y[key], fit.breakpoints, fit.values)
        else:
            off = {key: (value, value) for key, value in plant.idle.items()}
            encode_gurobi(model, plant.fits, form(dict(x)), form(dict(y)), on=on, off=[off])
        model.setObjective(y.sum())
        model.optimize()
        found.append({key: (x[key].X, y[key].X) for key in plant.keys})
    plant.check(*found)


@SEEDS
@pytest.mark.parametrize("masked", ["x", "y", "xy"])
def test_linopy_agrees_with_rows_written_one_by_one(seed, masked):
    plant = Plant(seed)

    def table(values, transposed=False, blank=np.nan):
        axes = [pd.Index(plant.shuffled(UNITS), name="unit"), pd.Index(plant.shuffled(HOURS), name="hour")]
        array = xr.DataArray([[values.get((unit, hour), blank) for hour in axes[1]] for unit in axes[0]], axes)
        return array.T if transposed else array

    model = linopy.Model()
    most = table({key: plant.load[key] if plant.on[key] else 4 for key in plant.keys}, transposed=True)
    least = table(dict.fromkeys(plant.keys, -99))
    x = model.add_variables(0, most.fillna(4), name="x", mask=most.notnull() if "x" in masked else None)
    y = model.add_variables(least.fillna(7), name="y", mask=least.notnull() if "y" in masked else None)
    fits = table(plant.fits, blank=None) if seed else plant.fits
    encoded = encode_linopy(model, fits, x, y, on=table(plant.on, transposed=True), off=[table(plant.idle)])
    model.add_objective(y.sum())
    model.solve("highs", mip_rel_gap=0)
    assert encoded.binaries == 2 * len(plant.keys)
    ours = {key: [float(each.solution.sel(unit=key[0], hour=key[1])) for each in (x, y)] for key in plant.keys}

    native, weights = linopy.Model(), {}
    corner, piece = pd.RangeIndex(4, name="corner"), pd.RangeIndex(3, name="piece")
    touches = xr.DataArray(np.eye(4, 3) + np.eye(4, 3, -1), [corner, piece])
    for key in plant.keys:
        weights[key], chosen = native.add_variables(0, 1, [corner]), native.add_variables(coords=[piece], binary=True)
        native.add_constraints(weights[key].sum() == 1)
        native.add_constraints(chosen.sum() == 1)
        native.add_constraints(weights[key] - (chosen * touches).sum("piece") <= 0)
        native.add_constraints((weights[key] * xr.DataArray(WAVE.breakpoints, [corner])).sum() <= plant.load[key])
    native.add_objective(
        sum((weights[key] * xr.DataArray(fit.values, [corner])).sum() for key, fit in plant.fits.items())
    )
    native.solve("highs", mip_rel_gap=0)
    plant.check(ours, {key: tuple(weights[key].solution.values @ fit.vertices) for key, fit in plant.fits.items()})


def test_linopy_keeps_a_sum_with_one_masked_part_and_leaves_out_a_shifted_end():
    model, hours = linopy.Model(), [pd.RangeIndex(3, name="hour")]
    x = model.add_variables(1, 1, hours)
    extra = model.add_variables(1, 1, hours, mask=xr.DataArray([True, False, True], hours))
    y, z = (model.add_variables(-9, 9, hours) for _ in range(2))
    encode_linopy(model, WAVE, x + extra, y)
    encode_linopy(model, WAVE, 2 * x.shift(hour=1) + 2, z)
    model.add_objective(y.sum() + z.sum())
    model.solve("highs")
    np.testing.assert_allclose([y.solution, z.solution], [[-1, 3, -1], [-9, 2, 2]], atol=1e-6)


def test_entries_that_cannot_be_paired_are_refused_by_name(gurobi):
    concrete, labelled, direct = pyo.ConcreteModel(), linopy.Model(), gp.Model(env=gurobi)

    def in_pyomo(keys):
        concrete.add_component(f"v{len(concrete.component_map())}", variable := pyo.Var(list(keys)))
        return variable

    for encode, model, new in (
        (encode_pyomo, concrete, in_pyomo),
        (encode_gurobi, direct, lambda keys: direct.addVars(list(keys))),
        (encode_linopy, labelled, lambda keys: labelled.add_variables(coords=[pd.Index(list(keys), name="unit")])),
    ):
        for fit, x, options, message in (
            (WAVE, "ac", {}, r"only input 1.* has 'c'; only the output has 'b'"),
            (WAVE, "ab", {"on": new("a")}, "only the output has 'b'"),
            ({"a": WAVE}, "ab", {}, "fit and the output .* only the output has 'b'"),
            (WAVE, "ab", {"on": 1, "off": [dict.fromkeys("abz", 0)]}, r"only off\[0\] has 'z'"),
            ([WAVE, WAVE], "ba", {}, "fit has no keys"),
            (WAVE, "ba", {"on": np.array([0, 1])}, "on has no keys"),
        ):
            with pytest.raises(FitError, match=message):
                encode(model, fit, new(x), new("ab"), **options)
        assert encode(model, WAVE, new(""), new("")).rows == 0


def test_linopy_refuses_gaps_in_numbers_and_unrelated_dimensions():
    model = linopy.Model()
    y, x = (model.add_variables(coords=[pd.Index(["a", "b"], name=name)]) for name in ("unit", "plant"))
    with pytest.raises(FitError, match="input 1 is nan at 'b'"):
        encode_linopy(model, WAVE, pd.Series({"b": np.nan, "a": 1}), y)
    with pytest.raises(FitError, match="input 1 runs over plant and the output over unit"):
        encode_linopy(model, WAVE, x, y)


@pytest.mark.parametrize("name", ["pwl", "2 pumps: a+b <= c", "wärme[1]", "e1"])
def test_repeated_calls_survive_an_lp_file(gurobi, tmp_path, name):
    model, path = gp.Model(env=gurobi), str(tmp_path / "model.lp")
    for number, load in enumerate([0.5, 1.5, 3, 4]):
        x, y = model.addVar(load, load, name=f"x{number}"), model.addVar(-99, obj=1, name=f"y{number}")
        encode_gurobi(model, WAVE, x, y, name=name, encoding="sos2" if number == 1 else "logarithmic")
        if number >= 2:
            model.write(path)
            model = gp.read(path, gurobi)
    model.optimize()
    assert [model.getVarByName(f"y{number}").X for number in range(4)] == pytest.approx([1.5, 1, 0.5, 2])


def test_repeated_calls_in_pyomo_and_linopy_survive_an_lp_file(gurobi, tmp_path):
    concrete, labelled = pyo.ConcreteModel(), linopy.Model()
    concrete.y, y = pyo.Var(range(2)), [labelled.add_variables() for _ in range(2)]
    for number, load in enumerate([0.5, 3]):
        encode_pyomo(concrete, WAVE, load, concrete.y[number])
        encode_linopy(labelled, WAVE, load, y[number])
    concrete.cost = pyo.Objective(expr=sum(concrete.y.values()))
    labelled.add_objective(y[0] + y[1])
    concrete.write(str(tmp_path / "pyomo.lp"), io_options={"symbolic_solver_labels": True})
    labelled.to_file(tmp_path / "linopy.lp", explicit_coordinate_names=True)
    for path in ("pyomo.lp", "linopy.lp"):
        model = gp.read(str(tmp_path / path), gurobi)
        model.optimize()
        assert model.ObjVal == pytest.approx(2)


@pytest.mark.parametrize("encoding", ["logarithmic", "sos2"])
def test_a_pyomo_model_can_be_pickled(encoding):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(["a", "b"], [1, 2], bounds=(0, 4)), pyo.Var(["b", "a"])
    model.x["a", 2].fix(0.5)
    encode_pyomo(model, WAVE, model.x[:, 2], model.y, encoding=encoding)
    model.cost = pyo.Objective(expr=sum(model.y.values()))
    copy = pickle.loads(pickle.dumps(model))
    pyo.SolverFactory("gurobi_direct").solve(copy)
    assert (copy.y["a"].value, copy.y["b"].value) == pytest.approx((1.5, -1))
