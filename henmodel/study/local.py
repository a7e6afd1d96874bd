"""Solve runs on this machine."""

import os
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from henmodel.study.isolation import Reply, solve_isolated
from henmodel.study.plan import Run


def solve_locally(runs: Sequence[Run], jobs: int | None) -> Generator[tuple[Run, Reply], None, None]:
    """Yield each run as it ends. Closing the generator ends the runs that are left."""
    if jobs is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        jobs = max(1, cores // max(run.options.workers or 1 for run in runs))
    closed = threading.Event()
    # The threads only wait, each for one process.
    pool = ThreadPoolExecutor(jobs)
    try:
        pending = {pool.submit(solve_isolated, run.job, run.options.time_limit, closed.is_set): run for run in runs}
        for future in as_completed(pending):
            yield pending.pop(future), future.result()
    finally:
        closed.set()
        pool.shutdown(cancel_futures=True)
