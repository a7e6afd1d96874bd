"""What a back end is asked, what it tells while it runs, and what comes of it."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from henmodel.lp.model import CompiledModel, Solution
from henmodel.network.result import MilpPoint

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray
if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# Both solvers write "no value yet" as a huge number.
_NO_VALUE = 1e30
# Bounds are recorded at most this often, so that hours of solving leave hundreds of points, not millions.
_MIN_PAUSE_SECONDS = 0.05
_MIN_PAUSE_SHARE = 0.02


class SolveStatus(Enum):
    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    INFEASIBLE = "infeasible"
    # Nothing lies below the cut-off.
    CUTOFF = "cutoff"
    UNBOUNDED = "unbounded"
    # A node, iteration, solution or memory limit.
    LIMIT = "limit"
    FAILED = "failed"


class Request(NamedTuple):
    """Solver settings. `start` has one value per column, NaN where the solver is to choose."""

    time_limit: float
    gap: float
    threads: int
    seed: int
    start: NDArray[np.float64] | None
    cutoff: float | None
    options: Mapping[str, Any]


class Answer(NamedTuple):
    """A back end's last word, before the cut-off is applied."""

    status: SolveStatus
    vector: NDArray[np.float64] | None = None
    bound: float | None = None


@dataclass(frozen=True)
class SolveOutcome:
    """How a solve ended. `solution` is None if no feasible point (below the cut-off) was found."""

    status: SolveStatus
    solution: Solution | None
    bound: float | None
    seconds: float
    trace: tuple[MilpPoint, ...]
    ctrl_c: bool = False

    @property
    def objective(self) -> float | None:
        return None if self.solution is None else self.solution.objective

    @property
    def gap(self) -> float | None:
        """`(objective - bound) / |objective|`, as both solvers define it."""
        if self.objective is None or self.bound is None:
            return None
        if self.objective == self.bound:
            return 0.0
        return (self.objective - self.bound) / abs(self.objective) if self.objective else None


class Monitor:
    """Nothing raised in a user's callback reaches the solver, which would lose its state: it is kept in `error`."""

    def __init__(
        self,
        model: CompiledModel,
        cutoff: float | None,
        on_incumbent: Callable[[Solution], object] | None,
        on_progress: Callable[[MilpPoint], object] | None,
        stop: threading.Event | None,
    ) -> None:
        self.best: Solution | None = None
        self.bound: float | None = None
        self.trace: list[MilpPoint] = []
        self.ctrl_c = False
        self.error: BaseException | None = None
        self._model = model
        self._cutoff = math.inf if cutoff is None else cutoff
        self._on_incumbent = on_incumbent
        self._on_progress = on_progress
        self._stop = stop
        self._started = time.monotonic()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def should_stop(self) -> bool:
        return self.ctrl_c or self.error is not None or (self._stop is not None and self._stop.is_set())

    def offer_point(self, values: ArrayLike, final: bool = False) -> None:
        """Keep a feasible point if it is the best yet. The solver's final point wins a tie."""
        vector = np.array(values, dtype=float)
        objective = float(self._model.cost @ vector + self._model.offset)
        to_beat = self._cutoff if self.best is None else self.best.objective
        tie = 0.0 if self.best is None else 1e-9 * abs(to_beat)
        improves = objective < to_beat - tie
        if not (improves or (final and objective < self._cutoff and self.best is not None)):
            return
        vector[self._model.integer] = np.round(vector[self._model.integer])
        self.best = Solution(objective, vector, self._model)
        if improves:
            self.record()
            self._tell(self._on_incumbent, self.best)

    def offer_bound(self, bound: float) -> None:
        if not abs(bound) < _NO_VALUE:
            return
        # What was pruned by the cut-off is only known to lie above the cut-off.
        bound = min(bound, self._cutoff)
        self.bound = bound if self.bound is None else max(bound, self.bound)
        last = self.trace[-1] if self.trace else None
        if last is None or last.bound is None:
            self.record()
        elif self.proven_bound != last.bound:
            pause = self.seconds - last.seconds
            if pause >= max(_MIN_PAUSE_SECONDS, _MIN_PAUSE_SHARE * last.seconds):
                self.record()

    @property
    def proven_bound(self) -> float | None:
        if self.bound is None or self.best is None:
            return self.bound
        return min(self.bound, self.best.objective)

    def record(self) -> None:
        objective = None if self.best is None else self.best.objective
        self.trace.append(MilpPoint(seconds=round(self.seconds, 4), objective=objective, bound=self.proven_bound))
        self._tell(self._on_progress, self.trace[-1])

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """Turn Ctrl-C into a flag, unless the program has its own plans for the signal."""
        in_main_thread = threading.current_thread() is threading.main_thread()
        if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, lambda *_: setattr(self, "ctrl_c", True))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _tell(self, callback: Callable[..., object] | None, news: object) -> None:
        if callback is None or self.error is not None:
            return
        try:
            callback(news)
        except BaseException as error:
            self.error = error
