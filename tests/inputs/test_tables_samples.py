"""Tables as engineers keep them, each with targets that were worked out separately."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from henmodel.cli.main import app
from henmodel.errors import InputError
from henmodel.inputs import load_case

TABLES = Path(__file__).parent / "tables"
COSTS = {"exchanger_cost": "9000,400,0.8", "min_approach": 10}


def targets(name, flags="--min-approach 10"):
    result = CliRunner().invoke(app, ["targets", str(TABLES / name), "--json", *flags.split()], catch_exceptions=False)
    return json.loads(result.stdout)


def minima(found):
    return pytest.approx((found["min_heating"], found["min_cooling"]))


@pytest.mark.parametrize(
    ("name", "heating", "cooling"),
    [
        ("contributions.csv", 37.5, 62.5),
        ("electricity.csv", 0, 100),
        ("type_heading.csv", 350, 70),
        ("phase_change.csv", 0, 60),
        ("merged.xlsx", 0, 500),
        ("zones.csv", 0, 450),
        ("utility_levels.csv", 1350, 0),
        ("utility_both.xlsx", 350, 570),
        ("input_output.csv", 0, 168),
        ("bars.txt", 0, 140),
    ],
)
def test_targets(name, heating, cooling):
    assert minima(targets(name)) == (heating, cooling)


def test_contributions_or_a_label_replace_the_option():
    assert minima(targets("contributions.csv", "")) == (37.5, 62.5)
    assert minima(targets("tmin_label.csv", "")) == (90, 105)


def test_electricity_is_named(caplog):
    targets("electricity.csv")
    assert "ignored row 5 (Grid): Electricity" in caplog.text


def test_a_formulas_placeholder_is_refused():
    with pytest.raises(InputError, match=r"cell C2 .* has no saved result"):
        targets("uncalculated.xlsx")


def test_a_merged_coefficient_holds_for_each_row():
    case = load_case(TABLES / "merged.xlsx", htc=0.3, cold_utility="10,20,5", **COSTS)
    assert [stream.h for stream in case.hot] == [2, 2]


def test_zones():
    zones = targets("zones.csv")["zones"]
    assert (minima(zones["Smelter"]), minima(zones["Laundry"])) == ((0, 1550), (1100, 0))


def test_utility_levels():
    found = targets("utility_levels.csv")
    split = (found["utilities"]["Low steam"], found["utilities"]["High steam"], found["utility_cost"])
    assert split == pytest.approx((750, 600, 187_500))


def test_a_choice_of_unit_is_one_question():
    with pytest.raises(InputError, match=r"--unit temperature=C or --unit temperature=K$"):
        targets("either_unit.csv")
    assert minima(targets("either_unit.csv", "--min-approach 10 --unit temperature=C")) == (0, 220)
    assert load_case(TABLES / "either_unit.csv", unit="temperature=C", **COSTS).forbidden == (("Acid", "Broth"),)


def test_prices_per_mwh_need_the_hours():
    with pytest.raises(InputError, match="--hours") as caught:
        load_case(TABLES / "price_per_mwh.xlsx", **COSTS)
    assert "--unit" not in str(caught.value)
    case = load_case(TABLES / "price_per_mwh.xlsx", hours=8000, **COSTS)
    assert (case.hot_utility[0].price, case.cold_utility[0].price) == (280, 16)


def test_a_utility_with_one_temperature():
    (steam,) = load_case(TABLES / "utility_one_temperature.xlsx", **COSTS).hot_utility
    assert (steam.t_in.low, steam.t_out.low) == (257, 257)


def test_connecting_rows_are_one_stream():
    case = load_case(TABLES / "segments.csv", hot_utility="250,250,150,1", cold_utility="15,25,15,1", **COSTS)
    assert [[(part.t_out, part.duty) for part in stream.segments] for stream in case.hot + case.cold] == [
        [(150, 600), (70, 800)],
        [(95, 550), (180, 850)],
    ]
