"""Files that are open in Excel, folders that cannot be written, and `~`."""

import csv
import errno
import sys
from pathlib import Path

import pytest
from platforms import forbid_writing, open_in_excel

import pwlfit
from henmodel import InputError, load_case, load_result, write_report
from henmodel.cli import main as henmodel_cli
from henmodel.files import write_together
from henmodel.paper.runs import bundled_results
from henmodel.solving import run as solving
from henmodel.study import read_plan, running
from henmodel.study.isolation import Reply
from pwlfit import cli as pwlfit_cli
from pwlfit.atomic import LockedFileWarning, expand_home


def recorded(name):
    return load_result(bundled_results() / f"{name}-best.json")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command in an empty folder, with a home of its own. `solve` gives a recorded result at once."""
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.setattr(solving, "solve", lambda case, **_: recorded(case.name))
    monkeypatch.setattr(henmodel_cli.logging, "basicConfig", lambda **_: None)
    monkeypatch.setattr(henmodel_cli.threading, "enumerate", list)
    monkeypatch.setattr(henmodel_cli.gc, "freeze", lambda: None)
    Path("data.csv").write_text("".join(f"{x},{x * x}\n" for x in range(9)))

    def command(line, code=0):
        monkeypatch.setattr(sys, "argv", line.split())
        with pytest.raises(SystemExit) as ended:
            (pwlfit_cli if line.startswith("pwlfit") else henmodel_cli).main()
        output = capsys.readouterr()
        assert ended.value.code == code, output.err
        return output

    return command


@pytest.mark.parametrize("name", ["exchangers.xlsx", "grid.png", "result.json"])
def test_a_solve_leaves_the_earlier_folder_whole_and_writes_a_whole_new_one(run, tmp_path, monkeypatch, name):
    out = tmp_path / "out"
    run("henmodel solve cs1-base --out out")
    before = contents(out)
    open_in_excel(monkeypatch, out / name)
    said = run("henmodel solve cs1-var --out out", code=2)
    assert contents(out) == before
    assert contents(out / "new-1").keys() == before.keys()
    assert load_result(out / "new-1") == recorded("cs1-var")
    assert f"{Path('out', name)}: cannot be replaced" in said.err
    assert f"Result: {Path('out/new-1/result.json')}" in said.out
    assert f"Report: {Path('out/new-1/report.html')}" in said.out


def test_write_report_warns_and_returns_the_new_page(tmp_path, monkeypatch):
    (tmp_path / "exchangers.csv").write_text("old")
    open_in_excel(monkeypatch, tmp_path / "exchangers.csv")
    with pytest.warns(LockedFileWarning, match="exchangers.csv"):
        page = write_report(recorded("cs1-base"), tmp_path)
    assert page == tmp_path / "new-1" / "report.html"
    assert page.exists()
    assert contents(tmp_path) == {"exchangers.csv": b"old"}


@pytest.mark.parametrize(
    ("line", "locked", "instead"),
    [
        ("henmodel template t.xlsx --overwrite", "t.xlsx", "t-new-1.xlsx"),
        ("henmodel targets cs1-base --out . --overwrite", "targets.json", "new-1/curves.png"),
        ("pwlfit fit data.csv --size 2 --out f.h5", "f.h5", "f-new-1.h5"),
        ("pwlfit tradeoff data.csv --max-size 2 --model lines", "tradeoff.csv", "new-1/tradeoff.png"),
    ],
)
def test_other_commands_finish_and_name_the_locked_file(run, tmp_path, monkeypatch, line, locked, instead):
    Path(locked).write_text("old")
    before = contents(tmp_path)
    open_in_excel(monkeypatch, tmp_path / locked)
    assert f"{locked}: cannot be replaced" in run(line, code=2).err
    assert Path(instead).stat().st_size > 1000
    assert {name: content for name, content in contents(tmp_path).items() if name != instead} == before


def test_a_study_runs_to_its_end_while_its_table_is_open(run, tmp_path, monkeypatch):
    answer = Reply(result=recorded("cs1-base").model_dump_json())
    monkeypatch.setattr(running, "solve_locally", lambda runs, _: ((one, answer) for one in runs))
    run("henmodel study cs1-base --set seed=0 --out .")
    before = Path("study.csv").read_bytes()
    open_in_excel(monkeypatch, tmp_path / "study.csv")
    assert "study.csv: cannot be replaced" in run("henmodel study cs1-base --set seed=0,1,2,3 --out .", code=2).err
    assert Path("study.csv").read_bytes() == before
    assert [path.name for path in tmp_path.glob("study-*")] == ["study-new-1.csv"]
    rows = csv.DictReader(Path("study-new-1.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [row["seed"] for row in rows] == ["0", "1", "2", "3"]
    assert Path("by-seed.png").exists()


def test_a_full_disk_leaves_the_earlier_files(tmp_path, monkeypatch):
    write_together(tmp_path, {"a": "old", "b": "old"})
    write = Path.write_bytes

    def write_little(path, content):
        if len(content) > 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", write_little)
    with pytest.raises(InputError, match="b: cannot be written: No space"):
        write_together(tmp_path, {"a": "new", "b": "larger"})
    assert contents(tmp_path) == {"a": b"old", "b": b"old"}


@pytest.mark.parametrize("line", ["solve cs1-base", "study cs1-base", "paper --resolve"])
def test_an_unwritable_folder_is_refused_at_once(run, tmp_path, monkeypatch, line):
    (tmp_path / "out").mkdir()
    attempts = forbid_writing(monkeypatch, tmp_path / "out")
    assert "cannot be written" in run(f"henmodel {line} --out {tmp_path / 'out'}", code=2).err
    assert len(attempts) == 1


def test_a_tilde_is_the_home_folder(run, tmp_path):
    run("henmodel template ~/t.csv")
    run("henmodel import ~/t.csv --out=~/t.toml")
    run("henmodel targets ~/t.toml --out ~/targets")
    run("henmodel solve cs1-base --out ~/solved")
    run("henmodel check cs1-base ~/solved")
    run("pwlfit fit data.csv --size 2 --out ~/f.h5")
    run("pwlfit show ~/f.h5 --plot ~/f.svg")
    write_report(recorded("cs1-base"), "~/report")
    recorded("cs1-base").save("~/r.json")
    pwlfit.save("~/g.h5", pwlfit.load("~/f.h5"))
    pwlfit.Store(cache="~/fits").cached("fit", 1, lambda: pwlfit.load_bundle("~/g.h5"))
    (tmp_path / "home" / "plan.toml").write_text("seed = 1")
    assert read_plan("~/plan.toml") == [{"seed": 1}]
    assert load_case("~/t.toml").hot
    made = {"t.csv", "t.toml", "targets", "solved", "f.h5", "f.svg", "report", "r.json", "g.h5", "fits", "plan.toml"}
    assert made <= {path.name for path in (tmp_path / "home").iterdir()}
    assert not Path("~").exists()
    assert expand_home("~$streams.xlsx") == Path("~$streams.xlsx")


def test_import_resolves_the_curves_of_a_case_file(run):
    Path("oil.csv").write_text("T (C),Heat (kW)\n200,0\n150,100\n100,600\n")
    Path("case.toml").write_text(
        "min_approach = 10\nexchanger_cost = { fixed = 1, area = 1, exponent = 1 }\n"
        'hot = [{ name = "Oil", h = 1, curve = { file = "oil.csv" } }]\n'
        'cold_utility = [{ name = "Water", t_in = 10, t_out = 20, h = 1, price = 1 }]\n'
    )
    assert "--out" in run("henmodel import case.toml", code=2).err
    assert "Oil: 2 segments" in run("henmodel import case.toml --out resolved.toml").out
    original = load_case("case.toml")
    Path("oil.csv").unlink()
    assert load_case("resolved.toml") == original
    assert [(part.t_out, part.duty) for part in original.hot[0].segments] == [(150, 100), (100, 500)]
