import math

import numpy as np
import pytest
from designs import Match, designed, matches_of

from henmodel import check
from henmodel.errors import InputError, NoNetworkError
from henmodel.inputs import load_case
from henmodel.lp import solve_model
from henmodel.milp.build import build_model
from henmodel.network.evaluate import evaluate
from henmodel.options import Options
from henmodel.plant.problem import Problem
from henmodel.solving.milp_run import solve_milp
from pwlfit import ENCODINGS

both = pytest.mark.parametrize("formulation", ["paper", "tight"])


@pytest.fixture
def solved(make_link):
    def solve(case, stages=1, extended=False, export=None, **options):
        problem = Problem(case, stages, extended)
        link = make_link(problem)
        solve_milp(problem, Options(method="milp", **options), 600, link, export)
        assert check(case, link.network).valid
        assert max(link.bounds) <= link.network.tac
        return link

    return solve


@both
def test_one_match_reaches_the_optimum_of_a_scan(formulation, make_plant, solved):
    case = make_plant()
    designs = (
        designed((Match(0, 0, 1, duty), Match(1, 0, 0, 1680 - duty), Match(0, 1, 2, 1400 - duty)))
        for duty in np.linspace(0, 1400, 1401)
    )
    cheapest = min(network.tac for design in designs if (network := evaluate(Problem(case), design)))
    link = solved(case, formulation=formulation)
    summary = link.summaries[-1]
    assert link.network.tac == pytest.approx(cheapest, rel=1e-4)
    assert summary.solved and summary.gap <= 1e-4
    assert summary.objective == pytest.approx(cheapest, rel=0.02 if formulation == "tight" else 0.15)
    assert "LMTD" in {fit.function for fit in summary.fits}


@both
def test_a_utility_stream_works_in_two_stages_where_it_must(formulation, make_plant, solved):
    # Split, the oil would leave C1's exchanger at its outlet of 100 °C, below C1's inlet.
    case = make_plant(
        hot=[],
        cold=[
            {"name": "C1", "t_in": 180, "t_out": 260, "flow_capacity": 5, "h": 1},
            {"name": "C2", "t_in": 40, "t_out": 120, "flow_capacity": 8, "h": 1},
        ],
        hot_utility=[{"name": "oil", "t_in": 300, "t_out": 100, "flow_capacity": [0, 20], "h": 1, "price": 50}],
    )
    network = solved(case, formulation=formulation).network
    assert len({unit.stage for unit in network.exchangers}) == 2
    assert next(state for state in network.streams if state.name == "oil").flow_capacity == pytest.approx(1040 / 200)


@both
def test_ranges_on_a_process_stream_save_the_utilities(formulation, make_plant, solved):
    case = make_plant(
        hot=[{"name": "H", "t_in": [200, 240], "t_out": [60, 110], "flow_capacity": [8, 14], "h": 1}],
    )
    network = solved(case, formulation=formulation).network
    assert [(unit.hot, unit.cold) for unit in network.exchangers] == [("H", "C")]


@both
@pytest.mark.parametrize("flow", [[5, 20], 10])
def test_a_dear_utility_stream_goes_unused(formulation, flow, make_plant, solved):
    oil = {
        "name": "oil",
        "t_in": 300,
        "t_out": [220, 280],
        "flow_capacity": flow,
        "h": 1,
        "price": 500,
        "flow_price": 9,
    }
    plain = make_plant()
    link = solved(make_plant(hot_utility=[*plain.to_dict()["hot_utility"], oil]), formulation=formulation)
    assert all(match.hot != 2 for match in matches_of(link.designs[-1]))
    assert link.network.tac == pytest.approx(solved(plain).network.tac)


@both
def test_forbidden_matches_and_a_utility_with_its_own_law(formulation, make_plant, solved):
    law = {"fixed": 7000, "area": 50, "exponent": 1}
    steam = {"name": "steam", "t_in": 250, "t_out": 250, "h": 2, "price": 80, "exchanger_cost": law}
    link = solved(make_plant(forbidden=[["H", "C"]], hot_utility=[steam]), formulation=formulation)
    heater = 7000 + 50 * 1680 * 1.5 / (140 / math.log(200 / 60)) + 80 * 1680
    cooler = 1000 + 200 * (1400 * 2 / (130 / math.log(175 / 45))) ** 0.8 + 10 * 1400
    assert link.network.tac == pytest.approx(heater + cooler)
    assert link.summaries[-1].objective == pytest.approx(heater + cooler, rel=0.002)


def test_the_objective_prices_pumping(make_plant, solved):
    water = {"name": "water", "t_in": 15, "t_out": [16, 45], "flow_capacity": [0, 200], "h": 1, "price": 1}
    link = solved(
        make_plant(
            cold_utility=[water | {"flow_price": 500}],
            forbidden=[["H", "C"]],
            hot_utility=[{"name": "steam", "t_in": 250, "t_out": 250, "h": 2, "price": 0}],
        )
    )
    assert link.summaries[-1].objective == pytest.approx(link.network.tac, rel=0.02)


def test_a_generous_flow_range_does_not_hide_the_cost_of_pumping(make_plant, solved):
    water = {"name": "water", "t_in": 15, "t_out": [15, 45], "flow_capacity": [0, 1e12], "h": 1, "price": 1}
    link = solved(make_plant(cold=[], cold_utility=[water | {"flow_price": 500}]))
    assert link.summaries[-1].objective == pytest.approx(link.network.tac, rel=0.03)


def test_extended_puts_a_mild_heater_before_a_process_match(make_plant, solved):
    case = make_plant(
        hot=[{"name": "H", "t_in": 260, "t_out": 170, "flow_capacity": 8, "h": 1}],
        hot_utility=[
            {"name": "steam", "t_in": 250, "t_out": 250, "h": 2, "price": 80},
            {"name": "waste", "t_in": 145, "t_out": 145, "h": 2, "price": 5},
        ],
    )
    stages = {unit.hot: unit.stage for unit in solved(case, 2, extended=True).network.exchangers}
    assert stages.keys() == {"H", "waste"} and stages["H"] < stages["waste"]


@both
def test_encodings_agree(formulation, make_plant):
    problem = Problem(make_plant(), 1)
    names = [name for name in ENCODINGS if formulation == "tight" or name != "incremental"]
    models = [build_model(problem, Options(formulation=formulation, encoding=name)) for name in names]
    objectives = [solve_model(model.compiled, gap=0).objective for model in models]
    assert objectives == pytest.approx([objectives[0]] * len(names), rel=1e-5)
    assert len({model.compiled.binaries for model in models}) > 1


@pytest.mark.parametrize(("formulation", "encoding"), [("tight", "sos"), ("paper", "incremental")])
def test_a_wrong_encoding_is_named(formulation, encoding, make_plant, solved):
    with pytest.raises(InputError, match=f"{encoding}.*logarithmic"):
        solved(make_plant(), formulation=formulation, encoding=encoding)


def test_finer_fits_bring_the_objective_closer(make_plant, solved):
    links = [solved(make_plant(), grid=grid, plane_tolerance=error) for grid, error in ((1, 5.0), (10, 0.05))]
    coarse, fine = (abs(link.summaries[-1].objective / link.network.tac - 1) for link in links)
    assert fine < 0.002 < coarse


def test_binaries_of_case_1():
    problem = Problem(load_case("cs1-base"), 3)
    paper, tight = (build_model(problem, Options(formulation=name)) for name in ("paper", "tight"))
    assert paper.compiled.binaries == 12 * (1 + 5) + 4 * (1 + 2)
    assert tight.compiled.binaries == 16 * (1 + 3)


@both
def test_the_solvers_agree(formulation, make_plant, solved):
    pytest.importorskip("gurobipy")
    highs, gurobi = (solved(make_plant(), 2, formulation=formulation, solver=name) for name in ("highs", "gurobi"))
    assert gurobi.summaries[-1].objective == pytest.approx(highs.summaries[-1].objective, rel=2e-4)


@both
@pytest.mark.parametrize("scale", [1e-6, 1e4])
def test_duties_from_watts_to_gigawatts(formulation, scale, make_plant, solved):
    plain = make_plant().to_dict()
    streams = {
        side: [s | {"flow_capacity": s["flow_capacity"] * scale} for s in plain[side]] for side in ("hot", "cold")
    }
    law = {"fixed": 1000 * scale, "area": 200 * scale**0.2, "exponent": 0.8}
    link = solved(make_plant(**streams, exchanger_cost=law), formulation=formulation)
    assert link.network.tac == pytest.approx(scale * solved(make_plant()).network.tac, rel=1e-5)


@both
def test_too_few_stages_is_a_named_cause(formulation, make_plant, solved):
    # The hot stream would have to leave both exchangers at 60 °C, below C1's inlet.
    case = make_plant(
        cold=[
            {"name": "C1", "t_in": 120, "t_out": 180, "flow_capacity": 10, "h": 1},
            {"name": "C2", "t_in": 20, "t_out": 100, "flow_capacity": 10, "h": 1},
        ],
        hot_utility=[],
        cold_utility=[],
    )
    with pytest.raises(NoNetworkError, match=r"infeasible.*1 stage"):
        solved(case, 1, formulation=formulation)
    assert len(solved(case, 2, formulation=formulation).network.exchangers) == 2


def test_export_names_slots_and_families(make_plant, solved, tmp_path):
    solved(make_plant(), export=tmp_path / "model.lp")
    text = (tmp_path / "model.lp").read_text()
    assert all(name in text for name in ("exists(H,C,1)", "load(steam,C,0)", "temperature(H,2)", "stage_balance"))
