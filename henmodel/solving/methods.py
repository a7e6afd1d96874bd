"""How each method starts its parts, watches them and stops them."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from henmodel.errors import HenmodelError, InputError, NoNetworkError
from henmodel.network.exchangers import Network
from henmodel.network.result import MilpSummary, Status
from henmodel.options import Options
from henmodel.plant.problem import Problem
from henmodel.search.engine import Search
from henmodel.solving.solver_process import MilpProcess
from henmodel.solving.solver_worker import Job
from henmodel.solving.stopping import HybridState, bound_starts_on_one_core, hybrid_status, milp_status
from henmodel.solving.tracker import Progress, Tracker

_log = logging.getLogger(__name__)

TICK = 0.05


@dataclass(frozen=True)
class Run:
    problem: Problem
    options: Options
    workers: int
    tracker: Tracker
    interrupted: threading.Event
    on_progress: Callable[[Progress], None] | None

    @property
    def seconds_left(self) -> float:
        return self.options.time_limit - self.tracker.seconds

    def tick(self) -> None:
        if self.on_progress:
            self.on_progress(self.tracker.progress())
        time.sleep(TICK)

    def start_milp(self, threads: int, on_network: Callable[[Network], None], export: Path | None) -> MilpProcess:
        options = self.options.model_copy(update={"workers": threads})
        job = Job(self.problem, options, time.time() + self.seconds_left, self.tracker.best, export)
        return MilpProcess(job, self.tracker, on_network)


def run_milp(run: Run, export: Path | None, baseline: Network | None) -> tuple[Status, MilpSummary | None]:
    milp = run.start_milp(run.workers, run.tracker.add, export)
    try:
        while milp.running and run.seconds_left > 0 and not run.interrupted.is_set():
            milp.share(run.tracker.best)
            run.tick()
    finally:
        milp.close(patience=0.6 if run.interrupted.is_set() else 1.5, polish_seconds=0.6)
    summary = milp.summary()
    if milp.error:
        if isinstance(milp.error, NoNetworkError) and baseline:
            # Utilities alone serve this plant, so it must not be called infeasible.
            run.tracker.add(baseline)
        if run.tracker.best is None or isinstance(milp.error, InputError):
            raise milp.error
        run.tracker.note(f"The run ended early: {milp.error}.")
    if run.interrupted.is_set() or milp.error:
        return "interrupted", summary
    return milp_status(run.options, run.tracker, solved=summary is not None and summary.solved), summary


def run_hybrid(run: Run) -> tuple[Status, MilpSummary | None]:
    options, tracker = run.options, run.tracker
    search = Search(run.problem, options.seed, options.budget, tracker.add)
    if tracker.best:
        search.offer(tracker.best)

    def take_from_milp(network: Network) -> None:
        # When the MILP finds something depends on the clock, which a repeatable run must not.
        if options.budget is None:
            _log.debug(
                "The MILP offers a network of %s; the best is %s", network.tac, tracker.best and tracker.best.tac
            )
            tracker.add(network)
            search.offer(network)

    milp, status = None, None
    search.start(run.workers)
    try:
        while status is None:
            its_turn = search.converged or tracker.seconds > bound_starts_on_one_core(options)
            if milp is None and (run.workers > 1 or search.ended or (its_turn and search.moves > 0)):
                milp = run.start_milp(1, take_from_milp, None)
            if milp:
                milp.share(tracker.best)
                if isinstance(milp.error, InputError) and tracker.milp is None and milp.seconds_proving == 0:
                    raise milp.error
                if tracker.within(options.wanted_gap):
                    milp.ask_to_stop()
            search.threads = 0 if search.converged else run.workers - (milp is not None and milp.running)
            run.tick()
            proved, bound_ended = (milp.seconds_proving, not milp.running) if milp else (0.0, False)
            state = HybridState(search.seconds, search.converged, search.ended, proved, bound_ended)
            status = "interrupted" if run.interrupted.is_set() else hybrid_status(options, tracker, state)
    finally:
        search.ask_to_stop()
        if milp:
            milp.close(patience=0.3, polish_seconds=0.2)
        search.close()
    if search.error:
        failure = f"the search failed: {type(search.error).__name__}: {search.error}"
        if tracker.best is None:
            raise HenmodelError(failure) from search.error
        tracker.note(f"This network may be far from the best, as {failure}.")
        status = status if status == "optimal" else "interrupted"
    if tracker.best is None and (faults := search.nearest_miss()):
        tracker.note(f"The nearest that it came: {'; '.join(faults[:3])}.")
    if milp and milp.error:
        if isinstance(milp.error, NoNetworkError) and tracker.best is None and tracker.proven_infeasible:
            raise milp.error
        tracker.note(f"The search went on without the MILP: {milp.error}")
    if options.budget is not None and status == "time_limit" and search.moves < options.budget * 1e6:
        tracker.note("The time ran out before the work budget did, so another run may give another network.")
    return status, milp.summary() if milp else None
