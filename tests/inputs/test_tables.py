import csv
import io

import pytest

from henmodel.errors import InputError
from henmodel.inputs import load_case

HEADER = "Name,Type,Tin,Tout,CP,Duty,h,Price\n"


def saved_as(rows, form, workbook):
    if form == "xlsx":
        return workbook(Plant=rows)
    separator, decimal, encoding = form
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(
        [f"{cell:.10g}".replace(".", decimal) if isinstance(cell, float) else cell for cell in row] for row in rows
    )
    return text.getvalue().encode(encoding)


def openhens_rows(case):
    lead, law = ["Number", "Subsystem", "Description", "Designation"], case.exchanger_cost
    rows = [
        [*lead, "Supply Temp", "Target Temp", "Flow heat capacity", "HTC", "Stream cost", None, None],
        [None] * 4 + ["T_in", "T_out", "f", "htc", "_cost"],
        [None] * 4 + ["K", "K", "kW/K", "kW/m2-K", "$/kW-y"],
    ]
    for kind in ("hot", "cold", "hot_utility", "cold_utility"):
        for number, stream in enumerate(getattr(case, kind), 1):
            flow = stream.flow_capacity.low if stream.flow_capacity else 0
            values = [stream.t_in.low + 273.15, stream.t_out.low + 273.15, flow, stream.h, stream.price or 0]
            name = stream.name if stream.is_utility else "-?-"
            rows.append([number, "Site", name, kind.replace("_", " ").title(), *values, None, 42])
    return [
        *rows,
        [],
        [*lead, "HX unit cost", "HX area coefficient", "HX area exponent"],
        [None] * 4 + ["unit_cost", "_coeff", "A_exp", None, "In", "Out"],
        [None] * 4 + ["$/y", "$/m2-y"],
        *([1, "Site", "", use, law.fixed, law.area, law.exponent] for use in ("Exchange", "Heating", "Cooling")),
    ]


@pytest.mark.parametrize("name", ["yee4", "cs2-base", "bjork15"])
@pytest.mark.parametrize(
    "form", ["xlsx", (",", ".", "utf-8"), (";", ",", "cp1252"), ("\t", ",", "utf-16"), (",", ",", "utf-8-sig")], ids=str
)
def test_the_openhens_layout_gives_the_same_plant(read, workbook, name, form):
    case = load_case(name)
    table = read(
        saved_as(openhens_rows(case), form, workbook), {"min_approach": case.min_approach, "stages": case.stages}
    )
    labels = {"name", "source", "currency"}
    assert table.case.model_dump(exclude=labels) == case.model_dump(exclude=labels)
    assert "ignored columns A (Number), K" in table.notes[0]


def test_a_heater_keeps_its_own_cost_law(read, workbook):
    rows = openhens_rows(load_case("yee4"))
    rows[-2][4] = 7000
    case = read(workbook(Plant=rows), {"min_approach": 1}).case
    assert (case.exchanger_cost.fixed, case.hot_utility[0].exchanger_cost.fixed) == (5500, 7000)
    assert case.cold_utility[0].exchanger_cost is None


@pytest.mark.parametrize(
    "content",
    [
        "Stream,Supply,Target,mCp\nA,200,100,2.5",
        "MCP;T_OUT;t_in\n2,5;100;200",
        "Ts [K],Tt,CP [W/K]\n473.15,373.15,2500",
        "Inlet temperature / °F,Outlet temperature / °F,Heat load in MW\n392,212,0.25",
        "Tin,Tout,Heat capacity flow rate\n°F,deg F,Btu/(h·°F)\n392,212,4739.085602",
        "Tin (°C),Tout (°C),ΔH (MMBtu/hr)\n200,100,0.8530354083",
        "Tin,Tout,Mass flow (t/h),Cp (kJ/kg K)\n200,100,4.5,2",
        "Tin,Tout,Duty\n200 °C,373.15 K,0.25 MW",
        "Tin,Tout,CP,Q\n200,100,2.5,251",
        "Tin,Tout,Q\n200,100,-250",
        '"Supply temperature, Ts (K)",T target (K),"CP\n(kW K-1)"\n473.15,373.15,2.5',
        "Name,Temperature (K),,Duty\n,Supply,Target,kW\nA,473.15,373.15,250",
        "All temperatures in K\n\nName,From,To,CP\n\nA,473.15,373.15,2.5,,7\nTotal,,,2.5\nChecked in May",
        "T_supply_K,T_target_K,CP_kW_K\n473.15,373.15,2.5",
        ",K,K,W/K\nName,Tin,Tout,CP\nA,473.15,373.15,2500",
        "Tin,Tout,Unit,CP\n473.15,373.15,K,2.5",
        "Temperature unit,K\n\nTin,Tout,CP\n473.15,373.15,2.5",
        "Name,Type,Tin,Tout,CP\nA,liquid,200,100,2.5",
        "Stream supply temperature (Ts) [K],Stream target temperature (Tt) [K],Average CP (kW/K)\n473.15,373.15,2.5",
        '"Inlet temp. (T_in, K)","Outlet temp. (T_out, K)",Heat duty required (kJ/hour)\n473.15,373.15,900000',
        "inputTemperature,outputTemperature,heatLoad\n200,100,250",
        "Measured inlet temperature 2019 (K),Measured outlet temperature 2019 (K),Q (MWth)\n473.15,373.15,0.25",
        "Measured inlet temperature K,Measured outlet temperature K,Q (megawatts)\n473.15,373.15,0.25",
        "Shifted supply temperature,Supply (shifted),Supply,Target,Target shift,CP\n195,195,200,100,95,2.5",
        "Tin,Tout,Débit thermique (W/K)\n200,100,2500",
        "Tin,Tout,Mass flow (tonnes/hour),Specific heat (kJ/kg/K)\n200,100,4.5,2",
        "Tin,Tout,CP [kW/C or kW/K]\n200,100,2.5",
        "| Name | Tin | Tout | CP |\n|---|---|---|---|\n| Line 1 | 200 | 100 | 2.5 |",
        "Name\tTin\tTout\tCP\nLine 1\t200\t100\t2.5",
        "Name,Tin,Tout,CP,Include\nA,200,100,2.5,yes\nB,90,50,1,no",
        "Name,Tin,Tout,Duty\nA,200,100,250\nB,90,50,0",
        "Name,Tin,Tout,CP,Operating hours,Quantity\nA,200,100,2.5,8000,1",
    ],
)
def test_ways_to_write_one_stream(read, content):
    (stream,) = read(content).case.hot
    assert (stream.t_in.low, stream.t_out.low, stream.flow_capacity.low) == pytest.approx((200, 100, 2.5), rel=1e-8)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Tin,Tout,CP\n473.15,373.15,0.0025", {"unit": ["temperature=K", "flow_capacity=MW/K"]}),
        ("Départ (K),Arrivée,Débit\n473.15,373.15,2.5", {"column": ["t_in=départ", "t_out=B", "flow_capacity=C"]}),
        ("200,100,2.5", {"column": {"t_in": "A", "t_out": "B", "flow_capacity": "C"}}),
        ("Tin,Tout,CP,Duty\n200,100,2.5,9", {"column": "duty=none"}),
        ("Tin,Tout,CP,Quantity\n200,100,2.5,3", {"skip_column": "quantity"}),
        ("Tin,Tout,CP,Quantity\n200,100,2.5,3", {"skip_column": "D"}),
        ("Tin;Tout;CP\n200;100;2,500", {"decimal": ","}),
    ],
)
def test_options_supply_what_the_table_does_not_say(read, content, options):
    (stream,) = read(content, **options).case.hot
    assert (stream.t_in.low, stream.t_out.low, stream.flow_capacity.low) == (200, 100, 2.5)


def test_all_that_is_ignored_is_named(read):
    table = read("Dairy\nName,Tin,Tout,CP,Pressure\nA,200,100,2,5,,x\nTotal,,,2\n\nHours,8000")
    for phrase in ("row 1: Dairy", "E (Pressure), G", "row 4: Total", "row 6: the hours", "temperature in °C"):
        assert phrase in "\n".join(table.notes)


def test_sections_settings_and_ranges(read):
    case = read(
        "Hot streams\nName;Tin;Tout;CP;HTC (W/m²K)\nA;200;90 to 100;2;500\n"
        "Cold streams\nB;-20;-10..-5;[1, 2];500\n\n"
        "Utility;Tin;Tout;CP;HTC;Cost (€/MW/y)\nWater;10;15-30;0..99;2000;8000\n\n"
        "ΔTmin = 5 K\nStages;3\nFixed cost;100;;Area cost;50\nExponent;0,8",
        {},
    ).case
    assert (case.min_approach, case.stages, case.currency, case.exchanger_cost.cost(1)) == (5, 3, "€", 150)
    assert case.to_dict()["cold"] == [{"name": "B", "t_in": -20, "t_out": [-10, -5], "flow_capacity": [1, 2], "h": 0.5}]
    assert case.to_dict()["cold_utility"] == [
        {"name": "Water", "t_in": 10, "t_out": [15, 30], "flow_capacity": [0, 99], "h": 2, "price": 8}
    ]


def test_missing_and_repeated_names(read):
    case = read("Name,Tin,Tout,CP\nH2,9,1,1\n,9,1,1\n=A1,1,9,1\n=A1,1,9,1\n<b>,1,9,1").case
    assert [stream.name for stream in case.hot + case.cold] == ["H2", "H2 (2)", "=A1", "=A1 (2)", "<b>"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no row of numbers"),
        ("a,b\n1,2", "--column t_in=B"),
        (HEADER + "A,hot,100,200,2", "row 2 (A): hot stream: it warms from 100 to 200"),
        (HEADER + "A,warm,200,100,2\nB,hot,9,1,1", "row 2 (A): the type warm"),
        (HEADER + "A,,200,,2", "row 2 (A): has no target temperature"),
        (HEADER + "A,,200,100,2\nB,,tbd,tbd,tbd", "cell C3 (Tin of B): tbd is not a finite number"),
        (HEADER + "A,,200,100,NaN", "cell E2 (CP of A): NaN is not a finite number"),
        (HEADER + "A,hot,200,100,0,,1,0", "flow_capacity is 0"),
        (HEADER + "A,,200,100,-2", "flow_capacity is -2"),
        (HEADER + "A,,200,100,,-2\nB,,200,100,,2", "row 2 (A): its duty is negative"),
        (HEADER + "A,,200,100", "has no flow capacity or duty"),
        (HEADER + "A,,200,100,2,300", "--skip-column Duty or --skip-column CP"),
        (HEADER + "A,,200,110..100,2", "reversed"),
        (HEADER + "A,,100,100,,50", "could be hot or cold"),
        (HEADER + "A,hot,100,100,2", "give its heat in a Duty column"),
        (HEADER + "A,,200,100,2,,500", "--unit h=W/m2K"),
        (HEADER + "A,,200,100,2,,1,5", "only utilities may have"),
        (HEADER + "A,,200,100,2\nS,hot utility,300,300", "lacks the price of S"),
        ("Tin,Tout,CP\n200,100,2,5", "a comma may have split a number"),
        ("Tin;Tout;CP\n200;100;2,500", "--decimal"),
        ("Tin (°F),Tout (°F),CP\n200,100,2", "--unit flow_capacity="),
        ("Tin,Tout,CP (hp/K)\n200,100,2", "hp/K is not a known unit"),
        ("Tin,Tout,CP\nRé,Ré,PS/Ré\n200,100,2", "Ré is not a known unit"),
        ("Tin,Tout,Flow (kg/s),CP\n200,100,2,4", "could be a specific heat"),
        ("Tin,Tout,CP,Price ($/MWh)\n200,100,2\n300,299,,30", "operating hours"),
        ("Tin,Tout,CP,Price ($/t)\n200,100,2\n300,299,,30", "$/t is not a known unit of price"),
        ("Tin,Tout,CP,Price\n°C,°C,kW/K,€/h\n200,100,2\n300,299,,30", "€/h is not a known unit of price"),
        ("Tin,Tout,CP,Season\n200,100,2,summer\n20,90,1,winter", "--only Season=summer"),
        ("Tin,Tout,CP,Quantity\n200,100,2,3", "--skip-column Quantity"),
        ("Tin,Tout,CP,Max CP\n200,100,2,3", "a meaning for column D (Max CP)"),
        ("Tin,Tout,CP,Own approach\n200,100,2,3", "approach_contribution=Own approach"),
        ("Tin,Tout,CP,Price,Efficiency\n200,100,2\n300,299,,30,0.8", "a meaning for column E (Efficiency)"),
        ("Tin,Tout,CP,Active\n200,100,2,x\n20,90,1,", "--only Active=x"),
        ("Tin,Tout,CP,ΔTcont\n200,100,2,-5", "approach_contribution is -5"),
        ("Tin,Tout,CP,Max duty\n200,100,2,50", "only utilities may have"),
        ("Tin,Tout,CP,Latent heat (kJ/kg)\n200,100,2,2000", "give the phase change a row of its own"),
        ("Name,Tin,Tout,CP,Forbidden\nAcid,200,100,2,Brot\nBroth,20,90,1,", "did you mean Broth?"),
        ("Name,Tin,Tout,CP,Forbidden\nA,200,100,2,B\nB,90,20,1,", "A and B are both hot"),
        ("Tin,Tout,CP,Tin,Tout,CP\n200,100,2,190,90,1", "--column t_in=D1"),
        ("Tin,Tout,CP\n" + "200,100,2\n" * 1001, "more than the limit of 1000"),
        ("1,2\n" * 10_001, "limit of 10,000 rows"),
        (("1," * 200 + "\n") * 501, "100,000 filled cells"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
        (b"PK\x03\x04 cut short", "is damaged"),
    ],
    ids=lambda text: str(text)[-24:],
)
def test_a_fault_is_named_with_its_place(read, content, message):
    with pytest.raises(InputError, match=r"plant\.csv: ") as caught:
        read(content)
    assert message in str(caught.value)


def test_everything_missing_is_asked_for_at_once(read):
    with pytest.raises(InputError) as caught:
        read("Tin,Tout,CP\n50,20,1\n60,90,1", {})
    for flag in ("--min-approach", "--htc", "--exchanger-cost", "--hot-utility", "--cold-utility"):
        assert flag in str(caught.value)
    with pytest.raises(InputError) as caught:
        read("Type,Tin (C or K),Tout (C or K),CP,h,Cost (€/MWh)\nH,350,320,1,500\nHU,400,400,,500,30\nCU,290,295", {})
    for flag in ("--unit temperature=", "--unit h=", "--hours", "--default-price", "--min-approach", "--htc"):
        assert flag in str(caught.value)


@pytest.mark.parametrize(
    "options", [{"exchanger_cost": "1,2"}, {"unit": "duty=K"}, {"unit": "K"}, {"column": "duty=Last"}, {"htc": -1}]
)
def test_a_wrong_option_is_named(read, options):
    with pytest.raises(InputError, match="--" + next(iter(options)).replace("_", "-")):
        read("Tin,Tout,CP\n200,100,2", **options)
