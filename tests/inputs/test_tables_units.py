import itertools
from pathlib import Path

import pytest

from henmodel.errors import InputError
from henmodel.inputs.tables.unit_grammar import mentions_factor
from henmodel.inputs.tables.units import area_cost_unit, quantities_measured_in, unit_of, units_offered

# In kJ, kg, m² and K, by the definitions of the International Table Btu and calorie, the pound and the foot.
BTU, KCAL, POUND, SQUARE_FOOT, RANKINE = 1.05505585262, 4.1868, 0.45359237, 0.09290304, 1 / 1.8

SPELLINGS = [
    ("duty", KCAL / 1000, "cal/sec; cal s-1; calories per second; CAL/S"),
    ("duty", 1e6 * KCAL / 3600, "Gcal/h; MMkcal/hr; MM Kcal/h; 10^6 kcal/h; million kcal/h"),
    ("duty", 1e3 * BTU / 3600, "kBtu/h; KBTU/HR; MBH; kBtuh; '000 Btu/h; 1,000 Btu/h; Btu/h (000s)"),
    ("duty", 1e6 * BTU / 3600, "MM Btu/hr; mmbtu/h; MM-BTU/hr; 10⁶ Btu/h; 1e6 Btu/h; 1E+06 Btu/h; 10**6 Btu/h"),
    ("duty", 1e6 * BTU / 3600, "Btu/h x 10^6; Btu × 10⁶/h; ×10⁶ Btu/h; Btu/h, millions; in millions of Btu per hour"),
    ("duty", 1000, "MW; mw; MW(th); MW_th; 10^3 kW; 10³kW; kW x1000; x1000 kW; kW (×1000); thousand kW; MJ/s"),
    ("duty", 1e-3, "W; 10^-3 kW; 10⁻³ kW; J/s"),
    ("duty", 1e6 / 86400, "GJ/d; GJ/day; GJ d-1"),
    ("duty", 1 / 60, "kJ/min; kJ per minute"),
    ("duty", 12_000 * BTU / 3600, "TR; tons of refrigeration"),
    ("flow_capacity", 1, "kW K-1; kW·K⁻¹; kW K^(-1); (kJ/s)/K; kJ/s)/(K; kJ/(s °C); KW/DEG C; kW/Δ°C; kW_per_K"),
    ("flow_capacity", 1000 / 3600, "10^3 kJ/h K; 10^3 K J/H K; MJ/hK; kJ/(h K) × 10^3; 10³·kJ·h⁻¹·K⁻¹; MJ (h K)^-1"),
    ("specific_heat", 1, "kJ/kg K; kJ/kg*K; kJ/kg/K; J/gK; J g-1 K-1; MJ/t.K; kJ/kg–K"),
    ("specific_heat", KCAL, "Btu/lb-°F; cal/g °C; kcal/kgC"),
    ("h", 1e-3, "W/m2-K; W/Km2; W/Cm2; W/(m2/K); W m^{-2} K^{-1}; W/m2 x K; watts per square metre per kelvin"),
    ("h", 10, "W/cm2K"),
    ("h", BTU / 3600 / SQUARE_FOOT / RANKINE, "Btu/(h·ft²·°F); BTU/hr-sq.ft-F; (Btu/h)/(ft2 °R); Btuh/ft2F"),
    ("fouling", 0.1, "10^-4 m2K/W; m²K/W × 10⁻⁴"),
    ("mass_flow", 1000 * POUND / 3600, "klb/h; k lb/hr; KPPH; 1000 lbs/hr; lb/h x 1000"),
    ("mass_flow", 1 / 3.6, "t/h; te/hr; Mg/h; metric tons per hour; 10^3 kgs/hr"),
    ("mass_flow", 2000 * POUND / 86400, "short tons/day"),
    ("price", 12, "$/kW/month; €/(kW·mo); $/(kW/month)"),
    ("price", 3600 / BTU / 1e6, "$/MMBtu; $/10^6 Btu; $ per million Btu; $/(MM Btu)"),
    ("price", 1 / BTU / 1e6 * 3600, "$/(MMBtu/h); $/(MMBtu/h)/y"),
    ("price", 0.01, "p/kWh; c/kWh; ct/kWh"),
    ("fixed", 1000, "k$/y; $k/yr; $'000; £000/a; thousand euros per year; $/y x 1000"),
    ("fixed", 1e6, "M€/a; MM$/yr; $MM; $ million"),
    ("max_emissions", 1000, "kt/y; ktCO2e/a; ktpa"),
    ("min_approach", RANKINE, "°F; Δ°F; delta_degF; R"),
]


@pytest.mark.parametrize(("quantity", "scale", "texts"), SPELLINGS)
def test_spellings(quantity, scale, texts):
    for text in texts.split("; "):
        unit = unit_of(quantity, text)
        assert unit and (unit.scale, unit.offset) == pytest.approx((scale, 0), rel=1e-12), text


def test_any_factor_heat_time_and_temperature():
    factors = {"": 1, "10^3 ": 1e3, "1e-2 ": 0.01, "×10⁶ ": 1e6}
    heats = {"J": 1e-3, "MJ": 1e3, "kWh": 3600, "cal": KCAL / 1000, "Mcal": 1000 * KCAL, "MMBtu": 1e6 * BTU}
    times = {"s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600, "day": 86400}
    degrees = {"K": 1, "°C": 1, "degF": RANKINE}
    forms = ("{}{}/{} {}", "{}{}/({}·{})", "{}{}/{}/{}", "{}{} {}-1 {}-1", "{}({}/{})/{}", "{}{} per {}-{}")
    for form, factor, heat, time, degree in itertools.product(forms, factors, heats, times, degrees):
        expected = factors[factor] * heats[heat] / times[time] / degrees[degree]
        text = form.format(factor, heat, time, degree)
        assert unit_of("flow_capacity", text).scale == pytest.approx(expected), text


@pytest.mark.parametrize(
    ("quantity", "text", "choices"),
    [
        ("duty", "MBtu/h", ["kBtu/h", "MMBtu/h"]),
        ("duty", "mbtu/hr", ["kbtu/hr", "MMbtu/hr"]),
        ("duty", "mW", ["MW", "10^-3 W"]),
        ("duty", "M kcal/h", ["10^3 kcal/h", "MMkcal/h"]),
        ("price", "$/MBtu", ["$/kBtu", "$/MMBtu"]),
        ("mass_flow", "Mlb/h", ["klb/h", "MMlb/h"]),
        ("mass_flow", "tons/h", ["t/h", "short ton/h"]),
        ("mass_flow", "TPH", ["t/H", "short ton/H"]),
        ("max_emissions", "MT/y", ["t/y", "Mt/y"]),
    ],
)
def test_a_unit_with_two_meanings_offers_both(quantity, text, choices):
    assert unit_of(quantity, text) is None
    assert [unit.text for unit in units_offered(quantity, text)] == choices
    assert len({unit_of(quantity, choice).scale for choice in choices}) == 2


@pytest.mark.parametrize(
    ("quantity", "texts"),
    [
        ("duty", "GJ/y; MWh/a; kW/month; kWh; 103 kW; 10e3 kW; 2000 kW; 1.000 kW; kW/1000; x1000; kW x 10^-3; kW #"),
        ("duty", "×10⁻⁶ Btu/h; 10^3 10^3 kW; lakh kcal/h; kW 5; kW^3; 1000.5 kW; 10^3.5 kW"),
        ("flow_capacity", "kJ/h x1000 K; kW K; kW/K-1"),
        ("specific_heat", "kJ/kg; kJ/kmol K"),
        ("mass_flow", "t/y; kg; m3/h"),
        ("fouling", "m2K/W x 10^4"),
        ("price", "$/Btu x 10^6; $/MWh/month; $/t"),
        ("temperature", "Δ°F; delta K; 10^3 K; °C x 10; mK"),
        ("area", "$/ft2/y; $/1000 m2"),
    ],
)
def test_what_is_unclear_is_no_unit(quantity, texts):
    assert [text for text in texts.split("; ") if units_offered(quantity, text)] == []


def test_a_temperature_has_a_zero_and_a_difference_has_none():
    assert unit_of("temperature", "deg F").convert(212) == 100
    assert unit_of("min_approach", "deg F").convert(18) == 10


@pytest.mark.parametrize("text", ["$/ft2/y", "USD per sq ft and year", "$/(ft²)^0.8", "$/ft2^β/yr"])
def test_an_area_costs_the_same_in_square_feet(text):
    per_square_metre = area_cost_unit(text, 0.8).convert(30)
    assert per_square_metre * (300 * SQUARE_FOOT) ** 0.8 == pytest.approx(30 * 300**0.8)


def test_the_unit_of_an_area_cost():
    assert area_cost_unit("k$/m2/y", 0.6).convert(2) == 2000
    assert area_cost_unit("$/ft2^0.6", 0.8) is area_cost_unit("$/kW", 0.8) is None


def test_what_a_unit_measures():
    assert quantities_measured_in("MBtu/h") == ["duty"]
    assert quantities_measured_in("klb/h") == ["mass_flow"]
    assert quantities_measured_in("$/ft2/y") == ["area"]
    assert quantities_measured_in("°F") == ["temperature", "min_approach", "approach_contribution"]
    assert quantities_measured_in("bar") == quantities_measured_in("mass") == []


def test_a_factor_is_noticed_even_if_it_cannot_be_read():
    assert all(map(mentions_factor, ["x1000", "× 10⁻³", "'000", "in lakhs", "1E6", "/100", "MM", "103"]))
    assert not any(map(mentions_factor, ["2019", "2000", "max 5", "design", "Ts", "m2", "case 1", "note 3"]))


def test_a_table_in_thousands_of_kilojoules_an_hour(read):
    case = read((Path(__file__).parent / "tables" / "scaled_unit.csv").read_bytes()).case
    assert [stream.flow_capacity.low for stream in (*case.hot, *case.cold)] == pytest.approx([6, 9, 7, 11])


@pytest.mark.parametrize(
    "header",
    [
        "Tin,Tout,Duty (10^3 kW)",
        "Tin,Tout,Duty 10³ kW",
        "Tin,Tout,Duty (x1000) [kW]",
        "Tin,Tout,Duty (kW) x1000",
        "Tin,Tout,Duty (kW) ('000)",
        'Tin,Tout,"Duty (kW, thousands)"',
        "Tin,Tout,Duty\n°C,°C,10^3 kW",
        "Tin,Tout,Duty\n°C,°C,1000 kW",
        "Tin,Tout,Duty\n,,1e3 kW",
        "Tin,Tout,Duty (kW)\n,,x1000",
        "Tin,Tout,Duty\n°C,°C,kW\n,,'000",
    ],
)
def test_a_factor_counts_wherever_it_stands_in_a_header(read, header):
    assert read(f"{header}\n200,100,0.25").case.hot[0].flow_capacity.low == 2.5


@pytest.mark.parametrize(
    ("heading", "message"),
    [
        ("Duty (x1000)", "x1000 is not a known unit"),
        ("Duty (kW) (lakhs)", "kW lakhs is not a known unit"),
        ("Duty (Btu/h) × 10⁻⁶", "10⁻⁶ is not a known unit"),
        ("Duty (MBtu/h)", "duty=kBtu/h.* or .*duty=MMBtu/h"),
    ],
)
def test_a_factor_in_doubt_is_asked_about(read, heading, message):
    content = f"Tin,Tout,{heading}\n200,100,0.25"
    with pytest.raises(InputError, match=message):
        read(content)
    assert read(content, unit="duty=10^3 kW").case.hot[0].flow_capacity.low == 2.5


@pytest.mark.parametrize("setting", ["Max area (m2) (x1000),0.5", "Max area,0.5,10^3 m2"])
def test_a_factor_on_a_setting(read, setting):
    assert read(f"Tin,Tout,CP\n200,100,1\n\n{setting}").case.to_dict()["max_area"] == 500


@pytest.mark.parametrize("remark", ["Duties in thousands", "All loads x1000", "Heat in 10³ kW", ",,× 1000"])
def test_a_factor_in_a_remark_is_not_dropped(read, remark):
    with pytest.raises(InputError, match=r"row 1: .* seems to scale the numbers"):
        read(f"{remark}\nTin,Tout,Duty (kW)\n200,100,0.25")


def test_a_round_number_is_no_factor(read):
    case = read("Plant of 2 x 1000 t/d\nTin,Tout,Duty\n-100,-101,1000 kW\n1000,100,1e3").case
    assert [stream.t_in.low for stream in case.hot] == [-100, 1000]
