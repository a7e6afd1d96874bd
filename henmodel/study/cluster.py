"""Solve runs on a Dask cluster. Jobs and results travel as JSON, so no file system is shared."""

import logging
from collections.abc import Generator, Sequence
from typing import Any

from henmodel.errors import HenmodelError, InputError
from henmodel.study.isolation import Reply, solve_isolated
from henmodel.study.plan import StudyRun

_log = logging.getLogger(__name__)
_CONNECT_SECONDS = 10


def solve_on_cluster(runs: Sequence[StudyRun], address: str) -> Generator[tuple[StudyRun, Reply], None, None]:
    """Yield each run as it ends. Dask gives the runs of a lost worker to another one."""
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask: run `pip install "dask[distributed]"`') from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        if not client.nthreads():
            _log.info("The cluster has no workers yet: waiting for some.")
        jobs, limits = [run.job for run in runs], [run.options.time_limit for run in runs]
        pending = dict(zip(client.map(solve_run, jobs, limits, pure=False), runs, strict=True))
        for future in distributed.as_completed(list(pending), loop=client.loop):
            yield pending.pop(future), _reply(future, address)
            future.release()


def solve_run(job: str, time_limit: float) -> Reply:
    """The task that a worker executes."""
    from distributed import get_worker

    worker = get_worker()
    key = worker.get_current_task()

    def abandoned() -> bool:
        # Dask cannot stop a running task. It only marks it, once the client that wanted it has gone.
        task = worker.state.tasks.get(key)
        return task is None or task.state == "cancelled"

    return solve_isolated(job, time_limit, abandoned)


def _reply(future: Any, address: str) -> Reply:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return Reply(reason="every Dask worker that took it died")
    except Exception as error:
        # A run's own failures come back as replies, so this is the cluster's fault and must not become a row.
        raise HenmodelError(
            f"the cluster at {address} failed: {str(error) or type(error).__name__}\n"
            "Its scheduler and workers need this version of henmodel. Finished runs are saved: run again to resume."
        ) from None
