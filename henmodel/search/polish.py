"""Re-optimise a draft on the true equations, with its structure fixed."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import minimize

from henmodel.core.evaluate import evaluate
from henmodel.core.network import Draft, Match, Network
from henmodel.core.physics import conventional_temperatures
from henmodel.core.superstructure import Superstructure
from henmodel.search.nlp import Array, FixedStructure, Point, largest_duty
from henmodel.search.structure import components, merge

# In kelvin for approaches, and in scaled variables for the linear limits.
APPROACH_TOLERANCE = 1e-6
LINEAR_TOLERANCE = 1e-9
VANISHED = 1e-7


def _never() -> bool:
    return False


def polish(superstructure: Superstructure, draft: Draft, hurry: Callable[[], bool] = _never) -> Network | None:
    """The cheapest valid network near a draft, or None. Once `hurry()` is true it stops at a valid point.

    Exchangers whose duty falls to zero are dropped. A structure that cannot close its exact balances is
    given heaters and coolers.
    """
    case = superstructure.case
    draft = Draft(tuple(match for match in draft.matches if match.duty > 0), draft.states)
    as_given = evaluate(case, draft)
    for attempt in _with_more_utilities(superstructure, draft):
        parts = [polish_part(superstructure, part, hurry) for part in components(case, attempt)]
        solved = [part[0] for part in parts if part]
        if len(solved) == len(parts) and (network := evaluate(case, merge(solved))):
            return network
        if as_given:
            break
    return as_given


def polish_part(
    superstructure: Superstructure, draft: Draft, hurry: Callable[[], bool] = _never
) -> tuple[Draft, float] | None:
    """Polish one independent part of a network, and give its cost."""
    best = None
    while draft.matches:
        problem = FixedStructure(superstructure, draft)
        x = _Reduced(problem, hurry).solve()
        if x is None:
            break
        draft = problem.draft(x)
        kept = tuple(match for row, match in enumerate(draft.matches) if x[row] > VANISHED * problem.scale[row])
        best = draft, problem.at(x, smooth=False).cost
        if len(kept) == len(draft.matches):
            break
        draft = Draft(kept, draft.states)
    return best


class _Reduced:
    """A structure's problem with its balances eliminated: x = origin + basis @ y."""

    def __init__(self, problem: FixedStructure, hurry: Callable[[], bool]) -> None:
        self.problem, self.hurry = problem, hurry
        rows = problem.equalities * problem.scale
        miss = problem.totals - problem.equalities @ problem.start
        self.origin = problem.start + problem.scale * np.linalg.lstsq(rows, miss, rcond=1e-12)[0]
        self.basis = problem.scale[:, None] * null_space(rows, rcond=1e-12)
        self.limits = problem.limits @ self.basis
        self.room = problem.limits @ self.origin - problem.floors
        self.best: tuple[float, Array] | None = None
        self._cached = lru_cache(maxsize=1)(self._evaluate)

    def solve(self) -> Array | None:
        """The cheapest feasible point visited."""
        problem = self.problem
        if np.abs(problem.equalities @ self.origin - problem.totals).max(initial=0) > 10 * LINEAR_TOLERANCE:
            return None
        y = np.zeros(self.basis.shape[1])
        self._at(y)
        if len(y) and self.best is None:
            self._descend(lambda y: (float(y @ y), 2 * y), y)
        for _ in range(3):
            if not len(y) or self.best is None or self.hurry():
                break
            cost, y = self.best
            # A second pass starts afresh from wherever a failed line search left the first.
            if self._descend(self._scaled_cost(abs(cost) / len(problem.matches) or 1.0), y) or self.best[0] >= cost:
                break
        return None if self.best is None else self.origin + self.basis @ self.best[1]

    def _scaled_cost(self, unit: float) -> Callable[[Array], tuple[float, Array]]:
        return lambda y: (self._at(y).cost / unit, self._at(y).gradient @ self.basis / unit)

    def _descend(self, objective: Callable[[Array], tuple[float, Array]], start: Array) -> bool:
        def halt_if_hurried(_: Array) -> None:
            if self.best is not None and self.hurry():
                raise StopIteration

        # The slack keeps a limit that holds with equality, whatever y is, from failing by rounding.
        constraint = {
            "type": "ineq",
            "fun": lambda y: np.concatenate(
                [self._at(y).approaches - self.problem.min_approach + 1e-9, self.room + self.limits @ y + 1e-12]
            ),
            "jac": lambda y: np.vstack([self._at(y).approach_jacobian @ self.basis, self.limits]),
        }
        outcome = minimize(
            objective,
            start,
            jac=True,
            method="SLSQP",
            constraints=constraint,
            callback=halt_if_hurried,
            options={"maxiter": 150, "ftol": 1e-9},
        )
        return bool(outcome.success)

    def _at(self, y: Array) -> Point:
        return self._cached(y.tobytes())

    def _evaluate(self, key: bytes) -> Point:
        y = np.frombuffer(key)
        with np.errstate(all="ignore"):
            point = self.problem.at(self.origin + self.basis @ y)
        closest = self.problem.min_approach - min(APPROACH_TOLERANCE, self.problem.min_approach / 4)
        feasible = point.approaches.min() >= closest and (self.room + self.limits @ y).min() >= -LINEAR_TOLERANCE
        if feasible and np.isfinite(point.cost) and (self.best is None or point.cost < self.best[0]):
            self.best = point.cost, y
        return point


def _with_more_utilities(superstructure: Superstructure, draft: Draft) -> Iterator[Draft]:
    """The draft; then with end utilities that may shrink to nothing; then with any that reach a target."""
    yield draft
    for may_vanish in (True, False):
        if added := tuple(_missing_end_utilities(superstructure, draft, may_vanish)):
            yield Draft(draft.matches + added, draft.states)


def _missing_end_utilities(superstructure: Superstructure, draft: Draft, may_vanish: bool) -> Iterator[Match]:
    case = superstructure.case
    present = {match[:3] for match in draft.matches}
    for hot, streams, utilities in ((True, case.hot, case.cold_utility), (False, case.cold, case.hot_utility)):
        offset = len(case.cold if hot else case.hot)
        end_stages = superstructure.cooler_stages if hot else superstructure.heater_stages
        by_price = sorted(range(len(utilities)), key=lambda index: utilities[index].price or 0.0)
        for index, stream in enumerate(streams):
            for choice in by_price:
                slot = (*((index, offset + choice) if hot else (offset + choice, index)), end_stages[choice])
                limit = conventional_temperatures(utilities[choice], hot=not hot)[may_vanish]
                approach = stream.t_out.high - limit if hot else limit - stream.t_out.low
                if approach >= case.min_approach and slot[2] in superstructure.stages_of(slot[0], slot[1]):
                    if slot not in present:
                        yield Match(slot[0], slot[1], slot[2], 1e-4 * largest_duty(stream))
                    break


def utilities_alone(superstructure: Superstructure) -> Network | None:
    """The plant without heat recovery: each stream uses the cheapest utility that takes it to its target."""
    attempts = {tuple(_missing_end_utilities(superstructure, Draft(()), strict)) for strict in (True, False)}
    networks = [polish(superstructure, Draft(matches)) for matches in sorted(attempts)]
    return min(filter(None, networks), key=lambda network: network.tac, default=None)
