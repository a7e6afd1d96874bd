"""Stage balances of streams whose flow is a decision, relaxed over intervals of the flow."""

import math
from collections.abc import Mapping

import cvxpy as cp
import numpy as np

from henmodel.approximations.functions import Array
from henmodel.milp import constraints as common
from henmodel.milp.constraints import Rows, Variables
from henmodel.milp.index import Index, flow_range, useful_flows
from henmodel.plant.carriers import Carrier
from henmodel.plant.problem import Problem

_STEP, _MOST_INTERVALS = 1.08, 32


def interval_balances(
    v: Variables, index: Index, flows: Mapping[str, Array] | None = None
) -> tuple[Rows, cp.Expression]:
    """Duty is flow times temperature change, to within the flow's interval. Also gives the cost of pumping.

    Every exact operating point meets these rows. A utility stream that chooses no interval is unused.
    `flows` gives each stream's edges in place of `flow_edges`.
    """
    problem, rows, pumping = index.problem, [], cp.Constant(0)
    for number, (stream, legs) in enumerate(common.variable_flows(index).items()):
        high, widest = useful_flows(problem, stream)[1], stream.change.high
        edges = (flows[stream.name] if flows else flow_edges(problem, stream)) / high
        shape = (len(legs), len(edges) - 1)
        chosen = cp.Variable(shape[1], boolean=True, name=f"flow_interval{number}")
        change = cp.Variable(shape, nonneg=True, name=f"change{number}")
        # The flow above its interval's lower edge, and the duty that this part carries.
        most = (common.leg_sums(index)[legs] @ index.max_duty).sum() / high
        extra_flow = cp.Variable(shape[1], bounds=[0, most / widest], name=f"extra_flow{number}")
        extra_duty = cp.Variable(shape, nonneg=True, name=f"extra_duty{number}")
        unused = 1 - cp.sum(chosen)
        idle = common.leg_changes(v, index, legs) - cp.sum(change, axis=1)
        duty = common.leg_sums(index, index.max_duty / high)[legs] @ v.load
        rows += [
            unused >= 0 if stream.is_utility else unused == 0,
            idle >= 0,
            cp.sum(idle) <= widest * unused,
            cp.sum(change, axis=0) <= widest * chosen,
            cp.sum(change, axis=1) <= widest * (common.leg_sums(index)[legs] @ v.exists),
            duty == change @ edges[:-1] + cp.sum(extra_duty, axis=1),
            cp.sum(extra_duty, axis=0) <= widest * extra_flow,
        ]
        # If the range reaches past the useful flows, the last interval has no upper edge.
        if closed := shape[1] - (flow_range(problem, stream)[1] > high):
            rows.append(extra_duty[:, :closed] <= change[:, :closed] @ np.diag(np.diff(edges)[:closed]))
        if closed < shape[1]:
            rows.append(cp.sum(extra_duty[:, -1]) <= most * chosen[-1])
        pumping += stream.flow_price * high * (edges[:-1] @ chosen + cp.sum(extra_flow))
    return rows, pumping


def flow_edges(problem: Problem, stream: Carrier, step: float = _STEP) -> Array:
    low, (first, high) = flow_range(problem, stream)[0], useful_flows(problem, stream)
    if low == high or _runs_nearly_level(problem, stream):
        return np.array([low, high])
    intervals = min(math.ceil(math.log(high / first, step)), _MOST_INTERVALS)
    return np.unique([low, *np.geomspace(first, high, intervals + 1)])


def _runs_nearly_level(problem: Problem, stream: Carrier) -> bool:
    """A utility that is free to change very little does so, and then it hardly matters in which stage."""
    if not stream.is_utility or stream.flow_price:
        return False
    partners = (one for one in problem.side(hot=not stream.hot) if not one.is_utility)
    furthest = (one.temperature(one.outlet.low if one.hot else one.outlet.high) for one in partners)
    driving_force = min(stream.warming * (outlet - stream.best_inlet) for outlet in furthest)
    return stream.change.low <= max(driving_force, 0) / 4
