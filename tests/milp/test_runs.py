import math

import pytest
from designs import Match, designed
from properties import searched

from henmodel.approximations.tight import tight_fits
from henmodel.bounds.prover import Prover
from henmodel.errors import NoNetworkError
from henmodel.inputs import load_case
from henmodel.milp import neighbourhoods
from henmodel.milp.index import index_slots
from henmodel.milp.neighbourhoods import explore
from henmodel.milp.session import cheapest_utilities
from henmodel.network.evaluate import design_of
from henmodel.options import Options
from henmodel.plant.problem import Problem
from henmodel.search.polish import polish
from henmodel.solving import milp_run as run


def unrecovered(problem):
    return designed(tuple(Match(*slot, 1.0) for slot in cheapest_utilities(index_slots(problem))))


def test_the_bound_rises_to_the_wanted_gap(make_plant, make_link):
    problem = Problem(make_plant(), 2)
    link = make_link(problem, searched(problem))
    run.prove_bound(problem, Options(), 600, link)
    assert link.bounds == sorted(link.bounds)
    assert 0.97 * link.network.tac <= link.bounds[-1] <= link.network.tac
    assert link.summaries[-1].bound == link.bounds[-1] and link.summaries[-1].objective is None


def test_branching_on_slots_offers_its_leaves(make_plant, make_link):
    problem = Problem(make_plant(), 2)
    start = polish(problem, unrecovered(problem))
    link = make_link(problem, start)
    Prover(problem, link, 0.03, summarise=False).by_slots(math.inf)
    assert 0.97 * link.network.tac <= link.bounds[-1] <= link.network.tac < start.tac / 2


@pytest.mark.parametrize(("formulation", "notes"), [("tight", 0), ("paper", 1)])
def test_only_a_milp_that_was_asked_for_is_said_to_be_too_large(make_link, formulation, notes):
    problem = Problem(load_case("pettersson39"), 3)
    link = make_link(problem)
    run.prove_bound(problem, Options(formulation=formulation), 0.0, link)
    assert ["too large" in note for note in link.notes] == [True] * notes and not link.designs


def test_an_impossible_plant_is_a_named_cause(make_plant, make_link):
    problem = Problem(make_plant(forbidden=[["steam", "C"]]), 2)
    with pytest.raises(NoNetworkError, match="infeasible"):
        run.prove_bound(problem, Options(), 600, make_link(problem))


def test_neighbourhoods_lead_from_utilities_alone_to_the_best_known_cost(make_link):
    problem = Problem(load_case("yee4"), 2)
    start = polish(problem, unrecovered(problem))
    rough = design_of(problem, start)
    link, found = make_link(problem, start), make_link.found

    def stop_when_near(design, objective):
        found(link, design, objective)
        if link.network.tac < 1.01 * 154_997:
            link.stop.set()

    link.found = stop_when_near
    explore(problem, tight_fits(problem.case, Options()), rough, Options(), math.inf, link)
    assert link.stop.is_set()


def test_past_the_size_limit_only_parts_are_solved_and_no_milp_bound_is_claimed(make_plant, make_link, monkeypatch):
    monkeypatch.setattr(run, "MOST_SLOTS", 2)
    monkeypatch.setattr(neighbourhoods, "_IDLE_WALKS", 1)
    problem = Problem(make_plant(), 1)
    link = make_link(problem)
    run.solve_milp(problem, Options(method="milp"), 600, link)
    assert ("H", "C") in {(unit.hot, unit.cold) for unit in link.network.exchangers}
    assert link.summaries[-1].bound is None and not link.summaries[-1].solved
    assert "too large" in link.notes[0]
