"""Refined fits against a brute force that shares no code with them, and against a scan of a chosen flow."""

import math

import brute_force
import numpy as np
import pytest
from designs import Match, designed
from properties import refined

import pwlfit
from henmodel import InputError, NoNetworkError, load_case, load_result, solve
from henmodel.approximations.envelopes import Envelopes, around
from henmodel.bounds.prover import Prover
from henmodel.bounds.refinable import FIRST_LOADS
from henmodel.bounds.refining import Refiner
from henmodel.network.evaluate import evaluate
from henmodel.options import Options
from henmodel.plant.carriers import Conditions
from henmodel.plant.problem import Problem
from henmodel.report.tables import facts, listings
from henmodel.search.polish import polish, without_recovery

SECOND = {"name": "D", "t_in": 90, "t_out": 150, "flow_capacity": 6, "h": 0.5}


def proof(problem, make_link, gap=1e-4, *, prices=False):
    link = make_link(problem)
    prover = Prover(problem, link, gap, summarise=False)
    refiner = Refiner(problem, Options(method="milp", refine=True, gap=gap), link, prover)
    refiner.run(math.inf, most_rounds=1)
    if prices:
        assert refiner.use_prices(math.inf)
    refiner.run(math.inf)
    return link, refiner.rounds


@pytest.mark.parametrize(
    ("exponent", "rules", "prices"),
    [
        (0.6, {}, False),
        (1.0, {}, False),
        (1.3, {}, False),
        (0.8, {"max_units": 3}, False),
        (0.8, {"max_units": 3}, True),
    ],
)
def test_every_round_is_a_bound_and_the_last_proves_the_optimum(make_plant, make_link, exponent, rules, prices):
    # At a high fixed charge the prices can close a slot.
    law = {"fixed": 20_000 if prices else 500, "area": 200, "exponent": exponent}
    case = make_plant(stages=1, exchanger_cost=law, **rules)
    case = case.replace(cold=[*case.cold, SECOND])
    cheapest = brute_force.cheapest(case)
    link, rounds = proof(Problem(case), make_link, prices=prices)
    assert all(one.bound <= cheapest * (1 + 1e-6) for one in rounds)
    assert link.bounds[-1] >= cheapest * (1 - 1.01e-4) and link.network.tac == pytest.approx(cheapest, rel=1e-4)
    assert rounds[0].bound < rounds[-1].bound and rounds[0].rmse_percent != rounds[-1].rmse_percent
    assert prices or rounds[0].binaries < rounds[-1].binaries


def test_a_pumped_flow_is_refined_too(make_plant, make_link):
    water = {
        "name": "W",
        "t_in": 15,
        "t_out": [16, 150],
        "flow_capacity": [0, 500],
        "h": 1,
        "price": 1,
        "flow_price": 80,
    }
    problem = Problem(make_plant(cold=[], hot_utility=[], cold_utility=[water]), 1)
    cheapest = min(
        evaluate(problem, designed([Match(0, 0, 2, 1400)], {"W": Conditions(15, outlet, 1400 / (outlet - 15))})).tac
        for outlet in np.linspace(60, 150, 181)
    )
    link, _ = proof(problem, make_link, gap=1e-3)
    assert cheapest * (1 - 1.1e-3) <= link.bounds[-1] <= cheapest


def test_a_bound_that_knows_no_network_is_below_the_best(make_plant):
    problem = Problem(make_plant(), 2)
    network = polish(problem, designed([Match(0, 0, 1, 1300), Match(1, 0, 0, 380), Match(0, 1, 3, 100)]))
    assert 0.998 * network.tac < refined(problem) <= network.tac


@pytest.mark.parametrize("point", [1e-6, 0.02, 0.3, 0.45, 0.999])
def test_refining_makes_the_root_closer_there_and_keeps_it_below(point):
    before = Envelopes.first(0.6, FIRST_LOADS)
    after = before._replace(loads=around(before.loads, point, exact_there=False))
    loads = np.linspace(0, 1, 2001)
    assert (before.curves.root(loads) <= after.curves.root(loads) + 1e-12).all()
    assert (after.curves.root(loads) <= loads**0.375 + 1e-12).all()
    errors = [point**0.375 - one.curves.root(point) for one in (before, after)]
    assert errors[1] <= errors[0] / 4 + 1e-12 or point == 0.45


def test_the_result_records_the_rounds_and_the_fits_are_stored(tmp_path):
    result = solve("yee4", method="milp", refine=True, gap=1e-4, time_limit=120, export=tmp_path / "model.lp")
    assert (result.status, result.bound_basis, result.format_version) == ("optimal", "solver", 3)
    assert result.tac == pytest.approx(154_910.56, rel=1e-6) and result.gap <= 1e-4
    result.save(tmp_path / "result.json")
    rounds = load_result(tmp_path).milp.rounds
    assert rounds[0].binaries == 48 and rounds[-1].bound == pytest.approx(result.lower_bound, rel=2e-6)
    assert rounds[-1].rmse_percent < rounds[0].rmse_percent and len(listings.round_table(result).rows) == len(rounds)
    assert "It holds to the tolerances of highs" in facts.method(result)
    root = pwlfit.load(pwlfit.Store().cache / result.milp.fits_file, "H2, C1, stage 2: root")
    assert root.pieces > 4 and root(0.3) <= math.sqrt(0.3)
    assert (tmp_path / "model.lp").stat().st_size


def test_the_default_solve_refines_where_no_prices_can_prove_the_gap(make_plant):
    case = make_plant(stages=2, exchanger_cost={"fixed": 500, "area": 50, "exponent": 1.2})
    result = solve(case, gap=1e-4)
    assert (result.status, result.bound_basis) == ("optimal", "solver") and result.milp.rounds
    assert solve(case, bound=False, budget=0.01).bound_basis == "certificate"


def test_too_few_stages_are_proven_so(make_plant):
    hot = [
        {"name": name, "t_in": inlet, "t_out": inlet - 50, "flow_capacity": 10, "h": 1}
        for name, inlet in (("A", 200), ("B", 150))
    ]
    cold = [{"name": "C", "t_in": 90, "t_out": 190, "flow_capacity": 10, "h": 1}]
    with pytest.raises(NoNetworkError, match="no network with 1 stage"):
        solve(make_plant(hot=hot, cold=cold, hot_utility=[], cold_utility=[], stages=1), method="milp", refine=True)


KINKED = {"name": "H", "t_in": 200, "h": 1, "segments": [{"t_out": 200, "duty": 50}, {"t_out": 60, "duty": 900}]}


@pytest.mark.parametrize(
    ("keys", "options", "words"),
    [
        ({"hot": [KINKED]}, {}, "the segments of H"),
        ({}, {"superstructure": "extended"}, "the extended superstructure"),
        ({}, {"method": "hybrid"}, "needs the method milp"),
        ({}, {"formulation": "paper"}, "formulation = 'paper'"),
        ({}, {"grid": 8}, "grid = 8"),
    ],
)
def test_what_it_cannot_bound_is_refused_by_name(make_plant, keys, options, words):
    with pytest.raises(InputError, match=f"option refine: .*{words}"):
        solve(make_plant(**keys), **{"method": "milp", "refine": True} | options)


def test_an_existing_network_is_refused_by_name():
    with pytest.raises(InputError, match="an existing network"):
        solve(load_case("retrofit4"), method="milp", refine=True)


@pytest.mark.parametrize("gap", [0.03, 1e-4, 1e-5])
def test_work_on_the_bound_stops_only_once_the_gap_is_proven(make_plant, make_link, gap):
    problem = Problem(make_plant())
    link = make_link(problem)
    link.network = without_recovery(problem)
    prover, cost = Prover(problem, link, gap, summarise=False), link.network.tac
    prover.bound = cost * (1 - 1.001 * gap)
    assert not prover.satisfied
    prover.report(prover.target)
    assert prover.satisfied and prover.bound >= cost * (1 - gap)
