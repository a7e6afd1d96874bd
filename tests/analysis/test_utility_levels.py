import json
import random

import numpy as np
import pytest
from scipy.optimize import linprog
from typer.testing import CliRunner

from henmodel import Case, cheapest_utilities, pinch_targets
from henmodel.cli.main import app
from henmodel.inputs.casefile import case_file_text
from henmodel.report.diagrams.curves import curves_figure


def stream(name, t_in, t_out, flow=None, **keys):
    return {"name": name, "t_in": t_in, "t_out": t_out, "flow_capacity": flow, "h": 1} | keys


def plant(**keys):
    return Case(**{"min_approach": 10, "exchanger_cost": {"fixed": 1, "area": 1, "exponent": 1}} | keys)


def levels(low=None, **keys):
    """Feed needs 1,350 kW more than Tails gives, and 600 kW of that above 150 °C."""
    content = {
        "hot": [stream("Tails", 120, 50, 5)],
        "cold": [stream("Feed", 40, 210, 10)],
        "hot_utility": [stream("High", 240, 240, price=200), stream("Low", 160, 160, price=90) | (low or {})],
        "cold_utility": [stream("Water", 15, 25, price=10)],
    }
    return plant(**content | keys)


@pytest.mark.parametrize(
    ("low", "duty", "pumping"),
    [
        ({}, 750, 0),
        ({"max_duty": 200}, 200, 0),
        ({"approach_contribution": 0}, 800, 0),
        ({"price": 201}, 0, 0),
        ({"t_in": [150, 180], "t_out": [150, 190]}, 950, 0),
        # Below 120 °C, Tails leaves Feed room for 5 kW/K only.
        ({"t_out": 50}, 550, 0),
        ({"t_out": [120, 150], "flow_capacity": [0, 8]}, 320, 0),
        ({"t_out": [120, 150], "flow_capacity": [0, 8], "flow_price": 100}, 320, 800),
        ({"t_out": 150, "flow_capacity": 60}, 600, 0),
        ({"t_out": 150, "flow_capacity": [200, 300]}, 0, 0),
    ],
)
def test_the_cheaper_level_takes_all_that_it_can(low, duty, pumping):
    split = cheapest_utilities(levels(low))
    assert split.duties == pytest.approx({"High": 1350 - duty, "Low": duty, "Water": 0})
    assert split.cost == pytest.approx(200 * (1350 - duty) + 90 * duty + pumping)


def test_steam_is_raised_from_process_heat_only():
    cooling = [stream("Raise", 150, 150, price=-110), stream("Water", 15, 25, price=10)]
    case = plant(
        hot=[stream("Gas", 320, 80, 5)], hot_utility=[stream("Waste", 400, 400, price=1)], cold_utility=cooling
    )
    split = cheapest_utilities(case)
    assert (split.duties, split.cost) == ({"Waste": 0, "Raise": 800, "Water": 400}, -84_000)


def test_a_soft_target_is_not_cooled_further_than_pays():
    gas = stream("Gas", 200, [20, 150], segments=[{"t_out": 20, "duty": 180}])
    case = plant(hot=[gas], cold=[stream("Air", 60, 130, 1)], cold_utility=[stream("Water", 40, 50, price=10)])
    assert cheapest_utilities(case).duties == {"Water": 0}


def test_free_utilities_are_used_no_more_than_needed():
    free = {"hot_utility": [stream(name, 240, 240, price=0) for name in "AB"]}
    split = cheapest_utilities(levels(**free, cold_utility=[stream("Water", 15, 25, price=0)]))
    assert (split.heating, split.cooling) == (1350, 0)


def test_utilities_that_cannot_serve_give_no_split():
    assert cheapest_utilities(levels(hot_utility=[stream("Low", 160, 160, price=90)])) is None
    assert cheapest_utilities(levels(hot_utility=[])) is None


@pytest.mark.parametrize("seed", range(60))
def test_the_cost_is_that_of_a_transport_problem_over_one_kelvin_slices(seed):
    rng = random.Random(seed)
    content = {"cross_zone": seed % 3 > 0}
    for kind, sign in (("hot", -1), ("cold", 1)):
        content[kind], content[f"{kind}_utility"] = [], []
        for n in range(rng.randint(1, 3)):
            inlet, *ends = sorted(rng.choices(range(14), k=3), reverse=sign < 0)
            parts = [
                {"t_out": end, "duty": rng.uniform(5, 50), "approach_contribution": rng.randrange(3)} for end in ends
            ]
            content[kind].append(stream(f"{kind}{n}", inlet, None, segments=parts, zone=rng.choice("AB")))
        for n in range(rng.randint(1, 3)):
            inlet = rng.randrange(14) if n else 7 - 14 * sign
            keys = {"price": rng.uniform(-4, 9) if n else 10, "max_duty": rng.choice([None, 20]) if n else None}
            content[f"{kind}_utility"].append(
                stream(f"{kind} utility {n}", inlet, inlet + sign * rng.randrange(4), **keys)
            )
    case = plant(min_approach=2, forbidden=[("hot0", "cold0")][: seed % 2], **content)

    def slices(streams, sign):
        """(stream, shifted low, shifted high, kW); a utility's are per kW of its duty."""
        for each in streams:
            for t_in, t_out, duty, _, share in each.stretches or [(each.t_in.low, each.t_out.low, 1, 0, 1)]:
                low, high = sorted(int(end + sign * share) for end in (t_in, t_out))
                yield from (
                    (each, t, min(t + 1, high), duty / (high - low or 1)) for t in range(low, max(high, low + 1))
                )

    givers, takers, may_meet = list(slices(case.hot_side, -1)), list(slices(case.cold_side, 1)), case.match_rule()
    utilities = case.hot_utility + case.cold_utility
    allowed = [may_meet(a[0], b[0]) and a[1] >= b[1] and a[2] >= b[2] for a in givers for b in takers]
    sums = np.vstack([np.kron(np.eye(len(givers)), np.ones(len(takers))), np.tile(np.eye(len(takers)), len(givers))])
    shares = [[-part[3] * (part[0] is utility) for utility in utilities] for part in givers + takers]
    truth = linprog(
        [0] * sum(allowed) + [utility.price for utility in utilities],
        A_eq=np.hstack([sums[:, allowed], shares]),
        b_eq=[part[3] * (not part[0].is_utility) for part in givers + takers],
        bounds=[(0, None)] * sum(allowed) + [(0, utility.max_duty) for utility in utilities],
    )
    split = cheapest_utilities(case)
    assert split.cost == pytest.approx(truth.fun, abs=1e-5)
    assert split.heating >= pinch_targets(case).min_heating - 1e-6


def test_the_levels_are_drawn_up_to_the_grand_composite_curve():
    case = levels()
    split = cheapest_utilities(case)
    assert np.allclose(split.profiles["Low"], [(0, 750), (155, 155)])
    assert np.allclose(split.profiles["High"], [(750, 1350), (235, 235)])
    assert np.interp(155, *split.grand_composite[::-1]) == pytest.approx(750)
    legend = curves_figure(pinch_targets(case), split=split).axes[1].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["High, 600 kW", "Low, 750 kW"]


def test_the_command_lists_zones_and_levels(tmp_path):
    zoned = {"hot": [stream("Tails", 120, 50, 5, zone="Mill")], "cold": [stream("Feed", 40, 210, 10, zone="Kiln")]}
    path = tmp_path / "plant.toml"
    path.write_bytes(case_file_text(levels(**zoned)).encode())
    text = " ".join(CliRunner().invoke(app, ["targets", str(path)]).stdout.split())
    for phrase in ("Kiln 1,700 kW 0 kW", "between zones saves 350 kW", "187,500 a year", "Low 750 kW heating"):
        assert phrase in text
    found = json.loads(CliRunner().invoke(app, ["targets", str(path), "--json"]).stdout)
    assert (found["utilities"], found["utility_cost"]) == ({"High": 600, "Low": 750, "Water": 0}, 187_500)
    assert (found["format_version"], found["zones"]["Mill"]["min_cooling"]) == (1, 350)


def test_a_utility_stream_is_drawn_as_one_straight_line():
    water = stream("Water", 15, [20, 45], [0, 100], price=10)
    split = cheapest_utilities(plant(hot=[stream("A", 120, 40, 5), stream("B", 50, 35, 9)], cold_utility=[water]))
    heat, levels = split.profiles["Water"]
    assert heat == pytest.approx(np.interp(levels, (20, 50), (535, 0)))
