"""Fit an earlier network into the superstructure of a new run."""

from henmodel.network.design import Design
from henmodel.network.evaluate import design_of
from henmodel.network.exchangers import Network
from henmodel.network.result import Result
from henmodel.plant.problem import Problem
from henmodel.search.polish import polish
from henmodel.search.structure import spread_out


def adopt(problem: Problem, earlier: Network) -> Network | None:
    """The earlier network, polished for this case. Exchangers that have no place here are left out."""
    case = problem.case
    givers, takers = ({stream.name for stream in side} for side in (case.hot_side, case.cold_side))
    known = tuple(one for one in earlier.exchangers if one.hot in givers and one.cold in takers)
    design = design_of(problem, Network(tac=0, streams=earlier.streams, exchangers=known))

    last_stage = max(
        (one.stage for one in design.units if one.hot < len(case.hot) and one.cold < len(case.cold)), default=0
    )
    if isinstance(earlier, Result) and earlier.case.stages:
        last_stage = earlier.case.stages
    inner = sorted({unit.stage for unit in design.units if 1 <= unit.stage <= last_stage})
    # Unused stages are closed up only where the network would not fit otherwise.
    renumbered = {stage: rank + 1 if inner[-1] > problem.stages else stage for rank, stage in enumerate(inner)}

    placed = {}
    for rank, (unit, transfer) in enumerate(sorted(design.rows, key=lambda row: (row[0].stage, row[0].step))):
        allowed = problem.stages_of(unit.hot, unit.cold)
        if not allowed:
            continue
        stage = min(renumbered[unit.stage], problem.stages) if unit.stage in renumbered else None
        if stage is None or stage not in allowed:
            stage = allowed[0] if unit.hot >= len(case.hot) else allowed[-1]
        # Stages may have been merged, so their steps must not tie.
        placed[unit.hot, unit.cold, stage, unit.existing] = unit._replace(stage=stage, step=rank), transfer
    design = spread_out(problem, Design.of(placed.values()))
    return polish(problem, design if problem.extended else design.in_parallel()) if placed else None
