"""Improve a network by small MILPs that reopen a few of its streams, with the curves refitted around it."""

import math
import time

import cvxpy as cp
import numpy as np

from henmodel.approximations.domains import find_domains
from henmodel.approximations.tight import Curves, root
from henmodel.core.case import Case
from henmodel.core.evaluate import evaluate, to_draft
from henmodel.core.link import Link
from henmodel.core.network import Draft, Match
from henmodel.core.options import Options
from henmodel.core.superstructure import Slot, Superstructure
from henmodel.milp.backends import Solution, solve_model
from henmodel.milp.model import Model, assemble, slots_of
from henmodel.milp.tight import convex_part, segment_choices
from pwlfit import Lines

# The seconds that a neighbourhood should take and may take, and the gap that it is solved to.
_AIM, _LIMIT, _GAP = 0.5, 3.0, 0.002
# How much dearer than the current network the next may be, and than the best before the walk returns to it.
_UPHILL, _LEASH = 1.005, 1.015
# Neighbourhoods without a gain, for each slot of the superstructure, after which the walk ends.
_PATIENCE = 3
# Models this small are solved sooner by plain branching.
_SOLVER_OPTIONS = {
    "highs": {
        "mip_heuristic_effort": 0.0,
        "mip_heuristic_run_rins": False,
        "mip_heuristic_run_rens": False,
        "mip_heuristic_run_root_reduced_cost": False,
        "mip_heuristic_run_feasibility_jump": False,
        "mip_allow_restart": False,
        "mip_allow_cut_separation_at_nodes": False,
        "mip_pscost_minreliable": 0,
    }
}


def explore(
    superstructure: Superstructure, curves: Curves, start: Draft, options: Options, deadline: float, link: Link
) -> None:
    """Walk from structure to structure, near the best network, and offer each for polishing."""
    case, random = superstructure.case, np.random.default_rng(options.seed)
    current, cost = start, _isothermal_cost(case, start)
    record, lowest, size, idle = math.inf, cost, 10.0, 0
    while (left := deadline - time.monotonic()) > 0 and not link.stop.is_set():
        best = link.best()
        if best is not None and (best.tac < record * (1 - 1e-6) or cost > lowest * _LEASH):
            idle = 0 if best.tac < record * (1 - 1e-4) else idle
            record, current = best.tac, to_draft(case, best)
            lowest = cost = _isothermal_cost(case, current)
        if (idle := idle + 1) > _PATIENCE * len(superstructure.slots):
            return
        reopened = _reopened(superstructure, current, round(size), random)
        if (model := _neighbourhood(superstructure, curves, current, reopened, options.encoding)) is None:
            continue
        found: list[Solution] = []
        outcome = solve_model(
            model.compiled,
            options.solver,
            time_limit=min(left, _LIMIT),
            gap=_GAP,
            threads=options.workers or 1,
            seed=options.seed,
            cutoff=cost * _UPHILL if math.isfinite(cost) else None,
            options=_SOLVER_OPTIONS.get(options.solver),
            on_incumbent=found.append,
            stop=link.stop,
        )
        size = min(max(size * (1.05 if outcome.seconds < _AIM else 0.9), 4), len(superstructure.slots))
        for solution in found[-3:]:
            current = model.draft(solution)
            link.found(current, None)
        if found:
            cost = _isothermal_cost(case, current, otherwise=found[-1].objective)
            lowest = min(lowest, cost)


def _isothermal_cost(case: Case, draft: Draft, otherwise: float = math.inf) -> float:
    """The exact cost with the model's kind of mixing, if that is valid."""
    network = evaluate(case, Draft(tuple(Match(*match[:4]) for match in draft.matches), draft.states))
    return network.tac if network else otherwise


def _neighbourhood(
    superstructure: Superstructure, curves: Curves, draft: Draft, reopened: set[Slot], encoding: str | None
) -> Model | None:
    """A model of a draft's exchangers and the reopened slots, which must use one that was empty."""
    duties = {Slot(*match[:3]): match.duty for match in draft.matches}
    domains = find_domains(superstructure, reopened | set(duties))
    empty = [index for index, slot in enumerate(domains.slots) if slot not in duties]
    if not empty:
        return None
    roots = [
        _refitted_root(min(duties[slot] / largest, 1.0), exponent, wide=slot in reopened)
        if slot in duties
        else _without_small_loads(curves.root[exponent])
        for slot, largest, exponent in zip(domains.slots, domains.max_duty, domains.exponent, strict=True)
    ]
    v, cost, families = convex_part(domains, curves, roots)
    families["segment_choice"] = segment_choices(v, roots, encoding)
    families["new_exchanger"] = [cp.sum(v.exists[empty]) >= 1]
    return assemble(domains, v, cost, families)


def _without_small_loads(curve: Lines) -> Lines:
    """A new exchanger with next to no duty would be no change of structure."""
    return Lines(curve.breakpoints[1:], curve.values[1:]) if curve.pieces > 1 else curve


def _refitted_root(load: float, exponent: float, *, wide: bool) -> Lines:
    """The root's tangent at a load, which needs no binaries. If `wide`, a shorter one leads on to the true curve."""
    reach = 1.8 if wide else 4.0
    loads = np.array([load / reach, min(load * reach, 1.0)])
    if wide:
        loads = np.unique([loads[0] / 6, *loads, 1.0])
    tangent = root(np.array(load), exponent) * (1 + exponent / (1 + exponent) * (loads / load - 1))
    near = (loads >= load / reach) & (loads <= load * reach)
    return Lines(loads, np.where(near, tangent, np.minimum(tangent, 1.02 * root(loads, exponent))))


def _reopened(superstructure: Superstructure, draft: Draft, size: int, random: np.random.Generator) -> set[Slot]:
    """The slots among the streams of a few exchangers and the utilities, with about `size` of them empty."""
    case, taken = superstructure.case, slots_of(draft)
    hot, cold = set(range(len(case.hot), len(case.hot_side))), set(range(len(case.cold), len(case.cold_side)))
    slots: list[Slot] = []
    for index in random.permutation(len(draft.matches)):
        hot.add(draft.matches[index].hot)
        cold.add(draft.matches[index].cold)
        slots = [
            Slot(i, j, stage) for i in sorted(hot) for j in sorted(cold) for stage in superstructure.stages_of(i, j)
        ]
        if len(set(slots) - taken) >= size:
            break
    empty = [slot for slot in slots if slot not in taken]
    return {empty[index] for index in random.permutation(len(empty))[:size]} | (taken & set(slots))
