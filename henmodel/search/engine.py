"""Run the search's tasks on several threads, in an order that does not depend on the clock."""

import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

import numpy as np

from henmodel.network.exchangers import Network
from henmodel.plant.problem import Problem
from henmodel.search.annealing import Task, anneal, prepare
from henmodel.search.layout import Layout
from henmodel.search.records import make_records
from henmodel.search.strategy import Lineage, Strategy

# Tasks are planned this far ahead of their outcomes. Under a budget it is the same for any number of workers.
LOOKAHEAD = 4


class Search:
    """A search in the background. `threads` may be changed while it runs; `budget` is in millions of moves.

    It also works on a `first` network, if it is given one. `today` is an existing plant left alone, if that is valid.
    """

    def __init__(
        self,
        problem: Problem,
        seed: int,
        budget: float | None,
        on_network: Callable[[Network], None],
        first: Network | None = None,
        today: Network | None = None,
    ) -> None:
        self._records, self._budget = make_records(problem), budget
        self._halt = np.zeros(1, np.int8)
        self._strategy = Strategy(self._records, seed, on_network, self._halted)
        self._first, self._today = first, today
        self._ready_at: float | None = None
        self.error: BaseException | None = None
        self.threads = 1

    @property
    def converged(self) -> bool:
        return self._strategy.converged

    @property
    def moves(self) -> int:
        return self._strategy.moves

    @property
    def ended(self) -> bool:
        """A search ends by itself only under a budget, or with an `error`."""
        return not self._thread.is_alive()

    @property
    def seconds(self) -> float:
        """The time since the annealer was compiled or loaded."""
        return 0.0 if self._ready_at is None else time.monotonic() - self._ready_at

    def nearest_miss(self) -> tuple[str, ...]:
        return self._strategy.nearest_miss()

    def start(self, workers: int) -> None:
        self._thread = threading.Thread(target=self._run, args=(workers,), name="henmodel-search", daemon=True)
        self._thread.start()

    def ask_to_stop(self) -> None:
        self._halt[0] = 1

    def close(self) -> None:
        """Wait for the last outcomes, but not for a compilation."""
        self.ask_to_stop()
        self._thread.join(0 if self._ready_at is None else 1.0)

    def _halted(self) -> bool:
        return bool(self._halt[0])

    def _run(self, workers: int) -> None:
        try:
            prepare(ruled=self._records.problem.is_ruled)
            self._ready_at = time.monotonic()
            pilot = self._strategy.pilot(self._today)
            self._strategy.absorb(pilot, Lineage(), anneal(self._records, pilot, self._halt))
            if self._first:
                self._strategy.adopt(self._first)
            with ThreadPoolExecutor(workers) as executor:
                try:
                    self._dispatch(executor, LOOKAHEAD if self._budget else max(LOOKAHEAD, 2 * workers))
                finally:
                    self.ask_to_stop()
        except BaseException as error:
            self.error = error

    def _dispatch(self, executor: ThreadPoolExecutor, lookahead: int) -> None:
        strategy = self._strategy
        planned: deque[tuple[Task, Lineage | None]] = deque()
        launched: deque[Future[Layout]] = deque()
        while not self._halted() and not self._is_spent():
            while len(planned) < lookahead:
                planned.append(strategy.plan())
            while len(launched) < len(planned) and sum(not future.done() for future in launched) < self.threads:
                launched.append(executor.submit(anneal, self._records, planned[len(launched)][0], self._halt))
            if launched and launched[0].done():
                strategy.absorb(*planned.popleft(), launched.popleft().result())
            elif running := [future for future in launched if not future.done()]:
                wait(running, timeout=0.1, return_when=FIRST_COMPLETED)
            elif self.threads == 0:
                time.sleep(0.05)
        spent = not self._halted()
        self.ask_to_stop()
        if not spent:
            for (task, lineage), future in zip(planned, launched, strict=False):
                strategy.absorb(task, lineage, future.result())

    def _is_spent(self) -> bool:
        return self._budget is not None and (self.converged or self.moves >= self._budget * 1e6)
