"""Hold a user's constraints and objective against exact networks, and keep them through the polish."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from henmodel.approximations.functions import Array
from henmodel.custom.quantities import Quantities, Values
from henmodel.lp import Solution, compile_problem, solve_model
from henmodel.milp.model import Milp
from henmodel.network.design import Design
from henmodel.network.evaluate import evaluate
from henmodel.network.exchangers import Network
from henmodel.plant.problem import TOKEN_DUTY
from henmodel.search.nlp_rules import Limit
from henmodel.search.polish import polish_part

# The least load of an exchanger, where additions count exchangers. One without duty would not be built.
LEAST_LOAD = 2 * TOKEN_DUTY
# An equation becomes two limits, which need a little room between them.
_ROOM = 1e-8


class Kept(NamedTuple):
    """A valid network that meets the additions. `point` holds their objective there, and the user's own variables."""

    network: Network
    point: Solution


class Additions:
    """The additions alone, as a small MILP. With the model's variables fixed, it says whether they can be met."""

    def __init__(self, quantities: Quantities, constraints: Sequence[cp.Constraint], objective: cp.Expression) -> None:
        self.quantities = quantities
        # The last row keeps the problem from being empty.
        self._compiled = compile_problem(
            cp.Problem(cp.Minimize(objective), [*constraints, quantities.shared.load >= 0])
        )

    def name(self, variable: cp.Variable) -> bool:
        """Whether a constraint or the objective names a variable."""
        return variable in self._compiled

    def judge(self, network: Network | None) -> Kept | None:
        point = network and self._best_point(self.quantities.exact(network))
        return Kept(network, point) if network and point else None

    def networks(self, model: Milp, solution: Solution, hurry: Callable[[], bool]) -> list[Network]:
        """The valid networks that follow a solution: as it is, and polished within the additions."""
        problem, design = model.index.problem, model.design(solution)
        designs = [design, design.with_conditions_of(), model.design(solution, all_conditions=True)]
        for limits in self._limits(model, solution):
            if part := polish_part(problem, design, hurry, limits):
                designs.append(part[0])
        return list(filter(None, (evaluate(problem, one) for one in designs)))

    def assign(self, kept: Kept) -> None:
        """Give every variable that the user can reach its value in a network."""
        kept.point.assign()
        for variable, value in self.quantities.exact(kept.network).items():
            variable.save_value(value)

    def _best_point(self, values: Values) -> Solution | None:
        return solve_model(self._compiled.with_bounds(self.quantities.within_tolerance(values)), gap=0).solution

    def _limits(self, model: Milp, solution: Solution) -> Iterator[Callable[[Design], list[Limit]]]:
        """The additions as limits on the duties; where they count exchangers, also with none allowed to vanish."""
        index, shared = model.index, model.variables
        loads, exists = solution[shared.load], solution[shared.exists]
        if (rows := self._rows_on_loads(model, solution)) is None:
            return
        factors, floors = rows
        numbers = {slot: number for number, slot in enumerate(index.slots)}

        def on_duties(design: Design, least_load: float) -> list[Limit]:
            own = [numbers[unit.slot] for unit in design.units]
            limits: list[Limit] = [
                (dict(enumerate(row / index.max_duty[own])), floor - _ROOM * np.abs(row).max())
                for row, floor in zip(factors[:, own], floors + factors @ (loads * exists), strict=True)
                if row.any()
            ]
            return limits + [({row: 1.0}, least_load * index.max_duty[slot]) for row, slot in enumerate(own)]

        yield lambda design: on_duties(design, 0.0)
        if self.name(shared.exists):
            yield lambda design: on_duties(design, LEAST_LOAD)

    def _rows_on_loads(self, model: Milp, solution: Solution) -> tuple[Array, Array] | None:
        """Rows `factors @ change of the loads >= floors` that keep the constraints, and the objective no worse.

        The user's own variables stay as they are, and so does whatever is not linear in the loads.
        """
        quantities, compiled, index, shared = self.quantities, self._compiled, model.index, model.variables
        values = {variable: solution[variable] for variable in (shared.exists, shared.load, shared.temperature)}
        temperature, slopes = values[shared.temperature], quantities.temperature_slopes
        ends = (index.hot.warm, index.cold.warm), (index.hot.cool, index.cold.cool)
        approaches = [(temperature[hot] - temperature[cold]) * values[shared.exists] for hot, cold in ends]
        values[quantities.approach] = np.minimum(*approaches)
        # Unless an addition names the cost, it is the objective.
        cost = solution[quantities.cost] if quantities.cost in solution.model else solution.objective
        values[quantities.cost] = np.array(cost)
        if (point := self._best_point(values)) is None:
            return None
        matrix = np.vstack([compiled.matrix.toarray(), compiled.cost])
        lower, upper = (
            np.append(compiled.row_lower, -np.inf),
            np.append(compiled.row_upper, compiled.cost @ point.vector),
        )
        factors, floors = [], []
        # An approach is the smaller of two ends, so each end gets the rows in turn.
        for (hot, cold), approach in list(zip(ends, approaches, strict=True))[: 1 + self.name(quantities.approach)]:
            vector, change = point.vector.copy(), np.zeros((len(matrix), len(index.slots)))
            follows = {
                shared.load: np.eye(len(index.slots)),
                shared.temperature: slopes,
                quantities.approach: (slopes[hot] - slopes[cold]) * values[shared.exists][:, None],
            }
            for variable in filter(self.name, follows):
                change += matrix[:, compiled.columns(variable)] @ follows[variable]
            for variable, value in (values | {quantities.approach: approach}).items():
                if variable in follows and self.name(variable):
                    vector[compiled.columns(variable)] = value
            now = matrix @ vector
            factors += [change, -change]
            floors += [lower - now, now - upper]
        finite = np.isfinite(np.concatenate(floors))
        return np.vstack(factors)[finite], np.minimum(np.concatenate(floors)[finite], 0.0)
