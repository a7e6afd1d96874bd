"""The formulation of Huber, Birkelbach and Hofmann: planes, lines and J1 triangulations."""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from henmodel.milp import constraints as common
from henmodel.milp.constraints import Rows, Variables
from henmodel.milp.flows import interval_balances
from henmodel.milp.index import Index, useful_flows
from henmodel.milp.model import Milp, assemble
from henmodel.milp.paper_fits import PaperFits
from pwlfit import encode


def paper_model(index: Index, fits: PaperFits, encoding: str | None = None, *, relaxed: bool = False) -> Milp:
    """`relaxed` swaps the fitted balances, whose errors can shut out every network, for ones that cannot."""
    v, encoding = common.make_variables(index), encoding or "logarithmic"
    model = _stated(v, index, fits, encoding, relaxed=relaxed)
    if relaxed or not common.variable_flows(index):
        return model
    return replace(model, fallback=lambda: _stated(v, index, fits, encoding, relaxed=True))


def _stated(v: Variables, index: Index, fits: PaperFits, encoding: str, *, relaxed: bool) -> Milp:
    area = cp.Variable(len(index.slots), nonneg=True, name="reduced_area")
    mean = cp.Variable(len(index.slots), nonneg=True, name="lmtd")
    balances, pumping = interval_balances(v, index) if relaxed else approximated_balances(v, index, fits, encoding)
    families = {
        "stage_balance": common.stage_balances(v, index),
        "approximated_balance": balances,
        "duty_limit": common.duty_limits(v),
        "utility_limit": common.utility_limits(v, index),
        "minimum_approach": common.minimum_approaches(v, index),
        "approach_limit": common.approach_limits(v, index),
        "lmtd": mean_differences(v, mean, fits, encoding),
        "stream_area": stream_areas(v, mean, area, fits),
        "utility_area": utility_areas(v, area, fits, encoding),
    }
    cost = common.linear_costs(v, index) + index.area_price @ area + pumping
    return assemble(index, v, cost, families, fits.summaries())


def mean_differences(v: Variables, mean: cp.Variable, fits: PaperFits, encoding: str) -> Rows:
    if not (slots := list(fits.lmtd)):
        return []
    ends, on = [v.hot_end[slots], v.cold_end[slots]], v.exists[slots]
    surfaces = list(fits.lmtd.values())
    return encode(surfaces, ends, mean[slots], encoding=encoding, on=on, off=[0, 0], name="lmtd").constraints


def stream_areas(v: Variables, mean: cp.Variable, area: cp.Variable, fits: PaperFits) -> Rows:
    if not (slots := list(fits.stream_area)):
        return []
    planes, inputs = list(fits.stream_area.values()), [v.load[slots], mean[slots]]
    return encode(planes, inputs, area[slots], ">=", on=v.exists[slots], off=[0, 0], confine=False).constraints


def utility_areas(v: Variables, area: cp.Variable, fits: PaperFits, encoding: str) -> Rows:
    if not (slots := list(fits.utility_area)):
        return []
    lines, on = list(fits.utility_area.values()), v.exists[slots]
    fitted = cp.Variable(len(slots), name="utility_area")
    encoded = encode(lines, v.load[slots], fitted, encoding=encoding, on=on, off=[0], name="utility_area")
    return [*encoded.constraints, area[slots] >= fitted]


def approximated_balances(v: Variables, index: Index, fits: PaperFits, encoding: str) -> tuple[Rows, cp.Expression]:
    """The stage balances of streams whose flow is a decision, and the cost of pumping them."""
    problem, rows, pumping = index.problem, [], cp.Constant(0)
    for number, (stream, legs) in enumerate(common.variable_flows(index).items()):
        high = useful_flows(problem, stream)[1]
        used = cp.Variable(boolean=True, name=f"used{number}")
        flow = cp.Variable(nonneg=True, name=f"flow{number}")
        duty = common.leg_sums(index, index.max_duty / high)[legs] @ v.load
        change = common.leg_changes(v, index, legs)
        if not stream.is_utility:
            rows.append(used == 1)
        if fit := fits.energy_balance.get(stream.name):
            inputs, on = [flow * np.ones(len(legs)), change], used * np.ones(len(legs))
            name = f"balance{number}"
            rows += encode(fit, inputs, duty, encoding=encoding, on=on, off=[0, None], name=name).constraints
        else:
            widest = stream.change.high
            rows += [flow == used, duty <= change, duty <= widest * used, duty >= change - widest * (1 - used)]
        pumping += stream.flow_price * high * flow
    return rows, pumping
