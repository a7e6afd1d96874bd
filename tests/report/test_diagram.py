"""Large networks on several sheets."""

import re
from collections import Counter

import numpy as np
import pytest
from designs import Match, designed

from henmodel.network.evaluate import evaluate
from henmodel.network.result import Result
from henmodel.options import Options
from henmodel.plant.case import Case
from henmodel.plant.problem import Problem
from henmodel.report import write_report
from henmodel.report.diagrams.diagram import SHEET_HEIGHT, SHEET_WIDTH, cut_to_fit, draw_diagram
from henmodel.report.diagrams.grid import draw_grid


def plant(size, pairs, cooler_stage=lambda hot: 4):
    """Each (hot, cold, stage) passes 10 kW, and every stream also has a heater or a cooler."""
    matches = [Match(*pair, 10) for pair in pairs]
    matches += [Match(size, one, 0, 10) for one in range(size)]
    matches += [Match(one, size, cooler_stage(one), 10) for one in range(size)]

    def streams(side, t_in, t_out):
        duties = Counter(match[side] for match in matches)
        return [
            {"name": f"{'HC'[side]}{one}", "t_in": t_in, "t_out": t_out, "flow_capacity": duties[one] / 5, "h": 1}
            for one in range(size)
        ]

    case = Case(
        stages=3,
        min_approach=5,
        exchanger_cost={"fixed": 1, "area": 1, "exponent": 1},
        hot=streams(0, 200, 150),
        cold=streams(1, 50, 100),
        hot_utility=[{"name": "Steam", "t_in": 250, "t_out": 250, "h": 1, "price": 1}],
        cold_utility=[{"name": "Water", "t_in": 10, "t_out": 20, "h": 1, "price": 1}],
    )
    return case, evaluate(Problem(case), designed(tuple(matches)))


def numbers(scene):
    return Counter(int(re.match(r"No\. (\d+)", one.tooltip)[1]) for one in scene.circles if one.tooltip)


def words(scene):
    return [label.text for label in scene.labels]


def test_a_small_network_stays_whole():
    case, network = plant(10, [(one, one, 1) for one in range(10)])
    assert draw_diagram(case, network).as_one("title") == draw_grid(case, network, "title")


def test_streams_that_share_only_a_utility_are_drawn_apart():
    diagram = draw_diagram(*plant(12, [(0, 5, 3), (1, 2, 1), (3, 2, 2)], cooler_stage=lambda hot: 1 + hot % 4))
    first, second, hot, cold = diagram.sheets
    assert (first.streams, first.title) == (("H1", "H3", "C2"), "Part 1: 3 streams, 5 exchangers")
    assert second.streams == ("H0", "C5")
    assert "Stage 3" in words(second.scene) and "Stage 2" not in words(second.scene)
    assert hot.streams == tuple(f"H{one}" for one in (2, *range(4, 12))) and len(cold.streams) == 10
    # Coolers of four different stages stand in one column.
    assert len({circle.x for circle in hot.scene.circles}) == 1


def test_stages_that_share_no_stream_share_a_band():
    sheet = draw_diagram(*plant(12, [(0, 0, 1), (1, 1, 2), (1, 0, 3)])).sheets[0]
    assert [word for word in words(sheet.scene) if word.startswith("Stage")] == ["Stages 1–2", "Stage 3"]


def test_a_long_chain_is_cut_at_single_exchangers_that_name_the_other_sheet():
    case, network = plant(30, [(one, one, 1) for one in range(30)] + [(one, one + 1, 2) for one in range(29)])
    diagram = draw_diagram(case, network)
    where = diagram.sheet_of
    joins = [unit for unit in network.exchangers if 0 < unit.stage < 4 and where[unit.hot] != where[unit.cold]]
    assert 2 <= len(joins) == len(diagram.sheets) - 1 <= 4
    scenes = {sheet.name: sheet.scene for sheet in diagram.sheets}
    for unit in joins:
        assert f"{unit.cold} ({where[unit.cold]})" in words(scenes[where[unit.hot]])
        assert f"{unit.hot} ({where[unit.hot]})" in words(scenes[where[unit.cold]])
    assert all(scene.width <= SHEET_WIDTH and scene.height <= SHEET_HEIGHT + 25 for scene in scenes.values())


def test_the_cut_falls_on_the_bridge_between_two_clusters():
    cluster = np.arange(12) % 3 == 0
    links = (cluster[:, None] == cluster).astype(float) - np.eye(12)
    links[0, 1] = links[1, 0] = 1
    pieces = cut_to_fit(list(range(12)), links, lambda group: len(group) <= 9)
    assert pieces == [[1, 2, 4, 5, 7, 8, 10, 11], [0, 3, 6, 9]]


@pytest.mark.parametrize("seed", [4, 5])
def test_a_plant_of_160_streams_shows_every_stream_once_and_every_exchanger_on_each(random_plant, seed):
    case, network = random_plant(seed, 80)
    diagram = draw_diagram(case, network)
    drawn = [name for sheet in diagram.sheets for name in sheet.streams]
    assert sorted(drawn) == sorted(state.name for state in network.streams)
    expected = {number: (one.hot in drawn) + (one.cold in drawn) for number, one in enumerate(network.exchangers, 1)}
    assert numbers(diagram.as_one()) == expected
    assert sum(map(numbers, diagram.as_pages("")), Counter()) == expected


def test_the_files_of_a_large_network(tmp_path):
    case, network = plant(11, [(one, one, 1 + one % 3) for one in range(11)])
    page = write_report(Result(**dict(network), status="converged", case=case, options=Options()), tmp_path, pdf=True)
    for path in (page, tmp_path / "grid.svg"):
        assert path.read_text(encoding="utf-8").count(": 2 streams, 3 exchangers</text>") == 11
    assert (tmp_path / "grid.png").exists()
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "grid.pdf").read_bytes())) == 2
