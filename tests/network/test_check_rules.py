"""Each breach of a rule that `check` can name, alone, beside a network that is nearly the same and passes."""

import pytest
from by_hand import CASE, COOLER, SPLIT, SPLIT_COST, TO_A, TO_B, altered, cost_if_new, faults, only_fault, unit

# H heats A and then B, and steam gives B the rest.
FIRST, SECOND = unit("H", "A", 1, 100, (200, 150), (50, 150)), unit("H", "B", 2, 40, (150, 130), (50, 90))
ENDS = [unit("S", "B", 0, 60, (250, 250), (90, 150)), unit("H", "W", 3, 100, (130, 80), (20, 40))]
CHAIN = [FIRST, SECOND, *ENDS]
CHAIN_BILLS = 10 * 60 + 3 * 100
ONE_BRANCH = [altered(FIRST, hot_branch=1, step=1), altered(SECOND, stage=1, hot_branch=1, step=2), *ENDS]


def test_max_units_counts_heaters_and_coolers():
    assert not faults(CASE.replace(max_units=4), CHAIN)
    assert "has 4 exchangers, but max_units is 3" in only_fault(CASE.replace(max_units=3), CHAIN)


def test_max_area():
    # FIRST is the largest, with 50 and 100 K at its ends.
    assert not faults(CASE.replace(max_area=2.773), CHAIN)
    assert "H to A in stage 1: needs 2.77259 m² to be bought" in only_fault(CASE.replace(max_area=2.772), CHAIN)


@pytest.mark.parametrize(("water", "total"), [(0.5, 170), (-2, -80)])
def test_max_emissions_limits_the_sum_over_the_utilities(water, total):
    case = CASE.replace_stream("S", emissions=2).replace_stream("W", emissions=water)
    assert not faults(case.replace(max_emissions=total), CHAIN)
    assert f"has {total} t of emissions a year" in only_fault(case.replace(max_emissions=total - 0.01), CHAIN)


def test_a_required_match():
    def ruled(cold, required):
        return CASE.replace(matches=[{"hot": "S", "cold": cold, "required": required}])

    assert not faults(ruled("B", True), CHAIN)
    assert not faults(ruled("A", False), CHAIN)
    assert "S to A: this match is required" in only_fault(ruled("A", True), CHAIN)


def test_max_branches_counts_parallel_branches_and_a_streams_own_comes_first():
    unsplit, fault = CASE.replace(max_branches=1), "H: has 2 branches in stage 1, but max_branches is 1"
    assert not faults(CASE.replace(max_branches=2), SPLIT)
    assert not faults(unsplit, ONE_BRANCH)
    assert not faults(unsplit.replace_stream("H", max_branches=2), SPLIT)
    assert not faults(CASE.replace_stream("A", max_branches=1), SPLIT)
    assert fault in only_fault(unsplit, SPLIT)
    assert fault in only_fault(CASE.replace_stream("H", max_branches=1), SPLIT)
    assert fault in only_fault(CASE.replace(max_branches=2).replace_stream("H", max_branches=1), SPLIT)


def test_max_branches_holds_for_cold_streams_and_not_for_utilities():
    half, case = unit("S", "B", 0, 30, (250, 250), (90, 150)), CASE.replace(max_branches=1)
    units = [FIRST, SECOND, half, half, ENDS[1]]
    assert not faults(case.replace_stream("B", max_branches=2), units)
    assert "B: has 2 branches in stage 0" in only_fault(case, units)


def test_the_stated_cost_must_hold_each_further_branch():
    case = CASE.replace(split_cost=11)
    assert not faults(case, ONE_BRANCH)
    assert not faults(case, SPLIT, SPLIT_COST + 11)
    assert "exact cost" in only_fault(case, SPLIT, SPLIT_COST)


def test_a_pairs_cost_law_comes_before_its_utilitys():
    case = CASE.replace_stream("W", exchanger_cost={"fixed": 107, "area": 50, "exponent": 1})
    own = case.replace(matches=[{"hot": "H", "cold": "W", "exchanger_cost": {"fixed": 120, "area": 50, "exponent": 1}}])
    assert not faults(case, SPLIT, SPLIT_COST + 7)
    assert not faults(own, SPLIT, SPLIT_COST + 20)
    assert "exact cost" in only_fault(own, SPLIT, SPLIT_COST + 7)


# Existing exchangers


def built(units, **changes):
    """A plant that has these exchangers as E0, E1 and so on. A keyword of that name says how one of them differs."""
    kept = {"hot", "cold", "stage", "area", "hot_branch", "cold_branch", "step"}
    existing = [
        one.model_dump(include=kept) | {"name": f"E{number}"} | changes.get(f"E{number}", {})
        for number, one in enumerate(units)
    ]
    return CASE.replace(existing=existing, repipe_cost=13, added_area_cost={"fixed": 17, "area": 60, "exponent": 1})


def reusing(units, **changes):
    named = (altered(one, existing=f"E{number}") for number, one in enumerate(units))
    return [altered(one, **changes.get(one.existing, {})) for one in named]


def test_a_reused_exchanger_is_free_and_must_exist():
    assert not faults(built(CHAIN), reusing(CHAIN), CHAIN_BILLS)
    assert "no existing exchanger named E9" in only_fault(
        built(CHAIN), reusing(CHAIN, E1={"existing": "E9"}), CHAIN_BILLS
    )
    assert "no existing exchanger named E0" in only_fault(CASE, [altered(TO_A, existing="E0"), TO_B, COOLER])


def test_an_exchanger_serves_once():
    case, moved = built(CHAIN, E3={"area": 9}), {"moved": ("hot", "cold")}
    assert not faults(case, reusing(CHAIN, E1=moved), CHAIN_BILLS + 2 * 13)
    twice = reusing(CHAIN, E1=moved | {"existing": "E3"})
    assert "E3: is used 2 times, but exists once" in only_fault(case, twice, CHAIN_BILLS + 2 * 13)


@pytest.mark.parametrize(
    ("name", "side", "before", "now"),
    [("E1", "cold", "A", "B"), ("E1", "hot", "S", "H"), ("E2", "hot", "H", "S"), ("E3", "cold", "A", "W")],
)
def test_a_side_on_another_stream_must_be_listed_as_moved(name, side, before, now):
    case, other = built(CHAIN, **{name: {side: before}}), "hot" if side == "cold" else "cold"
    fault = f"{name}: its {side} side has gone from {before} to {now}, but is not listed as moved"
    assert not faults(case, reusing(CHAIN, **{name: {"moved": (side,)}}), CHAIN_BILLS + 13)
    assert fault in only_fault(case, reusing(CHAIN), CHAIN_BILLS)
    assert fault in only_fault(case, reusing(CHAIN, **{name: {"moved": (other,)}}), CHAIN_BILLS + 13)


@pytest.mark.parametrize(
    ("units", "before", "names", "stream"),
    [
        pytest.param(CHAIN, {"E0": {"stage": 2}, "E1": {"stage": 1}}, ("E0", "E1"), "H", id="stages swapped"),
        pytest.param(CHAIN, {"E1": {"stage": 1}}, ("E0", "E1"), "H", id="once parallel"),
        pytest.param(ONE_BRANCH, {"E0": {"step": 3}}, ("E0", "E1"), "H", id="steps swapped"),
        pytest.param(ONE_BRANCH, {"E0": {"hot_branch": 2}}, ("E0", "E1"), "H", id="once on two branches"),
        pytest.param(CHAIN, {"E2": {"stage": 3}}, ("E1", "E2"), "B", id="on a cold stream"),
    ],
)
def test_of_two_that_change_places_one_must_be_listed_as_moved(units, before, names, stream):
    case, side = built(units, **before), "hot" if stream == "H" else "cold"
    for name in names:
        assert not faults(case, reusing(units, **{name: {"moved": (side,)}}), CHAIN_BILLS + 13)
    assert f"{' and '.join(names)} have changed places on {stream}" in only_fault(case, reusing(units), CHAIN_BILLS)


def test_a_new_split_of_existing_exchangers_is_a_move():
    case = built(SPLIT, E0={"stage": 0})
    assert not faults(case, reusing(SPLIT, E0={"moved": ("hot",)}), 3 * 40 + 13)
    assert "E0 and E1 have changed places on H" in only_fault(case, reusing(SPLIT), 3 * 40)


def test_only_the_order_on_process_streams_matters():
    assert not faults(built(CHAIN), reusing(ONE_BRANCH), CHAIN_BILLS)
    assert not faults(built(CHAIN), reusing([altered(one, stage=3 * one.stage + 1) for one in CHAIN]), CHAIN_BILLS)
    heaters = [unit("S", cold, stage, 100, (250, 250), (50, 150)) for stage, cold in enumerate("AB")]
    units = [*heaters, unit("H", "W", 2, 240, (200, 80), (20, 40))]
    assert not faults(built(units, E0={"stage": 2}), reusing(units), 10 * 200 + 3 * 240)


def test_a_split_that_is_there_costs_nothing():
    assert not faults(built(SPLIT).replace(split_cost=11), reusing(SPLIT), 3 * 40)


def test_only_the_area_that_is_added_is_paid_for_and_limited():
    case, cost = built(SPLIT, E1={"area": 3}), 3 * 40 + 17 + 60 * 1
    assert not faults(case.replace(max_area=1), reusing(SPLIT), cost)
    assert "exact cost" in only_fault(case, reusing(SPLIT), 3 * 40)
    assert "H to B in stage 1: needs 1 m² to be bought" in only_fault(
        case.replace(max_area=0.999), reusing(SPLIT), cost
    )


SMALLER = {"area": SECOND.area - 0.5}


@pytest.mark.parametrize(
    ("before", "now", "cost"),
    [
        pytest.param({}, {"existing": None}, cost_if_new([SECOND]), id="new"),
        pytest.param(SMALLER, {}, 17 + 30, id="enlarged"),
        pytest.param({"cold": "A"}, {"moved": ("cold",)}, 13, id="moved"),
        pytest.param(SMALLER, {"moved": ("hot", "cold")}, 17 + 30 + 2 * 13, id="enlarged and moved twice"),
    ],
)
def test_max_changes_counts_each_changed_exchanger_once(before, now, cost):
    case, units = built(CHAIN, E1=before), reusing(CHAIN, E1=now)
    assert not faults(case.replace(max_changes=1), units, CHAIN_BILLS + cost)
    assert "has 1 changes, but max_changes is 0" in only_fault(case.replace(max_changes=0), units, CHAIN_BILLS + cost)


def test_an_idle_exchanger_is_no_change_and_no_unit():
    case = built([*CHAIN, altered(FIRST, stage=4)]).replace(max_changes=0, max_units=4)
    assert not faults(case, reusing(CHAIN), CHAIN_BILLS)
