"""The supervisor of child processes, and runs whose MILP dies or freezes."""

import os
import signal
import subprocess
import sys
import time
import warnings

import psutil
import pytest
from platforms import have_ended, needs_signals, wait_until, workers_below

from henmodel import HenmodelError, solve
from henmodel.report.tables.facts import ending
from henmodel.solving import children, solver_process as milp_process
from henmodel.solving.children import Child
from henmodel.solving.interrupts import CutShortWarning
from henmodel.study.table import measure
from pwlfit.atomic import LockedFileWarning

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a child that cannot act")


def test_messages_survive_noise_and_descriptor_0_is_free_before_numpy_loads(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome', end='', flush=True)")
    monkeypatch.syspath_prepend(tmp_path)
    child, large = Child("misbehaving:echo_amid_noise", os.environ), "ΔT\r\n\x1a" * 100_000
    child.send(large)
    assert list(child.messages()) == [(b"", False, large)]
    assert child.failure is None
    child.kill()


@pytest.mark.parametrize("function", ["wait_for_ever", pytest.param("let_no_thread_run", marks=on_linux)])
def test_no_child_outlives_a_killed_script_without_a_main_guard(tmp_path, function):
    script = tmp_path / "script.py"
    script.write_text(
        f"import os, sys; sys.path[:0] = {sys.path!r}\n"
        "from henmodel.solving.children import Child\n"
        f"for pid in Child('misbehaving:{function}', os.environ).messages(): print(pid, flush=True)\n",
        encoding="utf-8",
    )
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    wait_until(lambda: have_ended([child]), 20)


def test_a_child_ends_when_its_input_closes():
    """This is all that Windows and macOS tell a child of its parent's death."""
    child = Child("misbehaving:wait_for_ever", os.environ)
    process = psutil.Process(next(messages := child.messages()))
    child._process.stdin.close()
    assert list(messages) == []
    wait_until(lambda: have_ended([process]), 20)
    child.kill()


def test_on_windows_a_child_gets_its_own_process_group_and_no_window(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(subprocess, "CREATE_NO_WINDOW", 0x8000000, raising=False)
    assert children._out_of_reach_of_ctrl_c() == {"creationflags": 0x8000200}


def test_the_search_needs_no_child(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    result = solve("yee4", budget=0.1, workers=2)
    assert result.status == "converged"
    assert any("could not be started" in note for note in result.notes)
    with pytest.raises(HenmodelError, match="could not be started"):
        solve("yee4", method="milp")


def solve_and_strike(strike, when, **options):
    """Solve, and do something to the solver's process once `when` holds for the progress."""
    struck = []

    def on_progress(progress):
        if not struck and when(progress):
            struck.extend(workers_below(os.getpid(), "solver_worker"))
            for process in struck:
                strike(process)

    try:
        return solve("cs2-base", workers=2, on_progress=on_progress, **options)
    finally:
        assert struck
        wait_until(lambda: have_ended(struck), 5)


@pytest.fixture(scope="module")
def earlier():
    """A start for other runs. It also compiles the search, which no time limit covers."""
    return solve("cs2-base", budget=0.2, workers=1)


def test_the_search_goes_on_when_the_milp_is_killed(earlier):
    result = solve_and_strike(psutil.Process.kill, lambda _: True, budget=0.2)
    assert result.status == "converged"
    assert result.tac == earlier.tac
    assert any("went on without the solver" in note for note in result.notes)


def test_a_killed_milp_leaves_its_best_network_and_does_not_blame_ctrl_c(earlier):
    with pytest.warns(CutShortWarning, match="the solver's process"):
        result = solve_and_strike(psutil.Process.kill, lambda _: True, method="milp", start=earlier)
    assert result.status == "interrupted"
    assert result.tac <= earlier.tac * (1 + 1e-6)
    assert result.seconds < 20
    assert "the solver's process" in measure(result)["reason"]
    assert "Ctrl-C" not in " ".join([ending(result), *result.notes])


def test_a_killed_milp_without_a_network_is_a_clear_error():
    with pytest.raises(HenmodelError, match="the solver's process"):
        solve_and_strike(psutil.Process.kill, lambda _: True, method="milp")


@pytest.mark.parametrize("method", ["hybrid", "milp"])
def test_a_frozen_milp_does_not_outlast_the_time_limit(earlier, monkeypatch, method):
    monkeypatch.setattr(milp_process, "_LONGEST_SILENCE", 1.0)
    options = {"method": method, "time_limit": 3, "start": earlier}
    result = solve_and_strike(psutil.Process.suspend, lambda progress: progress.seconds > 0.5, **options)
    assert result.seconds < 3 + 5
    assert result.status == "time_limit"
    assert result.tac <= earlier.tac * (1 + 1e-6)
    assert any("no sign of life" in note for note in result.notes)


def test_a_frozen_milp_without_a_network_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(milp_process, "_LONGEST_SILENCE", 1.0)
    started = time.monotonic()
    with pytest.raises(HenmodelError, match="no sign of life"):
        solve_and_strike(psutil.Process.suspend, lambda _: True, method="milp", time_limit=1)
    assert time.monotonic() - started < 1 + 5


def test_a_locked_export_is_announced_by_the_parent(tmp_path, monkeypatch):
    model = tmp_path / "model.lp"
    model.write_text("old")
    (tmp_path / "sitecustomize.py").write_text(
        "import pathlib, platforms, pytest\n"
        "platforms.open_in_excel(pytest.MonkeyPatch(), pathlib.Path(__file__).with_name('model.lp'))\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.warns(LockedFileWarning, match="model-new-1.lp"):
        solve("cs1-base", method="milp", formulation="paper", gap=0.99, workers=1, export=model)
    assert model.read_text() == "old"
    assert (tmp_path / "model-new-1.lp").stat().st_size > 1000


@needs_signals
def test_a_child_is_out_of_reach_of_the_terminal():
    child = Child("misbehaving:wait_for_ever", os.environ)
    assert os.getpgid(next(messages := child.messages())) != os.getpgrp()
    child.kill()
    assert list(messages) == []
    assert child.failure is None


def test_each_run_of_a_loop_that_ctrl_c_cuts_short_gives_a_warning(earlier):
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("default", CutShortWarning)
        results = [solve("cs2-base", on_progress=lambda _: signal.raise_signal(signal.SIGINT)) for _ in range(2)]
    assert [result.status for result in results] == ["interrupted"] * 2
    assert [one.filename for one in shown if "Ctrl-C ended the run" in str(one.message)] == [__file__] * 2
