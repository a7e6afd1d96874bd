import numpy as np
import pytest

from henmodel.errors import InputError
from henmodel.inputs import load_case
from henmodel.study import read_plan
from henmodel.study.plan import parse_settings, plan_runs


def test_every_combination_is_one_run_and_repeats_are_dropped():
    runs = plan_runs(
        [{"case": ["cs1-base", "cs2-base"], "grid": [2, 4]}, {"case": "cs1-base", "grid": np.arange(4, 6)}]
    )
    expected = ["cs1-base grid=2", "cs1-base grid=4", "cs2-base grid=2", "cs2-base grid=4", "cs1-base grid=5"]
    assert list(map(str, runs)) == expected
    assert {run.options.workers for run in runs} == {1}


def test_case_values_land_where_they_are_named():
    values = {"UC.t_out": [(20, 25)], "UC.flow_price": 3, "UH.exchanger_cost.area": 9, "exchanger_cost.fixed": 5}
    (run,) = plan_runs({"case": "cs2-var", **values})
    expected = load_case("cs2-var").to_dict()
    expected["cold_utility"][0] |= {"t_out": [20, 25], "flow_price": 3}
    expected["exchanger_cost"]["fixed"] = 5
    expected["hot_utility"][0]["exchanger_cost"] = {"fixed": 5, "area": 9, "exponent": 1}
    assert run.case.to_dict() == expected


def test_a_run_is_known_by_what_it_solves(cooler):
    def identity(**settings):
        return plan_runs({"case": cooler, **settings})[0].id

    before = identity()
    assert identity(seed=0, **{"water.price": 2}) == before
    assert len({before, identity(seed=1), identity(**{"water.price": 3})}) == 3
    cooler.write_text(cooler.read_text().replace("150", "151"))
    assert identity() != before


def test_cases_of_one_name_are_told_apart():
    case = load_case("cs1-base")
    runs = plan_runs({"case": [case, case.model_copy(update={"stages": 2})]})
    assert [run.label for run in runs] == ["cs1-base", "cs1-base (2)"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"gird": 2}, "did you mean grid"),
        ({"flow_price": 2}, r"did you mean UC\.flow_price"),
        ({"UC.tout": 2}, r"did you mean UC\.t_out"),
        ({"grid": [2, 0]}, "option grid = 0"),
        ({"grid": True}, "not a switch"),
        ({"grid": []}, "grid has no values"),
        ({"encoding": "log"}, "choose from logarithmic"),
        ({"UC.price": "cheap"}, "a number or a range"),
        ({"UC.flow_price": [1, 2]}, "flow_price needs a flow_capacity"),
        ({"case": 7}, "a bundled name or a path"),
        ({"seed": range(1000), "time_limit": range(1, 1000)}, "999,000 runs"),
    ],
)
def test_a_wrong_sweep_is_refused_before_any_run(settings, message):
    with pytest.raises(InputError, match=message):
        plan_runs({"case": "cs1-base"} | settings)


def test_a_table_that_needs_options_is_sent_to_import(tmp_path):
    (tmp_path / "plant.csv").write_text("name,t_in,t_out,flow_capacity\nH,150,50,10\n")
    with pytest.raises(InputError, match="takes no table options"):
        plan_runs({"case": tmp_path / "plant.csv"})


def test_settings_from_the_command_line():
    arguments = ["time-limit=2.5", "grid=2, 4", "grid=8", "a=b.t_out=-5,-10:5", "solver=highs"]
    expected = {"time_limit": [2.5], "grid": [2, 4, 8], "a=b.t_out": [-5, [-10, 5]], "solver": ["highs"]}
    assert parse_settings(arguments) == expected
    for wrong in ("grid", "grid=", "=2", "grid=2,,4"):
        with pytest.raises(InputError, match="write KEY=VALUE"):
            parse_settings([wrong])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_plan_file_shares_its_top_keys_and_finds_cases_beside_it(cooler, encoding):
    path = cooler.with_name("plan.toml")
    text = 'case = "cooler.toml"\nseed = [0, 1]\n[[sweep]]\nwater.price = 5\n[[sweep]]\nseed = 7\ncase = "cs1-base"\n'
    path.write_text(text, encoding)
    expected = ["cooler seed=0 water.price=5", "cooler seed=1 water.price=5", "cs1-base seed=7"]
    assert list(map(str, plan_runs(read_plan(path)))) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [("seed = ", "not valid TOML"), ("[sweep]", "double brackets"), ("format_version = 2", "format_version 2")],
)
def test_a_wrong_plan_file_is_named(tmp_path, text, message):
    (tmp_path / "plan.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"plan.toml: .*{message}"):
        read_plan(tmp_path / "plan.toml")


def test_the_bound_can_be_switched_off():
    runs = plan_runs({"case": "yee4"} | parse_settings(["bound=true,false"]))
    assert [run.options.bound for run in runs] == [True, False]
    assert ['"bound": false' in run.job for run in runs] == [False, True]
