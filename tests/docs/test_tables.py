"""The manual's measured tables are those that scripts/write_tables.py makes from the recorded data."""

from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return import_module


def test_the_pages_show_the_recorded_figures(script):
    assert not list(script("write_tables").outdated_pages()), "run python scripts/write_tables.py"


def test_an_edited_figure_is_put_right_and_the_text_is_kept(script, tmp_path):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    (tmp_path / "README.md").write_text(readme.replace("| 11,792 |", "| 1 |"), encoding="utf-8")
    assert script("write_tables").outdated_pages(tmp_path) == {tmp_path / "README.md": readme}


@pytest.mark.parametrize(
    ("text", "message"),
    [("<!--table:nothing-->\n<!--end-->", "no table named nothing"), ("<!--table:paper-->\nText.", "needs one")],
)
def test_a_wrong_mark_is_named(script, tmp_path, text, message):
    (tmp_path / "README.md").write_text(text)
    with pytest.raises(SystemExit, match=message):
        script("write_tables").outdated_pages(tmp_path)


def test_every_recorded_run_belongs_to_a_suite(script):
    data, suites = script("benchmark_data"), script("benchmark_suites").SUITES
    for path in data.DATA.glob("*.csv"):
        assert {row["case"] for row in data.read_rows(path)} <= {entry.label for entry in suites[path.stem].entries}


def test_measuring_a_case_again_replaces_its_runs_and_no_others(script, tmp_path, monkeypatch):
    def record(case, *costs):
        rest = {"reached_seconds": None, "gap_percent": 2.5, "wall_seconds": 4, "megabytes": 400}
        runs = [{"case": case, "seed": seed, "cost": cost, **rest} for seed, cost in enumerate(costs)]
        script("benchmark_data").record_runs(tmp_path / "paper.csv", runs)

    record("cs1-base", 9000, 9500, 9900)
    record("cs1-var", 2000.4, 1000)
    record("cs1-base", 3000)
    monkeypatch.setattr(script("tables"), "DATA", tmp_path)
    assert script("tables").suite_table("paper").splitlines()[2:] == [
        "| cs1-base | 3,000 | none | 2.50 | 4 | 400 |",
        "| cs1-var | 1,000 to 2,000 | none | 2.50 | 4 | 400 |",
    ]
