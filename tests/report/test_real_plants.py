"""Segments, fitted curves, contributions, zones and credits in the report."""

import csv
import io
import math
import re

import openpyxl
import pytest
from designs import Match, designed
from rich.console import Console

from henmodel.network.evaluate import evaluate
from henmodel.network.result import Result
from henmodel.options import Options
from henmodel.plant.case import Case
from henmodel.plant.problem import Problem
from henmodel.report import print_summary
from henmodel.report.diagrams.convergence import convergence_figure
from henmodel.report.diagrams.grid import draw_grid
from henmodel.report.diagrams.heat_plots import exchanger_plots, fit_plots
from henmodel.report.diagrams.scene import HOT
from henmodel.report.pages.page import report_page
from henmodel.report.paths import stream_paths
from henmodel.report.tables.spreadsheets import exchangers_csv, exchangers_xlsx

SEGMENTS = [{"t_out": 100, "duty": 120, "h": 0.1}, {"t_out": 100, "duty": 900, "h": 4}, {"t_out": 60, "duty": 80}]
VAPOUR = {"name": "Vapour", "t_in": 160, "h": 0.5, "segments": SEGMENTS}
FEED = {"name": "Feed", "t_in": 20, "t_out": 104, "flow_capacity": 10, "h": 1, "approach_contribution": 3}
WATER = {"name": "Water", "t_in": 15, "t_out": 25, "h": 2, "price": 10}
LAW = {"fixed": 1000, "area": 0, "exponent": 1}


def solved(matches, more=None, **case):
    case = Case(**{"stages": 1, "min_approach": 10, "exchanger_cost": LAW} | case)
    network = evaluate(Problem(case), designed(tuple(matches)))
    return Result(**dict(network), status="converged", case=case, options=Options(), **more or {})


def page(result):
    return " ".join(re.sub(r"<[^>]*>", " ", report_page(result)).replace("&#39;", "'").split())


def summary(result):
    console = Console(file=io.StringIO(), width=120)
    print_summary(result, console)
    return " ".join(console.file.getvalue().split())


def lmtd(first, second):
    return (first - second) / math.log(first / second)


@pytest.fixture(scope="module")
def condenser():
    """The feed is at 92 °C where the vapour starts to condense at 100 °C; the ends are 80 and 56 K apart."""
    return solved([Match(0, 0, 1, 840), Match(0, 1, 2, 260)], hot=[VAPOUR], cold=[FEED], cold_utility=[WATER])


def test_the_lists_give_the_closest_approach_and_means_that_fit_the_area(condenser):
    row = next(csv.DictReader(io.StringIO(exchangers_csv(condenser).decode("utf-8-sig"))))
    conductances = 720 / lmtd(80, 8), 120 / lmtd(8, 56)
    areas = 1.25 * conductances[0], 11 * conductances[1]
    expected = {"closest_approach_K": 8, "allowed_approach_K": 8, "hot_end_approach_K": 56, "hot_share": 1}
    expected |= {"area_m2": sum(areas), "lmtd_K": 840 / sum(conductances), "cold_flow_kW_per_K": 10}
    expected |= {"u_kW_per_m2K": sum(conductances) / sum(areas)}
    assert {key: float(row[key]) for key in expected} == pytest.approx(expected)
    assert row["hot_flow_kW_per_K"] == ""
    _, first, second, *_ = openpyxl.load_workbook(io.BytesIO(exchangers_xlsx(condenser)))["Sections"].values
    assert first[4:] == pytest.approx((720, 100, 100, 20, 92, 8, lmtd(80, 8), 0.8, areas[0]))
    assert second[4:] == pytest.approx((120, 160, 100, 92, 104, 8, lmtd(8, 56), 1 / 11, areas[1]))
    assert "1 Vapour Feed 1 840 8.0 " in summary(condenser)


def test_the_plot_marks_the_closest_approach_at_the_kink(condenser):
    plot, _ = exchanger_plots(condenser.case, condenser)
    assert plot.labels[-1].text == "Closest: 8.0 K, inside (8.0 K allowed)"
    start, kink, end = next(line.points for line in plot.lines if line.colour == HOT)
    assert (kink[0] - start[0]) / (end[0] - start[0]) == pytest.approx(720 / 840)
    assert plot.circles[0][:2] == pytest.approx(kink)


def test_the_page_lists_segments_and_contributions(condenser):
    text = page(condenser)
    assert "Vapour hot 160 60 varies varies 5 Feed cold 20 104 10 1 3" in text
    assert "Vapour 1 160 100 120 2 0.1 5 2 100 100 900 condenses 4 5 3 100 60 80 2 0.5 5" in text
    assert "minimum approach" not in text


def test_branches_of_a_condensing_stream_and_its_bypass():
    matches = [Match(0, 0, 1, 60, hot_share=0.6), Match(0, 1, 1, 90, hot_share=0.3), Match(0, 0, 2, 950)]
    result = solved(matches, hot=[VAPOUR], cold_utility=[WATER, WATER | {"name": "Air"}])
    (path,) = stream_paths(result.case, result)
    assert (path.flow, path.lanes) == ("varies", 3)
    # 100 kW into the stream's own curve is 110 °C; 300 kW, and the 150 kW of the mixture, are condensing.
    red = [label.text for label in draw_grid(result.case, result).labels if label.colour == HOT]
    assert sorted(red) == ["100.0", "100.0", "110.0", "160.0", "60.0", "Vapour"]


def test_a_soft_target_within_a_level_segment_shows_its_duty():
    result = solved([Match(0, 0, 2, 500)], hot=[VAPOUR | {"t_out": [100, 130]}], cold_utility=[WATER])
    assert "Vapour duty, kW: 500 (allowed 60 to 1,020)" in summary(result)
    assert "Cooling 500 500 0" in page(result)


@pytest.mark.parametrize(("recorded", "words"), [(2, "largest error is 2 K"), (0.5, "changed since the fit")])
def test_a_fitted_stream_shows_its_error(recorded, words):
    curve = {"heat": [0, 60, 120, 1020, 1100], "temperature": [160, 128, 100, 100, 60]}
    fit = {"source": "a <table>", "tolerance": 2.5, "max_error": recorded, **curve}
    result = solved([Match(0, 0, 2, 1100)], hot=[VAPOUR | {"fit": fit}], cold_utility=[WATER])
    (plot,) = fit_plots(result.case)
    below, above, error = (line.points for line in plot.error.lines[-3:])
    heights = [5 * (y - below[0][1]) / (above[0][1] - below[0][1]) - 2.5 for _, y in error]
    assert heights == pytest.approx([0, 2, 0, 0, 0])
    assert words in plot.caption and "3 segments fitted to a &lt;table&gt;" in report_page(result)


def boiler(price, bound=None):
    """800 kW raise steam and 400 kW go to water, for 6,000 before the credit. Water alone costs 13,000."""
    plant = {
        "hot": [{"name": "Gas", "t_in": 320, "t_out": 80, "flow_capacity": 5, "h": 1}],
        "cold_utility": [
            {"name": "Boiler", "t_in": 150, "t_out": 150, "h": 1, "price": price, "max_duty": 900, "emissions": -0.5},
            WATER,
        ],
    }
    alone = solved([Match(0, 1, 3, 1200)], **plant)
    more = {"lower_bound": bound, "utilities_only": alone, "alternatives": (alone,)}
    return solved([Match(0, 0, 2, 800), Match(0, 1, 3, 400)], more, **plant)


def test_a_network_that_earns_money():
    result = boiler(-17.5, bound=-9000)
    text = page(result)
    assert "Exact cost -8,000 per year, with 2 exchangers, after credits of 14,000" in text
    assert "Saving 21,000 per year; utilities alone cost 13,000 with no credit" in text
    assert "Proven gap 12.50 % of the exact cost's size, or 1,000" in text
    assert "Cooling with Water 4,000 20.00 % Credit for Boiler -14,000 70.00 %" in text
    assert "Alternative 1 13,000 21,000 1" in text
    assert "Boiler 800 900 150.0 150.0 -400 -14,000" in text
    assert "Boiler 800 800 Water 400 400 Their cost per year -10,000 -10,000" in text
    assert "gap 12.50 % of the exact cost's size" in summary(result) and "Emissions -400 t" in summary(result)
    low, high = convergence_figure(result).axes[0].get_ylim()
    assert low < -9000 < -8000 < high


def test_a_network_that_breaks_even():
    text = page(boiler(-7.5, bound=-120))
    assert "Proven gap 6.00 % of the equipment's cost, or 120" in text
    assert "Credit for Boiler -6,000 50.00 % Total 0" in text


def test_a_network_without_exchangers():
    spare = {"name": "Spare", "t_in": 90, "t_out": [40, 90], "flow_capacity": 1, "h": 1}
    result = solved([], {"lower_bound": -50}, hot=[spare], cold_utility=[WATER | {"price": -1}])
    text = page(result)
    assert "has no exchanger" in text and "Not used: Spare, Water" in text
    assert "Proven gap 50 per year" in text
    assert "Unused Spare" in summary(result)
    assert exchangers_csv(result).count(b"\n") == 1


def test_zones_beside_their_own_targets():
    hot = {"name": "Slag", "t_in": 300, "t_out": 200, "flow_capacity": 10, "h": 1, "zone": "=Smelter"}
    result = solved([Match(0, 0, 1, 840), Match(0, 1, 2, 160)], hot=[hot], cold=[FEED], cold_utility=[WATER])
    text = page(result)
    assert "=Smelter 0 0 160 1,000 0 840 none (no zone) 0 840 0 0 840 0 none" in text
    sheet = openpyxl.load_workbook(io.BytesIO(exchangers_xlsx(result)))["Exchangers"]
    zone = sheet[2][[cell.value for cell in sheet[1]].index("hot_zone")]
    assert (zone.value, zone.data_type) == ("=Smelter", "s")
