"""Solve the run's summarised model, in one go or several, and keep the link told."""

import math
import threading
import time

from henmodel.core.link import Link
from henmodel.core.network import Draft
from henmodel.core.options import Options
from henmodel.core.result import MilpPoint, MilpSummary
from henmodel.core.superstructure import Slot
from henmodel.milp.backends import Solution, SolveStatus, solve_model
from henmodel.milp.model import Model


class _EitherEvent(threading.Event):
    def __init__(self, other: threading.Event) -> None:
        super().__init__()
        self._other = other

    def is_set(self) -> bool:
        return super().is_set() or self._other.is_set()


class Session:
    """One trace, incumbent and bound over all its solves.

    Unless `whole`, its models hold only some of the slots, so their bounds say nothing and are not passed on.
    """

    def __init__(self, options: Options, link: Link, *, whole: bool = True) -> None:
        self.draft: Draft | None = None
        self._options, self._link, self._whole = options, link, whole
        self._objective, self._bound = math.inf, -math.inf
        self._started = time.monotonic()

    def solve(self, model: Model, start: set[Slot], deadline: float, *, first_only: bool = False) -> SolveStatus:
        """Solve from a structure until the deadline or the gap, or with `first_only` until there is a solution."""
        options, stop = self._options, _EitherEvent(self._link.stop)

        def on_incumbent(solution: Solution) -> None:
            draft, better = model.draft(solution), solution.objective < self._objective
            if better:
                self._objective, self.draft = solution.objective, draft
            self._link.found(draft, solution.objective if better else None)
            if first_only:
                stop.set()

        self._summarise(model, solved=False)
        outcome = solve_model(
            model.compiled,
            options.solver,
            time_limit=max(deadline - time.monotonic(), 0),
            gap=options.wanted_gap,
            threads=options.workers or 1,
            seed=options.seed,
            start=model.start(start),
            on_incumbent=on_incumbent,
            on_progress=self._extend_trace,
            stop=stop,
        )
        self._summarise(model, solved=self._whole and outcome.status is SolveStatus.OPTIMAL)
        return outcome.status

    def _extend_trace(self, point: MilpPoint) -> None:
        if self._whole and point.bound is not None:
            self._bound = max(self._bound, point.bound)
        self._link.progress(self._point())

    def _point(self) -> MilpPoint:
        return MilpPoint(
            seconds=time.monotonic() - self._started,
            objective=self._objective if math.isfinite(self._objective) else None,
            bound=min(self._bound, self._objective) if math.isfinite(self._bound) else None,
        )

    def _summarise(self, model: Model, *, solved: bool) -> None:
        point, gap = self._point(), None
        if point.objective is not None and point.bound is not None:
            gap = (point.objective - point.bound) / abs(point.objective) if point.objective else 0.0
        self._link.summary(
            MilpSummary(
                **point.model_dump(),
                gap=gap,
                variables=model.compiled.variables,
                binaries=model.compiled.binaries,
                constraints=model.compiled.constraints,
                solver=self._options.solver,
                formulation=self._options.formulation,
                solved=solved,
                fits=model.fits,
            )
        )
