"""Where the work on an existing plant begins: its network as it runs, made valid with few changes."""

from henmodel.analysis.simulation import simulate
from henmodel.network.costs import area_bought
from henmodel.network.evaluate import evaluate
from henmodel.network.exchangers import Draft, Network
from henmodel.plant.case import RULE_KEYS, Case
from henmodel.plant.problem import Problem
from henmodel.search.end_utilities import with_more_utilities
from henmodel.search.polish import polish, polish_part
from henmodel.search.structure import components, merge, spread_out


def as_it_runs(problem: Problem) -> Draft:
    """Exchangers that the case does not allow stand idle, and heaters and coolers that are too small grow."""
    simulated = simulate(problem, [home for home in problem.homes if (home.hot, home.cold) in problem.pairs], {})
    matches = (
        match._replace(grows=area_bought(needed, problem.installed(match)) > 0)
        for match, needed in zip(simulated.draft.matches, simulated.needed, strict=True)
        if match.duty > 0
    )
    return Draft(tuple(matches))


def left_alone(problem: Problem) -> Network | None:
    """The cheapest valid network that the polish finds with the existing exchangers in their places."""
    draft = spread_out(problem, as_it_runs(problem))
    networks = evaluate(problem, draft), polish(problem, draft)
    return min(filter(None, networks), key=lambda network: network.tac, default=None)


def physically_valid(problem: Problem) -> Draft | None:
    """The existing exchangers, with whatever areas, heaters and coolers take every stream to its target."""
    bare = problem.case.model_copy(update={key: Case.model_fields[key].default for key in RULE_KEYS})
    bare = bare.model_copy(
        update={
            side: tuple(one.model_copy(update={"max_branches": None}) for one in getattr(bare, side))
            for side in ("hot", "cold")
        }
    )
    free = Problem(bare, problem.stages, problem.extended)
    for attempt in with_more_utilities(
        problem, Draft(tuple(match._replace(grows=False) for match in as_it_runs(problem).matches))
    ):
        parts = [polish_part(free, part) for part in components(problem, attempt)]
        draft = merge([part[0] for part in parts if part])
        served = {one.name for match in draft.matches for one in (problem.hot[match.hot], problem.cold[match.cold])}
        if all(parts) and all(one.is_optional or name in served for name, one in problem.carriers.items()):
            return Draft(
                tuple(match._replace(grows=match.existing is not None) for match in draft.matches), draft.states
            )
    return None
