"""Solve the run's summarised model, in one go or several, and keep the link told."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from henmodel.lp import Solution, SolveStatus, solve_model
from henmodel.milp.link import Link
from henmodel.milp.model import Model, slots_of
from henmodel.milp.neighbourhoods import reopened_slots
from henmodel.network.exchangers import Draft
from henmodel.network.result import MilpPoint, MilpSummary
from henmodel.options import Options
from henmodel.plant.equipment import Slot

# How many empty slots `improve` opens at a time, and for how long.
_REOPENED, _PART_SECONDS = 10, 2.5
_KEPT_INCUMBENTS = 6


class _Stop(threading.Event):
    """An event that is also set while a condition holds."""

    def __init__(self, condition: Callable[[], bool]) -> None:
        super().__init__()
        self._condition = condition

    def is_set(self) -> bool:
        return super().is_set() or self._condition()


class Session:
    """One trace, incumbent and bound over all its solves.

    Unless `whole`, its models hold only some of the slots, so their bounds say nothing and are not passed on.
    """

    def __init__(self, options: Options, link: Link, *, whole: bool = True) -> None:
        self.draft: Draft | None = None
        # The last few incumbents, the best last.
        self.incumbents: deque[Solution] = deque(maxlen=_KEPT_INCUMBENTS)
        self._options, self._link, self._whole = options, link, whole
        self._incumbent: Solution | None = None
        self._objective, self._bound = math.inf, -math.inf
        self._started = time.monotonic()
        self._is_stale = False

    def change_model(self) -> None:
        """The next model may cost the incumbent higher. The old figures stand until it has an incumbent of its own."""
        self._is_stale = True

    def solve(
        self, model: Model, start: set[Slot] | None, deadline: float, *, enough_after: float = math.inf
    ) -> SolveStatus:
        """Solve from a structure, or from the incumbent, until the deadline or the gap.

        From `enough_after` on, any solution will do.
        """
        stop = _Stop(lambda: self._link.stop.is_set() or (self.draft is not None and time.monotonic() > enough_after))
        self._summarise(model, solved=False)
        status = self._run(
            model,
            deadline,
            gap=self._options.wanted_gap,
            start=self._incumbent if start is None else model.start(start),
            on_progress=self._extend_trace,
            stop=stop,
        )
        self._summarise(model, solved=self._whole and status is SolveStatus.OPTIMAL)
        return status

    def improve(self, model: Model, deadline: float) -> None:
        """Solve the model again and again with all slots closed but the incumbent's and a few others."""
        random, slots = np.random.default_rng(self._options.seed), model.index.slots
        while self.draft is not None and time.monotonic() < deadline and not self._link.stop.is_set():
            reopened = reopened_slots(model.index.problem, self.draft, _REOPENED, random)
            allowed = reopened | slots_of(self.draft)
            part = model.compiled.with_bounds({model.variables.exists: (0, [slot in allowed for slot in slots])})
            until = min(time.monotonic() + _PART_SECONDS, deadline)
            self._run(replace(model, compiled=part), until, gap=0.01, start=self._incumbent, stop=self._link.stop)

    def _run(self, model: Model, deadline: float, **settings: Any) -> SolveStatus:
        def on_incumbent(solution: Solution) -> None:
            draft, better = model.draft(solution), self._is_stale or solution.objective < self._objective
            self._link.found(draft, solution.objective if better else None)
            if better:
                self._incumbent, self._objective, self.draft = solution, solution.objective, draft
                self.incumbents.append(solution)
                self._is_stale = False
                self._link.progress(self._point())

        return solve_model(
            model.compiled,
            self._options.solver,
            time_limit=max(deadline - time.monotonic(), 0),
            threads=self._options.workers or 1,
            seed=self._options.seed,
            on_incumbent=on_incumbent,
            **settings,
        ).status

    def _extend_trace(self, point: MilpPoint) -> None:
        if self._whole and not self._is_stale and point.bound is not None:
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
