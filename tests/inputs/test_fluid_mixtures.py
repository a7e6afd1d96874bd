"""Shares in fluid names, and mixtures against ideal-gas sums, steam tables and CoolProp's pseudo-pure fluids."""

import re

import pytest

from henmodel import InputError, curve_stream
from henmodel.inputs.curves import fitting

coolprop = pytest.importorskip("CoolProp.CoolProp")
props = coolprop.PropsSI

FLUE_GAS = {"Nitrogen": 0.74, "CO2": 0.09, "Water": 0.15, "Oxygen": 0.02}
NATURAL_GAS = {"Methane": 0.9, "Ethane": 0.06, "Propane": 0.03, "Nitrogen": 0.01}
SYNGAS = {"Hydrogen": 0.55, "CO": 0.35, "CO2": 0.08, "Methane": 0.02}
PHASES = {"liquid": 1, "two_phase": 2, "vapour": 3}


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PWLFIT_CACHE", str(tmp_path))


def named(fractions):
    return "&".join(f"{name}[{share}]" for name, share in fractions.items())


def cooled(fluid, bar, t_in, t_out, **keys):
    curve = {"fluid": fluid, "pressure": bar, "mass_flow": 1, "tolerance": 0.5} | keys
    return curve_stream("hot", name="H", t_in=t_in, t_out=t_out, h=1, curve=curve)


def duty(stream):
    return sum(segment.duty for segment in stream.segments)


def refusal(*arguments):
    with pytest.raises(InputError) as caught:
        cooled(*arguments)
    return str(caught.value)


def grams(fractions):
    return 1e3 * sum(share * props("M", name) for name, share in fractions.items())


def ideal_gas_heat(fractions, t_in, t_out):
    """In J/mol."""
    return sum(
        sign * share * props("Hmolar", "T|gas", t + 273.15, "Dmolar", 1e-6, name)
        for name, share in fractions.items()
        for sign, t in ((1, t_in), (-1, t_out))
    )


@pytest.mark.parametrize(
    ("fluid", "cause", "suggestion"),
    [
        ("Ethanol-40%", "40 % by mass of ethanol in water", "INCOMP::MEA-40%"),
        ("Ethanol[0.4]", "takes no share", "INCOMP::MEA-40%"),
        ("HEOS::ethanol[0.4]", "takes no share", "INCOMP::MEA-40%"),
        ("INCOMP::Ethanol-40%", "takes no share", "INCOMP::MEA-40%"),
        ("40% Ethanol", "takes no share", "INCOMP::MEA-40%"),
        ("Ethanol-80%", "80 % by mass", "Ethanol[0.61]&Water[0.39]"),
        ("Methanol[0.3]", "takes no share", "INCOMP::MMA-30%"),
        ("Water[0]", "takes no share", "Water"),
        ("Air-50%", "takes no share", "Air"),
        ("INCOMP::T66-30%", "takes no share", "INCOMP::T66"),
        ("INCOMP::Water[0.5]", "takes no share", "INCOMP::Water"),
        ("R410A.mix[0.4]", "takes no share", "R410A.mix"),
        ("INCOMP::ZM", "0 to 100 % by volume", "INCOMP::ZM-50%"),
        ("INCOMP::ZM[]", "needs a share", "INCOMP::ZM-50%"),
        ("INCOMP::ZM[nan]", "needs a share", "INCOMP::ZM-50%"),
        ("INCOMP::MEG-%", "needs a share", "INCOMP::MEG-30%"),
        ("INCOMP::MEG-70%", "0 to 60 % by mass", "INCOMP::MEG-60%"),
        ("INCOMP::AEG-5%", "10 to 60 % by volume", "INCOMP::AEG-10%"),
        ("INCOMP::MEG[25]", "needs a share", "INCOMP::MEG-25%"),
        ("INCOMP::MEG-25", "needs a share", "INCOMP::MEG-25%"),
        ("INCOMP::MEG-25,5%", "needs a share", "INCOMP::MEG-25.5%"),
        ("MEG-25%", "by mass", "INCOMP::MEG-25%"),
        ("INCOMP::MEG[0.25]&Water[0.75]", "cannot be mixed", "INCOMP::MEG-25%"),
        ("Nitrogen&Oxygen", "mole fractions", "Nitrogen[0.5]&Oxygen[0.5]"),
        ("Nitrogen[0.8]&Oxygen", "mole fractions", "Nitrogen[0.8]&Oxygen[0.2]"),
        ("Nitrogen[80]&Oxygen[20]", "mole fractions", "Nitrogen[0.8]&Oxygen[0.2]"),
        ("Nitrogen-80%&Oxygen-20%", "mole fractions", "Nitrogen[0.8]&Oxygen[0.2]"),
        ("Nitrogen[0.8] & Oxygen[0.2]", "mole fractions", "Nitrogen[0.8]&Oxygen[0.2]"),
        ("Nitrogen[0.6]&Oxygen[0.2]", "these add up to 0.8", "Nitrogen[0.75]&Oxygen[0.25]"),
        ("N2[0.4]&O2[0.2]&N2[0.4]", "each pure component once", "Nitrogen[0.8]&Oxygen[0.2]"),
        ("Air[0.99]&Water[0.01]", "pure component", "Nitrogen[0.773388]&Oxygen[0.207504]&Argon[0.009108]&Water[0.01]"),
    ],
)
def test_a_share_that_would_be_ignored_or_made_up_is_refused_with_a_name_that_works(fluid, cause, suggestion):
    message = refusal(fluid, 1, 40, 20)
    assert fluid in message and cause in message
    assert re.search(rf"(write|as in|is) {re.escape(suggestion)}(;|$)", message), message
    assert duty(cooled(suggestion, 1, 40, 20)) > 10


def test_mole_fractions_are_turned_into_a_share_by_mass_where_coolprop_cannot_mix():
    # 0.2 × 17.03 g of ammonia in 0.8 × 18.015 g of water.
    assert "write INCOMP::MAM-19.1%" in refusal("Water[0.8]&Ammonia[0.2]", 5, 25, 10)
    assert duty(cooled("INCOMP::MAM-19.1%", 5, 25, 10)) == pytest.approx(15 * 4.3, rel=0.03)


def test_ethanol_in_water_holds_more_heat_than_pure_ethanol():
    assert duty(cooled("INCOMP::MEA-40%", 1, 40, 20)) == pytest.approx(81.6, abs=0.05)
    for pure in ("Ethanol", "Ethanol[1]", "Ethanol-100%", "Ethanol[1]&Water[0]"):
        assert duty(cooled(pure, 1, 40, 20)) == pytest.approx(49.5, abs=0.05)


def test_a_fit_stored_while_shares_were_ignored_is_not_served(monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(fitting, "_VERSION", 1)
        pure = fitting.fluid_pieces
        earlier.setattr(fitting, "fluid_pieces", lambda _, *rest, **keys: pure("Ethanol", *rest, **keys))
        assert duty(cooled("Ethanol-40%", 1, 40, 20)) == pytest.approx(49.5, abs=0.05)
    assert "takes no share" in refusal("Ethanol-40%", 1, 40, 20)


@pytest.mark.parametrize(("fractions", "ends"), [(FLUE_GAS, (200, 120)), (SYNGAS, (1100, 40)), (NATURAL_GAS, (90, 9))])
def test_a_thin_gas_is_the_sum_of_its_ideal_components(fractions, ends):
    stream = cooled(named(fractions), 1, *ends, h=PHASES)
    assert duty(stream) == pytest.approx(ideal_gas_heat(fractions, *ends) / grams(fractions), rel=3e-3)
    assert {segment.h for segment in stream.segments} == {PHASES["vapour"]}


def test_the_flue_gas_gives_its_known_heat():
    assert duty(cooled(named(FLUE_GAS), 1, 200, 120)) == pytest.approx(89.5, abs=0.05)


@pytest.mark.parametrize(
    ("fluid", "bar", "ends"),
    [
        ("R410A", 25, (100, 50)),
        ("R410A", 25, (35, 0)),
        ("R410A", 25, (100, 20)),
        ("R410A", 60, (120, 20)),
        ("Air", 200, (300, -100)),
    ],
)
def test_a_ready_made_mixture_matches_its_pseudo_pure_fluid(fluid, bar, ends):
    inlet, outlet = (props("H", "P", bar * 1e5, "T", end + 273.15, fluid) / 1e3 for end in ends)
    assert duty(cooled(f"{fluid}.mix", bar, *ends)) == pytest.approx(inlet - outlet, rel=5e-3)


def test_qualities_hold_where_coolprop_finds_no_bubble_point():
    stream = cooled("R410A.mix", 25, None, None, quality_in=1, quality_out=0)
    vapour, liquid = (props("H", "P", 25e5, "Q", quality, "R410A") / 1e3 for quality in (1, 0))
    assert duty(stream) == pytest.approx(vapour - liquid, rel=5e-3)
    assert "say how much is vapour" in refusal("R507A.mix", 10, 15.85, 0)


def test_dense_natural_gas_follows_from_its_volume():
    """dh = (v - T dv/dT) dp at each end, added to the ideal gas."""
    fluid, steps = named(NATURAL_GAS), 20

    def departure(kelvin):
        def volume(t, p):
            return 1 / props("Dmolar", "T|gas", t, "P", p, fluid)

        middles = [(step + 0.5) * 70e5 / steps for step in range(steps)]
        slopes = [volume(kelvin, p) - kelvin * (volume(kelvin + 0.5, p) - volume(kelvin - 0.5, p)) for p in middles]
        return sum(slopes) * 70e5 / steps

    heat = ideal_gas_heat(NATURAL_GAS, 80, 10) + departure(353.15) - departure(283.15)
    assert duty(cooled(fluid, 70, 80, 10)) == pytest.approx(heat / grams(NATURAL_GAS), rel=1e-3)


def test_flue_gas_below_its_dew_point_gives_off_its_latent_heat():
    stream = cooled(named(FLUE_GAS), 1, 200, 30, h=PHASES)
    # From steam tables: water boils at 53.97 °C under 15 kPa, and at 30 °C under 4.247 kPa with 2429.8 kJ/kg.
    condensed = 0.15 - 0.85 * 4.247 / (100 - 4.247)
    heat = ideal_gas_heat(FLUE_GAS, 200, 30) + condensed * 18.015 * 2429.8
    assert duty(stream) == pytest.approx(heat / grams(FLUE_GAS), rel=3e-3)
    wet = [stretch for stretch in stream.stretches if stretch.h == PHASES["two_phase"]]
    assert (wet[0].t_in, wet[-1].t_out) == (pytest.approx(53.97, abs=0.1), 30)


@pytest.mark.parametrize(
    ("fluid", "bar", "ends", "dew", "cause"),
    [
        (named(FLUE_GAS), 1, (100, -10), 53.9, "forms ice below"),
        (named(FLUE_GAS), 1, (-5, -60), 53.9, "forms ice below"),
        # Half a bar of steam condenses at 81.3 °C, and CO2 at 0.15 bar freezes out at about -99 °C.
        ("Water[0.5]&n-Hexane[0.5]", 1, (120, 20), 81.3, "forms two liquids below"),
        ("Nitrogen[0.85]&CO2[0.15]", 1, (20, -105), -99, "forms solid CO2 below"),
    ],
)
def test_a_third_phase_is_refused_with_the_dew_point_and_a_limit_that_works(fluid, bar, ends, dew, cause):
    message = refusal(fluid, bar, *ends)
    assert cause in message
    starts, limit = map(float, re.search(r"condense at (\S+) °C.* below (\S+) °C", message).groups())
    assert starts == pytest.approx(dew, abs=0.6)
    assert duty(cooled(fluid, bar, limit + 5, limit)) > 0
