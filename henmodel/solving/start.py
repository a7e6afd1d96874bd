"""Fit an earlier network into the superstructure of a new run."""

from henmodel.core.evaluate import to_draft
from henmodel.core.network import Draft, Network
from henmodel.core.result import Result
from henmodel.core.superstructure import Superstructure
from henmodel.search.polish import polish


def adopt(superstructure: Superstructure, earlier: Network) -> Network | None:
    """The earlier network, polished for this case. Exchangers that have no place here are left out."""
    case = superstructure.case
    givers, takers = ({stream.name for stream in side} for side in (case.hot_side, case.cold_side))
    units = tuple(unit for unit in earlier.exchangers if unit.hot in givers and unit.cold in takers)
    states = tuple(state for state in earlier.streams if state.flow_capacity > 0)
    matches = to_draft(case, Network(tac=0, streams=states, exchangers=units)).matches

    last_stage = max((m.stage for m in matches if m.hot < len(case.hot) and m.cold < len(case.cold)), default=0)
    if isinstance(earlier, Result) and earlier.case.stages:
        last_stage = earlier.case.stages
    inner = sorted({match.stage for match in matches if 1 <= match.stage <= last_stage})
    # Unused stages are closed up only where the network would not fit otherwise.
    renumbered = {stage: rank + 1 if inner[-1] > superstructure.stages else stage for rank, stage in enumerate(inner)}

    placed = {}
    for match in matches:
        allowed = superstructure.stages_of(match.hot, match.cold)
        if not allowed:
            continue
        stage = min(renumbered[match.stage], superstructure.stages) if match.stage in renumbered else None
        if stage is None or stage not in allowed:
            stage = allowed[0] if match.hot >= len(case.hot) else allowed[-1]
        if not superstructure.extended:
            match = match._replace(hot_share=None, cold_share=None)
        placed[match.hot, match.cold, stage] = match._replace(stage=stage)
    return polish(superstructure, Draft(tuple(placed.values()))) if placed else None
