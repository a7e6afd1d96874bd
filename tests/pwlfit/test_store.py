import io
import multiprocessing
import os
import subprocess
import sys

import h5py
import numpy as np
import pytest

from pwlfit import J1, ArtifactError, Lines, Planes, Store, artifacts, load, load_bundle, save


def bundle():
    x = np.linspace(0, 2, 9)
    return {
        "H1/C2 Kühler": Lines([0, 1, 2], [0, 1, 4]).measured(x, x**2, weights=1 + x),
        "": Planes([[0, 1, 2], [1, 0, -1]], [(0, 1), (2, 3)], "concave"),
        "grid": J1([0, 1], [0, 1, 3], [[0, 1, 2], [5, 3, 1 / 3]], parity=1),
    }


def never():
    raise AssertionError("the fits should have come from a file")


def test_a_bundle_comes_back_exactly(tmp_path):
    save(tmp_path / "a.h5", bundle())
    loaded = load_bundle(tmp_path / "a.h5")
    assert list(loaded) == list(bundle())
    for name, fit in bundle().items():
        points = np.random.default_rng(0).uniform(*fit.box.T, (50, len(fit.box))).T
        np.testing.assert_array_equal(loaded[name](*points), fit(*points))
        np.testing.assert_array_equal(loaded[name].box, fit.box)
        assert loaded[name].errors == fit.errors
    np.testing.assert_array_equal(loaded["H1/C2 Kühler"].samples.weights, 1 + np.linspace(0, 2, 9))


def test_plain_h5py_can_read_a_file_and_saving_is_repeatable(tmp_path):
    for name in "ab":
        save(tmp_path / name, Lines([0, 1], [2, 3]))
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    with h5py.File(tmp_path / "a") as file:
        assert file.attrs["format_version"] == 1
        assert file["fits/0/values"][()].tolist() == [2, 3]


def test_a_bundle_needs_a_name(tmp_path):
    save(tmp_path / "a.h5", bundle())
    assert load(tmp_path / "a.h5", "grid").parity == 1
    with pytest.raises(ArtifactError, match=r"holds 3 fits.*grid"):
        load(tmp_path / "a.h5")


def test_a_newer_format_is_named(tmp_path):
    save(tmp_path / "a.h5", bundle())
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(ArtifactError, match="format version 99, newer"):
        load_bundle(tmp_path / "a.h5")


def test_other_files_are_refused(tmp_path):
    foreign = io.BytesIO()
    h5py.File(foreign, "w").close()
    for content in (b"", b"x,y\n1,2\n", foreign.getvalue()):
        (tmp_path / "a.h5").write_bytes(content)
        with pytest.raises(ArtifactError, match="not a pwlfit artifact"):
            load(tmp_path / "a.h5")


def test_the_store_makes_once_for_each_key(tmp_path):
    store = Store(cache=tmp_path)
    store.cached("case", {"a": np.float64(1.5), "b": np.arange(2)}, bundle)
    assert len(store.cached("case", {"b": [0, 1], "a": 1.5}, never)) == 3
    assert store.cached("case", {"b": [0, 1], "a": 1.6}, dict) == {}


def test_read_only_folders_come_first_and_the_environment_names_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PWLFIT_CACHE", str(tmp_path / "user"))
    Store(cache=tmp_path / "shipped").cached("case", 1, bundle)
    store = Store([tmp_path / "shipped"])
    store.cached("case", 1, never)
    store.cached("case", 2, bundle)
    assert [len(list((tmp_path / folder).iterdir())) for folder in ("shipped", "user")] == [1, 1]


@pytest.mark.parametrize("damage", ["truncated", "one bit of a value", "emptied", "stale"])
def test_an_unusable_file_is_refitted_with_a_warning(tmp_path, caplog, monkeypatch, damage):
    store = Store(cache=tmp_path)
    with monkeypatch.context() as patch:
        if damage == "stale":
            patch.setattr(artifacts, "FITTER_VERSION", 0)
        store.cached("case", 1, bundle)
    (path,) = tmp_path.iterdir()
    content, third = path.read_bytes(), np.float64(1 / 3)
    flipped = content.replace(third.tobytes(), np.nextafter(third, 1).tobytes())
    path.write_bytes({"truncated": content[:-300], "one bit of a value": flipped, "emptied": b""}.get(damage, content))
    assert store.cached("case", 1, bundle)["grid"].values[1, 2] == third
    assert ("stale" if damage == "stale" else "damaged") in caplog.text
    store.cached("case", 1, never)


def test_an_unwritable_cache_only_warns(tmp_path, caplog):
    (tmp_path / "file").touch()
    assert len(Store(cache=tmp_path / "file" / "cache").cached("case", 1, bundle)) == 3
    assert "PWLFIT_CACHE" in caplog.text


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_parallel_writers_never_show_a_broken_file(tmp_path):
    def write_and_read():
        for _ in range(15):
            save(tmp_path / "a.h5", bundle())
            assert len(load_bundle(tmp_path / "a.h5")) == 3

    workers = [multiprocessing.get_context("fork").Process(target=write_and_read) for _ in range(3)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    assert [worker.exitcode for worker in workers] == [0, 0, 0]
    assert [path.name for path in tmp_path.iterdir()] == ["a.h5"]


def test_loading_and_encoding_leave_numba_alone(tmp_path):
    save(tmp_path / "a.h5", Lines([0, 1, 2], [0, 3, 1]))
    script = (
        "import sys, pwlfit; assert 'numpy' not in sys.modules;"
        "fit = pwlfit.load(sys.argv[1]); fit(1); pwlfit.Store(); assert 'cvxpy' not in sys.modules;"
        "pwlfit.encode(fit, 1, 3); assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "a.h5"], check=True)
