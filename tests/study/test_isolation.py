"""Stand-ins for the solving process misbehave in the ways that a real one can."""

import sys

import pytest

from henmodel.study import isolation


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        ("raise MemoryError('too large')", "crashed: MemoryError: too large"),
        ("import os; os.kill(os.getpid(), 9)", "ended by signal 9"),
        ("import os; os._exit(7)", "exit code 7"),
    ],
)
def test_a_crash_becomes_a_reason(monkeypatch, code, reason):
    monkeypatch.setattr(isolation, "_COMMAND", [sys.executable, "-c", code])
    # The job is larger than a pipe holds, and nobody reads it.
    reply = isolation.solve_isolated("x" * 200_000, 60, lambda: False)
    assert reply.result is None
    assert reason in reply.reason


def test_a_hung_run_is_stopped(monkeypatch):
    monkeypatch.setattr(isolation, "_COMMAND", [sys.executable, "-c", "import time; time.sleep(600)"])
    monkeypatch.setattr(isolation, "_GRACE_SECONDS", 0)
    assert "still running" in isolation.solve_isolated("{}", 0.1, lambda: False).reason
