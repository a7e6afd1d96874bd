"""Solve one run in a process of its own, so that a crash or a hang costs that run and nothing else."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO, NamedTuple

from henmodel.study.child import EXIT_REFUSED

_COMMAND = [sys.executable, "-P", "-m", "henmodel.study.child"]
_POLL_SECONDS = 0.1
# A run counts as hung after twice its time limit and this much more, which leaves room for first compilation.
_GRACE_SECONDS = 300.0


class Reply(NamedTuple):
    """A result as JSON, or the reason why there is none."""

    result: str | None = None
    reason: str | None = None


def solve_isolated(job: str, time_limit: float, cancelled: Callable[[], bool]) -> Reply:
    allowed = 2 * time_limit + _GRACE_SECONDS
    deadline = time.monotonic() + allowed
    # Runs share the cores, and the linear algebra in them is too small to gain from threads.
    environment = {"OMP_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with tempfile.TemporaryFile() as answer, tempfile.TemporaryFile() as log:
        # In a session of its own, it does not see the terminal's Ctrl-C, and so returns no result that was cut short.
        child = subprocess.Popen(
            _COMMAND, stdin=subprocess.PIPE, stdout=answer, stderr=log, env=environment, start_new_session=True
        )
        assert child.stdin is not None
        try:
            with suppress(BrokenPipeError):
                child.stdin.write(job.encode() + b"\n")
                child.stdin.flush()
            while child.poll() is None:
                if cancelled():
                    return Reply(reason="it was cancelled")
                if time.monotonic() > deadline:
                    return Reply(reason=f"it was still running after {allowed:.0f} s, and was stopped")
                time.sleep(_POLL_SECONDS)
        finally:
            _kill_with_children(child)
            with suppress(BrokenPipeError):
                child.stdin.close()
        return _reply(child.returncode, _text(answer), _text(log))


def _kill_with_children(child: subprocess.Popen[bytes]) -> None:
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)
    child.kill()
    child.wait()


def _text(file: IO[bytes]) -> str:
    file.seek(0)
    return file.read().decode(errors="replace").strip()


def _reply(exit_code: int, answer: str, log: str) -> Reply:
    if exit_code == 0:
        return Reply(result=answer)
    if exit_code == EXIT_REFUSED:
        return Reply(reason=answer)
    if exit_code < 0:
        return Reply(reason=f"its process was ended by signal {-exit_code} ({signal.strsignal(-exit_code)})")
    return Reply(reason=f"its process crashed: {log.splitlines()[-1] if log else f'exit code {exit_code}'}")
