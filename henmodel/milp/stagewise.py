"""The tight formulation as a relaxation of the exact problem, stage by stage."""

import cvxpy as cp
import numpy as np

from henmodel.approximations.domains import Domains
from henmodel.approximations.envelopes import envelopes
from henmodel.approximations.functions import Array, lmtd
from henmodel.milp.branching import Relaxation
from henmodel.milp.constraints import Rows, Variables
from henmodel.milp.model import Model, assemble
from henmodel.milp.tight import convex_part

X = "hs"


def stagewise_relaxation(domains: Domains) -> tuple[Relaxation, Model]:
    """The relaxation, and the model that turns its points into drafts."""
    superstructure = domains.superstructure
    curves = envelopes(superstructure.case)
    roots = [curves.root[exponent] for exponent in domains.exponent]
    v, cost, families = convex_part(domains, curves, roots, free_branches=superstructure.extended)
    if "h" in X:
        families["approach_at_temperature"] = approaches_at_temperature(v, domains)
    if "s" in X:
        families["earliest_stage"] = earliest_stages(v, domains)
    model = assemble(domains, v, cost, families)
    columns, price = model.compiled.columns, model.compiled.cost
    exists, load, area, hot_end, cold_end, temperature = map(
        columns, (v.exists, v.load, v.area, v.hot_end, v.cold_end, v.temperature)
    )
    warm, cool = temperature[[domains.hot.warm, domains.hot.cool]], temperature[[domains.cold.warm, domains.cold.cool]]
    ends = np.array([hot_end, cold_end])

    def shortfall(x: Array) -> tuple[Array, Array]:
        approaches = np.array([x[warm] - x[cool], x[ends] / np.maximum(x[exists], 1e-9)]).clip(min=domains.min_approach)
        means = lmtd(approaches[:, 0], approaches[:, 1])
        true, claimed = domains.area_price * (np.maximum(x[load], 0) / means) ** domains.exponent
        claimed = np.minimum(claimed, true)
        # A small part of the cost keeps a switch in the running when its temperatures happen to be right.
        by_switch = 1.02 * true - claimed + price[exists] * (1 - x[exists])
        return by_switch, np.maximum(claimed - price[area] * x[area], 0)

    knots = np.array([curve.breakpoints for curve in roots])
    weights = columns(v.weight).reshape(knots.shape)
    return Relaxation("tight", model.compiled, weights, exists, knots, shortfall), model


def approaches_at_temperature(v: Variables, domains: Domains) -> Rows:
    """Approach limits between one stream's temperature and the other's bound, which hold better while undecided."""
    hot, cold, low, high = domains.hot, domains.cold, domains.low, domains.high

    def below(node: np.ndarray, coolest: Array) -> cp.Expression:
        return v.temperature[node] - low[node] + cp.multiply(low[node] - coolest, v.exists)

    def above(node: np.ndarray, warmest: Array) -> cp.Expression:
        return high[node] - v.temperature[node] + cp.multiply(warmest - high[node], v.exists)

    rows = [
        v.hot_end + cp.multiply(cold.change, v.load) <= below(hot.warm, low[cold.cool]),
        v.cold_end + cp.multiply(hot.change, v.load) <= above(cold.cool, high[hot.warm]),
    ]
    if not domains.superstructure.extended:
        rows += [v.cold_end <= below(hot.cool, low[cold.cool]), v.hot_end <= above(cold.warm, high[hot.warm])]
    return rows


def earliest_stages(v: Variables, domains: Domains) -> Rows:
    """Of networks that differ only in idle stages, keep one.

    An unsplit exchanger whose streams are both idle in the stage before could as well be there.
    """
    present = set(domains.slots)
    movable = np.flatnonzero([slot._replace(stage=slot.stage - 1) in present for slot in domains.slots])
    if not len(movable):
        return []
    hot, cold, stage = np.array(domains.slots).T
    touches = (hot[movable, None] == hot) | (cold[movable, None] == cold)
    near = (stage[movable, None] == stage) | (stage[movable, None] - 1 == stage)
    others = movable[:, None] != np.arange(len(stage))
    return [v.exists[movable] <= (touches & near & others).astype(float) @ v.exists]
