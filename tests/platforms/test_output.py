"""Real commands under other code pages, in pipelines, and pasted back into a shell."""

import subprocess
import sys
from pathlib import Path, PureWindowsPath

import pytest
from platforms import run_module

from henmodel.errors import quoted

COLD_PLANT = """
min_approach = 5
exchanger_cost = { fixed = 100, area = 10, exponent = 1 }
hot = [{ name = "CO₂ 冷", t_in = 10, t_out = -40, flow_capacity = 10, h = 1 }]
cold_utility = [{ name = "Kälte", t_in = -60, t_out = -55, h = 1, price = 2 }]
"""


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """The folder of a solve whose reader went away before the first line."""
    folder = tmp_path_factory.mktemp("cold")
    (folder / "cold.toml").write_text(COLD_PLANT, encoding="utf-8")
    command = [sys.executable, "-m", "henmodel", "solve", "cold.toml", "--out", ".", "--budget", "0.01"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        process.stdout.close()
    assert process.returncode == 0
    return folder


def test_a_closed_pipe_does_not_cost_the_report(solved):
    assert "−40.0" in (solved / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("encoding", "names"), [("cp1252", ["CO2 \\u51b7", "Kälte"]), ("cp932", ["CO2 冷", "Kalte"]), ("utf-8", ["CO₂ 冷"])]
)
def test_a_minus_and_names_survive_the_code_page(solved, encoding, names):
    said = run_module("henmodel", "report", solved, encoding=encoding).stdout
    assert any(minus in said for minus in ("-60.0", "−60.0", "－60.0"))
    assert "?" not in said
    assert all(name in said for name in names)


def test_pwlfit_spells_out_greek_headings(tmp_path):
    (tmp_path / "data.csv").write_text("ΔT (K),η\n" + "".join(f"{x},{x * x}\n" for x in range(9)), encoding="utf-8")
    done = run_module("pwlfit", "fit", tmp_path / "data.csv", "--size", 2, encoding="cp1252")
    assert done.returncode == 0
    assert "eta as a function of DeltaT (K)" in done.stdout


@pytest.mark.parametrize("name", ["plain.toml", "my plant.toml", "Bob's (2) & co;.toml", "a,b.toml", "k$HOME.toml"])
def test_the_shell_of_this_system_reads_a_suggested_argument_back(tmp_path, name):
    code = "import sys; print(sys.argv[1:])"
    line = f'"{sys.executable}" -c "{code}" {quoted(Path(name))}'
    assert subprocess.run(line, shell=True, capture_output=True, text=True).stdout.strip() == repr([name])


def test_suggestions_for_windows_have_no_single_quotes_or_backslashes(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert quoted(PureWindowsPath(r"results\plant.toml")) == "results/plant.toml"
    assert quoted(PureWindowsPath(r"C:\My plants\a$.toml")) == '"C:/My plants/a$.toml"'
    assert quoted(PureWindowsPath("-old.toml")) == "./-old.toml"
