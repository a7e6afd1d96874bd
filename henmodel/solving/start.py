"""Fit an earlier network into the superstructure of a new run."""

from henmodel.network.evaluate import draft_of
from henmodel.network.exchangers import Draft, Match, Network
from henmodel.network.result import Result
from henmodel.plant.problem import Problem
from henmodel.search.polish import polish
from henmodel.search.structure import spread_out


def adopt(problem: Problem, earlier: Network) -> Network | None:
    """The earlier network, polished for this case. Exchangers that have no place here are left out."""
    case = problem.case
    givers, takers = ({stream.name for stream in side} for side in (case.hot_side, case.cold_side))
    units = tuple(unit for unit in earlier.exchangers if unit.hot in givers and unit.cold in takers)
    matches = draft_of(problem, Network(tac=0, streams=earlier.streams, exchangers=units)).matches

    last_stage = max((m.stage for m in matches if m.hot < len(case.hot) and m.cold < len(case.cold)), default=0)
    if isinstance(earlier, Result) and earlier.case.stages:
        last_stage = earlier.case.stages
    inner = sorted({match.stage for match in matches if 1 <= match.stage <= last_stage})
    # Unused stages are closed up only where the network would not fit otherwise.
    renumbered = {stage: rank + 1 if inner[-1] > problem.stages else stage for rank, stage in enumerate(inner)}

    placed = {}
    for rank, match in enumerate(sorted(matches, key=lambda match: (match.stage, match.step))):
        allowed = problem.stages_of(match.hot, match.cold)
        if not allowed:
            continue
        stage = min(renumbered[match.stage], problem.stages) if match.stage in renumbered else None
        if stage is None or stage not in allowed:
            stage = allowed[0] if match.hot >= len(case.hot) else allowed[-1]
        # Stages may have been merged, so their steps must not tie.
        placed[match.hot, match.cold, stage, match.existing] = match._replace(stage=stage, step=rank)
    draft = spread_out(problem, Draft(tuple(placed.values())))
    if not problem.extended:
        draft = Draft(tuple(Match(*match.slot, match.duty) for match in draft.matches))
    return polish(problem, draft) if placed else None
