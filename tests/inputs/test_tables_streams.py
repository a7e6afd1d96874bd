"""Segments, soft targets, contributions and zones from a table."""

import pytest

from henmodel.errors import InputError


def paths(case):
    """The temperatures at which each process stream starts, bends and ends."""
    return {
        stream.name: [stream.t_in.low, *([part.t_out for part in stream.segments] or [stream.t_out.low])]
        for stream in case.hot + case.cold
    }


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("A,90,50,4\nB,10,20,1\nA,200,90,3", {"A": [200, 90, 50], "B": [10, 20]}),
        ("A,200,90.00000000001,3\na,90,50,4", {"A": [200, 90, 50]}),
        ("H3c,120,50,4\nH3a,200,120,3\nH3b,120,120,9", {"H3": [200, 120, 120, 50]}),
        ("Oil (1),200,90,3\nOil (2),90,50,4", {"Oil": [200, 90, 50]}),
        ("A,200,90,3\n,90,50,4\n,50,40,4", {"A": [200, 90, 50, 40]}),
        ("H1,200,90,3\nH2,90,50,4", {"H1": [200, 90], "H2": [90, 50]}),
        ("Hot,200,90,3\nHot,90,50,4\nB,10,20,1", {"Hot": [200, 90], "Hot (2)": [90, 50], "B": [10, 20]}),
        ("N,200,90,3\nN,90,50,4\nN,10,20,1", {"H1": [200, 90], "H2": [90, 50], "C1": [10, 20]}),
        ("A,20,90,3\nA,90,50,4\nB,10,20,1", {"A": [20, 90], "A (2)": [90, 50], "B": [10, 20]}),
        ("\n".join(f"T{at},{10 * at},{10 * at + 10},1" for at in range(1, 7)), {"T1 to T6": [*range(10, 80, 10)]}),
    ],
)
def test_which_rows_are_one_stream(read, rows, expected):
    assert paths(read("Name,Tin,Tout,Duty\n" + rows).case) == expected


@pytest.mark.parametrize(
    "rows",
    [
        "A,200,90,3\nA,95,50,4",
        "A,200,90,3\nA,85,50,4",
        "A,200,90,3\nA,90,50,4\nA,90,60,1",
        "A,99,90,3\nA,95,90,4\nA,90,60,1",
    ],
)
def test_rows_that_overlap_branch_or_leave_a_gap_stay_apart(read, rows):
    table = read(f"Name,Tin,Tout,Duty\nB,10,20,1\n{rows}")
    assert len(table.case.hot) == rows.count("A")
    assert "stay apart there: A (rows 3, 4" in "".join(table.notes)


def test_joining_is_announced_and_can_be_turned_off(read):
    content = "Name,Tin,Tout,CP,h,ΔTcont\nA,200,90,3,0.5,7\nA,90,50,4,2,"
    table = read(content)
    assert table.case.hot[0].stretches == ((200, 90, 330, 0.5, 7), (90, 50, 160, 2, None))
    assert "A (2 rows); --no-join" in "".join(table.notes)
    assert [stream.flow_capacity.low for stream in read(content, join=False).case.hot] == [3, 4]


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ("Type,Tin,Tout,Duty\nhot,100,100,750", "hot"),
        ("Type,Tin,Tout,Duty\nboiling,100,100,750", "cold"),
        ("Type,Tin,Tout,Mass flow (kg/s),Latent heat (kJ/kg)\nhot,100,100,0.5,1500", "hot"),
        ("Tin,Tout,Duty\n100,100,750\n90,50,-10", "cold"),
    ],
)
def test_a_phase_change_stays_at_its_temperature(read, content, kind):
    (stream,) = getattr(read(content).case, kind)
    assert stream.stretches == ((100, 100, 750, 1, None),)


@pytest.mark.parametrize(
    ("headings", "cells", "target"),
    [
        ("Tout,CP,Soft", "100,2,yes", [100, 200]),
        ("Tout,Duty,Soft target?", "100,200,1", [100, 200]),
        ("Tout,CP,Soft", "100,2,no", 100),
        ("Tout,Duty,Soft target (°C)", "100,200,130", [100, 130]),
        ("Tout min,Tout max,CP", "100,130,2", [100, 130]),
        ("Tout,Min target,Max target,Duty", "110,100,130,180", [100, 130]),
    ],
)
def test_soft_targets(read, headings, cells, target):
    (stream,) = read(f"Tin,{headings}\n200,{cells}").case.to_dict()["hot"]
    assert (stream["t_out"], stream["flow_capacity"]) == (target, 2)


def test_only_the_end_of_a_stream_can_be_soft(read):
    header = "Name,Tin,Tout,Duty,Soft\nB,10,20,1,\n"
    (stream,) = read(header + "A,200,90,3,no\nA,90,50,4,yes\nA,50,50,4,yes").case.hot
    assert (stream.target.low, stream.target.high, len(stream.segments)) == (50, 90, 3)
    assert len(read(header + "A,200,90,3,yes\nA,90,50,4,no").case.hot) == 2
    assert len(read(header + "A,90,90,3,no\nA,90,50,4,yes").case.hot) == 2


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("dT Min Contrib", (5, 10)), ("dt_cont", (5, 10)), ("ΔTmin/2 (°F)", (9, 18)), ("ΔTmin (°C)", (10, 20))],
)
def test_contributions(read, heading, cells):
    case = read(f"Tin,Tout,CP,{heading}\n200,100,2,{cells[0]}\n20,90,1,{cells[1]}", {}, targets_only=True).case
    assert [stream.approach_contribution for stream in case.hot + case.cold] == [5, 10]
    assert case.min_approach is None


@pytest.mark.parametrize(
    "content", ["Tin,Tout,CP,ΔTmin\n200,100,2,15\n20,90,1,", "Tin,Tout,CP,,Global dTmin,15\n200,100,2"]
)
def test_one_approach_beside_the_streams_is_a_setting(read, content):
    case = read(content, {}, targets_only=True).case
    assert (case.min_approach, case.has_contributions) == (15, False)


@pytest.mark.parametrize("encoding", ["cp1252", "cp1253"])
def test_a_delta_survives_a_code_page(read, encoding):
    (stream,) = read("Tin,Tout,ΔH,ΔTcont\n200,100,50,4".encode(encoding, "replace")).case.hot
    assert (stream.flow_capacity.low, stream.approach_contribution) == (0.5, 4)


def test_a_stream_without_a_contribution_needs_the_approach(read):
    with pytest.raises(InputError, match="contribution on B: give --min-approach"):
        read("Name,Tin,Tout,CP,ΔTcont\nA,200,100,2,5\nB,20,90,1,Global", {}, targets_only=True)


def test_fouling_adds_to_the_films_resistance(read):
    assert read("Tin,Tout,CP,h,Fouling (m²K/W)\n200,100,2,2,0.0005").case.hot[0].h == 1


@pytest.mark.parametrize(
    ("heading", "cells", "zones"),
    [
        ("Plant", "A,A,C", ["A", "A", "C"]),
        ("Area", "100,100,200", ["100", "100", "200"]),
        ("Unit", "FCC,,CDU", ["FCC", "FCC", "CDU"]),
        ("Zone", "Kiln,KILN.,Mill", ["Kiln", "Kiln", "Mill"]),
        ("Zone", "Site,Site,Site", [None] * 3),
    ],
)
def test_zones(read, heading, cells, zones):
    rows = "".join(f"\nS{at},200,100,1,{cell}" for at, cell in enumerate(cells.split(",")))
    assert [stream.zone for stream in read(f"Name,Tin,Tout,CP,{heading}{rows}").case.hot] == zones


@pytest.mark.parametrize("headings", ["Exchanger,Area", "Service,Area (m²)"])
def test_an_exchangers_area_is_no_zone(read, headings):
    content = f"Name,Tin,Tout,CP,{headings}\nA,200,90,1,E1,12\nA,90,50,1,E2,30"
    assert paths(read(content, targets_only=True).case) == {"A": [200, 90, 50]}
    with pytest.raises(InputError, match=r"a meaning for column F \(Area"):
        read(content)


def test_one_name_in_two_zones_is_two_streams(read):
    case = read("Zone,Name,Tin,Tout,CP\nX,A,200,90,1\nY,A,90,50,1\nY,B,10,20,1\n\nMatches between zones,no").case
    assert ([stream.name for stream in case.hot], case.cross_zone) == (["A (X)", "A (Y)"], False)


def test_exchanger_tags_part_the_targets_but_not_the_streams(read):
    content = "Zone,Name,Tin,Tout,CP\nMill[Z]/E1[O],A,200,90,1\nMill[Z]/E1[O],B,20,75,2\nMill[Z]/C1[O],A,90,50,1"
    table = read(content)
    assert paths(table.case) == {"A": [200, 90, 50], "B": [20, 75]}
    assert [(unit.name, unit.hot, unit.cold) for unit in table.case.existing] == [("E1", "A", "B"), ("C1", "A", "UC1")]
    assert [stream.zone for stream in read(content, targets_only=True).case.hot] == ["Mill[Z]/E1[O]", "Mill[Z]/C1[O]"]


@pytest.mark.parametrize(
    "tail",
    [
        '"Water, raw; Milk"\n"Water, raw",10,20,1\nMilk,10,20,1',
        '\n"Water, raw",10,20,1,Acid\nMilk,10,20,1,acid',
        '\n"Water, raw",10,20,1\nMilk,10,20,1\n\nForbidden\nHot,Cold\nAcid,"Water, raw"\nMilk,Acid\n\nBy,Jo',
    ],
)
def test_forbidden_matches(read, tail):
    case = read("Name,Tin,Tout,CP,Forbidden with\nAcid,200,90,1," + tail).case
    assert case.forbidden == (("Acid", "Water, raw"), ("Acid", "Milk"))
