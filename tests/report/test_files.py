import csv
import math
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import openpyxl
import pytest
from designs import Match, designed

from henmodel.analysis.targets import pinch_targets
from henmodel.cli.report import report
from henmodel.errors import HenmodelError, InputError
from henmodel.network.evaluate import evaluate
from henmodel.network.result import Result
from henmodel.options import Options
from henmodel.plant.case import Case
from henmodel.plant.problem import Problem
from henmodel.report import write_report
from henmodel.report.diagrams.convergence import milp_trace
from henmodel.report.diagrams.curves import curves_figure, write_curves
from henmodel.report.tables.facts import cost_items

AWKWARD = ("<b>H</b>", "=A1", '$x_1^{$ & "', "Kühler 冷", "#N/A")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.links, self.pieces = [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.pieces.append(data.strip())

    def after(self, piece, count):
        pieces = [one for one in self.pieces if one]
        return pieces[pieces.index(piece) + 1 :][:count]


@pytest.fixture(scope="module")
def written(make_result, tmp_path_factory):
    folder, result = tmp_path_factory.mktemp("report"), make_result(AWKWARD)
    write_report(result, folder, pdf=True)
    return result, folder


def test_the_page_needs_no_other_file(written):
    links = Page(written[1] / "report.html").links
    assert len(links) > 2 and all(link.startswith(("#", "data:")) for link in links)


def test_the_page_holds_figures_worked_by_hand(written):
    result, folder = written
    page = Page(folder / "report.html")
    assert page.after("Proven gap", 1) == ["10.00 %"]
    assert page.after("Saving", 1) == [f"{100 - 100 * result.tac / result.utilities_only.tac:.2f} %"]
    assert page.after("Pumping of #N/A", 1) == ["210"]
    # The hot stream can serve both cold ones in full, so the target is 1400 − 800 kW of cooling and no heating.
    assert page.after("Recovered", 3) == ["700", "800", "−100"]
    assert page.after("outlet, °C", 3) == ["11 to 40", "20", "no"]


def test_cost_items_add_up(written):
    result = written[0]
    items = dict(cost_items(result.case, result))
    assert items["Exchangers, fixed cost of 5"] == 500
    assert sum(items.values()) == pytest.approx(result.tac)


def test_names_stay_text(written):
    folder = written[1]
    assert set(AWKWARD) <= set(Page(folder / "report.html").pieces)
    assert "<b>H" not in (folder / "report.html").read_text(encoding="utf-8")
    assert set(AWKWARD[:3]) <= set(ElementTree.parse(folder / "grid.svg").getroot().itertext())
    sheet = openpyxl.load_workbook(folder / "exchangers.xlsx")["Exchangers"]
    cells = [cell for row in sheet.iter_rows(min_row=2, min_col=2, max_col=3) for cell in row]
    assert {(cell.value, cell.data_type) for cell in cells} == {(name, "s") for name in AWKWARD}


def test_both_lists_hold_the_exchangers(written):
    folder = written[1]
    with (folder / "exchangers.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert (rows[0]["hot"], rows[0]["cold"], rows[0]["hot_flow_kW_per_K"]) == ("Kühler 冷", "'=A1", "")
    lmtd = (100 - 40) / math.log(100 / 40)
    expected = {"duty_kW": 300, "hot_flow_kW_per_K": 2.5, "hot_end_approach_K": 100, "cold_end_approach_K": 40}
    expected |= {"lmtd_K": lmtd, "area_m2": 600 / lmtd, "cost_per_year": 100 + 6000 / lmtd}
    book = openpyxl.load_workbook(folder / "exchangers.xlsx")
    headings, *cells = book["Exchangers"].values
    for row in (rows[2], dict(zip(headings, cells[2], strict=True))):
        assert {key: float(row[key]) for key in expected} == pytest.approx(expected)
    assert book["Alternative 1"].max_row == 4


def test_a_plant_with_only_a_hot_stream(tmp_path):
    case = Case(
        min_approach=5,
        exchanger_cost={"fixed": 0, "area": 1, "exponent": 1},
        hot=[{"name": "H", "t_in": -10, "t_out": -20, "flow_capacity": 0.001, "h": 1}],
        cold_utility=[{"name": "R", "t_in": -40, "t_out": -40, "h": 1, "price": 0}],
    )
    network = evaluate(Problem(case), designed((Match(0, 0, 2, 0.01),)))
    result = Result(**dict(network), status="interrupted", case=case, options=Options())
    page = Page(write_report(result, tmp_path))
    assert page.after("Proven gap", 1) == ["not known"]
    assert "threshold problem" in " ".join(page.pieces)


def test_the_command_redraws_the_same_page_from_the_file_alone(written, tmp_path):
    result, folder = written
    result.save(tmp_path / "result.json")
    (tmp_path / "grid.pdf").write_text("of an earlier network")
    report(tmp_path)
    for name in ("report.html", "grid.svg", "grid.png", "grid.pdf", "exchangers.csv"):
        assert (tmp_path / name).read_bytes() == (folder / name).read_bytes()


def test_the_command_refuses_a_false_result(make_result, tmp_path):
    result = make_result()
    cheaper = result.alternatives[0].model_copy(update={"tac": 1.0})
    result.model_copy(update={"alternatives": (cheaper,)}).save(tmp_path / "result.json")
    with pytest.raises(HenmodelError, match="alternative 1 fails the exact check: the exact cost is"):
        report(tmp_path / "result.json")
    assert not (tmp_path / "report.html").exists()


def test_the_command_leaves_another_results_report_alone(make_result, tmp_path):
    make_result().save(tmp_path / "result.json")
    make_result(AWKWARD).save(tmp_path / "other.json")
    with pytest.raises(InputError, match="holds a different result"):
        report(tmp_path / "other.json")


def test_curves_show_the_targets(make_result, tmp_path):
    targets = pinch_targets(make_result().case)
    hot, cold = curves_figure(targets).axes[0].lines
    assert hot.get_xydata().tolist() == [[0, 60], [1400, 200]]
    assert cold.get_xydata()[[0, -1]].tolist() == [[600, 40], [1400, 150]]
    png, _ = write_curves(targets, tmp_path, "$x^{$")
    assert png.read_bytes().startswith(b"\x89PNG")


def test_a_trace_carries_values_forward_and_ends_at_the_final_ones(make_result):
    trace = milp_trace(make_result().milp)
    assert (trace.seconds, trace.upper[1:], trace.lower) == ([0.2, 0.5, 1], [5000, 4321], [3000, 3000, 4000])


def test_the_summary_does_not_import_matplotlib():
    code = "import sys, henmodel.report; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
