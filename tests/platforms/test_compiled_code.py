"""Whatever is wrong with numba's cache costs only time."""

import errno
import os
import runpy

import numba
import pytest
from platforms import forbid_writing

from henmodel.search.kernels.anneal import compiled_anneal
from pwlfit.fitting.least_squares import kernels
from pwlfit.jit_cache import cached_njit


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """A function as a new process would find it, with its cache in `tmp_path`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    source = tmp_path / "source.py"

    def compile_anew(factor=2):
        text = f"def scaled(x):\n    return {factor} * x\n"
        if not source.exists() or source.read_text() != text:
            source.write_text(text)
        return cached_njit(runpy.run_path(str(source), run_name="builtins")["scaled"])

    return compile_anew


def is_loaded(function):
    assert function(21) == 42
    return bool(function.stats.cache_hits)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("part", [0, 0.5, 0.99])
def test_a_truncated_file_is_compiled_again_and_mended(fresh, tmp_path, suffix, part):
    assert not is_loaded(fresh())
    (path,) = tmp_path.rglob(f"*.{suffix}")
    os.truncate(path, int(part * path.stat().st_size))
    assert not is_loaded(fresh())
    assert is_loaded(fresh())


def test_a_full_disk_leaves_no_index_that_points_to_older_code(fresh, monkeypatch):
    assert fresh(300)(1) == 300
    replace = os.replace

    def full(source, target):
        if str(target).endswith(".nbc"):
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    monkeypatch.setattr(os, "replace", full)
    assert not is_loaded(fresh())
    assert not is_loaded(fresh())


def test_an_unwritable_folder_is_tried_once_and_passed_over(fresh, tmp_path, monkeypatch):
    attempts = forbid_writing(monkeypatch, tmp_path / "__pycache__")
    assert not is_loaded(fresh())
    assert len(attempts) == 1
    assert is_loaded(fresh())


def test_the_annealer_and_the_fits_have_this_cache(fresh):
    assert type(compiled_anneal()._cache) is type(kernels._interval._cache) is type(fresh()._cache)
