"""Whatever is wrong with numba's cache costs only time."""

import errno
import os
import runpy
import subprocess
import sys

import numba
import pytest
from platforms import forbid_writing

from henmodel.search.kernels.anneal import compiled_anneal
from pwlfit import jit_cache
from pwlfit.fitting.least_squares import kernels
from pwlfit.jit_cache import cached_njit, is_cached


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """A function as a new process would find it, with its cache in `tmp_path`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    source = tmp_path / "source.py"

    def compile_anew(factor=2, also_from=(), blank_lines=0):
        text = "\n" * blank_lines + f"def scaled(x):\n    return {factor} * x\n"
        if not source.exists() or source.read_text() != text:
            source.write_text(text)
        return cached_njit(runpy.run_path(str(source), run_name="builtins")["scaled"], also_from)

    return compile_anew


def is_loaded(function):
    assert function(21) == 42
    return bool(function.stats.cache_hits)


@pytest.mark.parametrize("part", [0, 0.5, 0.99])
def test_a_truncated_file_is_compiled_again_and_mended(fresh, tmp_path, part):
    assert not is_loaded(fresh())
    (path,) = tmp_path.rglob("*.nbc")
    os.truncate(path, int(part * path.stat().st_size))
    assert not is_loaded(fresh())
    assert is_loaded(fresh())


def test_a_full_disk_does_not_bring_back_older_code(fresh, monkeypatch):
    assert fresh(300)(1) == 300
    replace = os.replace

    def full(source, target):
        if str(target).endswith(".nbc"):
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    monkeypatch.setattr(os, "replace", full)
    assert not is_loaded(fresh())
    assert not is_loaded(fresh())


DIES_WHILE_SAVING = """
import os, runpy, sys
from pwlfit.jit_cache import cached_njit

replace = os.replace
os.replace = lambda source, target: os._exit(9) if str(target).endswith(".nbc") else replace(source, target)
cached_njit(runpy.run_path(sys.argv[1], run_name="builtins")["scaled"])(1)
"""


def test_a_kill_just_before_the_code_is_in_place_does_not_bring_back_older_code(fresh, tmp_path):
    assert fresh(300)(1) == 300
    fresh()  # An upgrade changes the source.
    command = [sys.executable, "-c", DIES_WHILE_SAVING, str(tmp_path / "source.py")]
    assert subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": ""}).returncode == 9
    assert not is_loaded(fresh())
    assert is_loaded(fresh())


def test_old_files_do_not_pile_up(fresh, tmp_path, monkeypatch):
    monkeypatch.setattr(jit_cache, "FILES_KEPT", 2)
    for release in range(4):
        assert not is_loaded(fresh(blank_lines=release))
    assert len(list(tmp_path.rglob("*.nb*"))) == 2
    assert is_loaded(fresh(blank_lines=3))


def test_each_type_of_argument_has_its_own_code(fresh):
    for hits in (0, 2):
        scaled = fresh()
        assert (scaled(21), scaled(0.25)) == (42, 0.5)
        assert len(scaled.stats.cache_hits) == hits


def test_is_cached_follows_the_sources_and_the_cpu_and_loads_nothing(fresh, tmp_path, monkeypatch):
    called = tmp_path / "called.py"
    called.write_text("first")
    assert not is_cached(fresh(2, [called]))
    fresh(2, [called])(1)
    scaled = fresh(2, [called])
    assert is_cached(scaled) and not scaled.signatures
    assert not is_cached(fresh(300, [called]))
    called.write_text("second")
    assert not is_cached(fresh(2, [called]))
    monkeypatch.setattr(type(scaled.targetctx.codegen()), "magic_tuple", lambda _: ("another", "cpu", ""))
    assert not is_cached(scaled)
    assert not is_cached(numba.njit(scaled.py_func))


def test_an_unwritable_folder_is_tried_once_and_passed_over(fresh, tmp_path, monkeypatch):
    attempts = forbid_writing(monkeypatch, tmp_path / "__pycache__")
    assert not is_loaded(fresh())
    assert len(attempts) == 1
    assert is_loaded(fresh())


def test_the_annealer_and_the_fits_have_this_cache(fresh):
    assert type(compiled_anneal._cache) is type(kernels._interval._cache) is type(fresh()._cache)
