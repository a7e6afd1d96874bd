"""Tables in the habits of several trades and countries, against a cascade over the streams that they mean."""

from itertools import accumulate, pairwise

import pytest

from henmodel.analysis.targets import pinch_targets

# Inlet and outlet in °C and duty in kW. A phase change is written with a glide of a millionth of a degree.
PLANT = [(190, 60, 780), (140, 50, 810), (25, 175, 1050), (70, 120, 550)]
PAIR = PLANT[::2]


def cascade(streams, approach=10):
    """The least heating and cooling."""
    shifted = [
        (a - approach / 2, b - approach / 2, q) if a > b else (b + approach / 2, a + approach / 2, -q)
        for a, b, q in streams
    ]
    levels = sorted({level for top, bottom, _ in shifted for level in (top, bottom)}, reverse=True)
    surpluses = [
        sum(q * (high - low) / (top - bottom) for top, bottom, q in shifted if top >= high and bottom <= low)
        for high, low in pairwise(levels)
    ]
    heating = -min(accumulate(surpluses, initial=0))
    return heating, heating + sum(surpluses)


TABLES = {
    "textbook, with shifted temperatures": (
        """Stream no.,Stream type,Supply (°C),Target (°C),Ts* (°C),Tt* (°C),ΔT (K),CP (kW/K),ΔH (kW),Q (MW)
1,Hot,190,60,185,55,130,6,-780,0.78
2,Hot,140,50,135,45,90,9,-810,0.81
3,Cold,25,175,30,180,150,7,1050,1.05
4,Cold,70,120,75,125,50,11,550,0.55
Total,,,,,,,,10,""",
        PLANT,
    ),
    "refinery, with references": (
        """Project no.,4711
Revision,2
Date,2021-03-04

Item,Tag,Service,P&ID,Fluid,Pressure (barg),Tin (°C),Tout (°C),Duty (MW),Remarks
1,S-101,Kerosene product,1001,Oil,4.5,190,60,0.78,checked in 2020
2,S-102,Naphtha,1001,Oil,3,140,50,0.81,
3,S-103,Crude,1002,Oil,12,25,175,1.05,2 pumps
4,S-104,Desalter water,1007,Water,9,70,120,0.55,""",
        PLANT,
    ),
    "simulator, specific enthalpies": (
        """Name,Inlet T [C],Outlet T [C],Mass flow [kg/h],Inlet enthalpy [kJ/kg],Outlet enthalpy [kJ/kg]
Oil,190,60,10800,-1500,-1760
Feed,25,175,12600,-2200,-1900
Overhead,110,110,720,2690,490""",
        [*PAIR, (110, 110 - 1e-6, 440)],
    ),
    "enthalpies beside the duty": (
        "Stream,Tin,Tout,H in (MW),H out (MW),Duty (kW)\nOil,190,60,1.14,0.36,780\nFeed,25,175,0.175,1.225,1050",
        PAIR,
    ),
    "specific change of enthalpy": (
        "Stream,Tin,Tout,m (t/h),Δh (kJ/kg)\nOil,190,60,10.8,260\nFeed,25,175,12.6,300",
        PAIR,
    ),
    "ends under their quantities": (
        "Stream,Temperature,,Enthalpy (kW),\n,In,Out,In,Out\nOil,190,60,1140,360\nFeed,25,175,175,1225",
        PAIR,
    ),
    "quantities under their ends": (
        ",Inlet,,Outlet,\nStream,T (°C),H (kW),T (°C),H (kW)\nOil,190,1140,60,360\nFeed,25,175,175,1225",
        PAIR,
    ),
    "German dairy": (
        """Nr.;Bezeichnung;Medium;Eintrittstemperatur;T aus [°C];Massenstrom [kg/s];cp [kJ/kgK];Aktiv;Bemerkung
1;Brüden;Wasser;190;60;1,5;4;ja;
2;Molke;Molke;25;175;1,75;4;ja;geschätzt
3;Abluft;Luft;320;150;5;1;nein;stillgelegt""",
        PAIR,
    ),
    "French paper mill": (
        """Nom;Type;Température d'entrée (°C);Température de sortie (°C);Puissance (kW);Commentaire
Buées;chaud;190;60;780;à vérifier
Eau;froid;25;175;1050;""",
        PAIR,
    ),
    "Spanish cannery": (
        """Corriente;Tipo;Temperatura de entrada (°C);Temperatura de salida (°C);Caudal (kg/h);Cp;Observaciones
Aceite;Caliente;190;60;10800;2;
Jugo;Fría;25;175;6300;4;línea 2""",
        PAIR,
    ),
    "Kemp's three columns": (
        "Stream,Mass flow (kg/s),Cp,CP,Ts,Tt\nOil,3,2,6,190,60\nFeed,3.5,2,7,25,175",
        PAIR,
    ),
    "data frame": (
        ",name,t_in,t_out,mcp,dt,t_mean,exclude\n0,oil,190,60,6,130,125,False\n1,feed,25,175,7,-150,100,False\n"
        "2,stack,320,150,5,170,235,True",
        PAIR,
    ),
    "two scales": (
        "Stream,Tin (°C),Tin (°F),Tout (°C),Tout (°F),CP (kW/K)\nOil,190,374,60,140,6\nFeed,25,77,175,347,7",
        PAIR,
    ),
    "solvent that condenses": (
        """Stream,Tin,Tout,Flow (kg/s),Cp (kJ/kgK),Tsat (°C),Latent heat (kJ/kg)
Vapour,130,40,1,2,80,800
Water,20,90,2,4,100,""",
        [(130, 80, 100), (80, 80 - 1e-6, 800), (80 - 1e-6, 40, 80), (20, 90, 560)],
    ),
    "transposed": (
        """Evaporator study
Parameter,Unit,Oil,Vent,Feed,Rinse
Supply temperature,°C,190,140,25,70
Target temperature,°C,60,50,175,120

Heat capacity flow rate,W/K,6000,9000,7000,11000
Fluid,,oil,air,oil,water""",
        PLANT,
    ),
    "transposed, with a switch and utilities under it": (
        """,Oil,Feed,Stack
Tin (K),463.15,298.15,600
Tout (K),333.15,448.15,400
Duty (kW),780,1050,900
Include,yes,yes,no

Utility,Type,Tin (°C),Tout (°C),Price
Steam,hot,250,250,100""",
        PAIR,
    ),
    "transposed, with units first and remarks last": (
        "Unit,Stream,Oil,Feed,Remarks\n°C,Tin,190,25,measured\n°C,Tout,60,175,set point\nMW,Duty,0.78,1.05,checked",
        PAIR,
    ),
    "side by side under labels": (
        """Hot streams,,,,,Cold streams,,,
Name,Tin,Tout,CP,,Name,Tin,Tout,CP
,°C,°C,kW/K,,,°C,°C,kW/K
Oil,190,60,6,,Feed,25,175,7
Vent,140,50,9,,,,,""",
        PLANT[:3],
    ),
    "side by side, cold first": (
        """Cold stream,Tin,Tout,Q (MW),Hot stream,Tin,Tout,Q (kW)
Feed,25,175,1.05,Oil,190,60,780
Rinse,70,120,0.55,Vent,140,50,810""",
        PLANT,
    ),
    "side by side, with the side in each heading": (
        """Hot stream,Hot inlet (°C),Hot outlet,Hot CP (kW/K),Cold stream,Cold inlet (°C),Cold outlet,Cold CP (kW/K)
Oil,190,60,6,Feed,25,175,7
,,,,Rinse,70,120,11""",
        [PLANT[0], *PLANT[2:]],
    ),
    "side by side in symbols": ("Th_in,Th_out,CPh,Tc_in,Tc_out,CPc\n190,60,6,25,175,7\n140,50,9,70,120,11", PLANT),
    "utilities beside the streams": (
        """Stream,Tin,Tout,CP,,Utility,Temperature,Price
Oil,190,60,6,,Steam,250,100
Feed,25,175,7,,Cooling water,15,10""",
        PAIR,
    ),
    "slips": ("Straem,Suply Temperature,Target Temperatrue,Heat Capcity Flowrate\nOil,190,60,6\nFeed,25,175,7", PAIR),
    "short slips": ("Name,Inlet Temprature (K),Outlet Temprature (K),Dutty (MW)\nOil,463.15,333.15,0.78", PLANT[:1]),
    "results under the table": (
        """Stream,Tin,Tout,CP
Oil,190,60,6
Feed,25,175,7

Minimum hot utility (kW),270
Pinch temperature (°C),30
Note: measured over 3 days""",
        PAIR,
    ),
    "titles over parts of a site": (
        "Stream,Tin,Tout,CP\nBrewhouse\nOil,190,60,6\nVent,140,50,9\nCellar\nFeed,25,175,7\nRinse,70,120,11",
        PLANT,
    ),
    "one season throughout": (
        "Stream,Case,Tin,Tout,CP,Density (kg/m3),Viscosity (cP)\nOil,Design,190,60,6,850,3\nFeed,Design,25,175,7,900,1",
        PAIR,
    ),
    "Finnish remarks": (
        """Virta,Tin,Tout,CP,Huomautus
Öljy,190,60,6,mitattu viime vuonna kesällä
Poisto,140,50,9,
Syöte,25,175,7,arvo on vain arvio""",
        PLANT[:3],
    ),
    "phases and a status": (
        """Stream,Phase,Status,Tin,Tout,Duty
Oil,liquid,running,190,60,780
Feed,liquid,running,25,175,1050
Stack,gas,out of service,320,150,850""",
        PAIR,
    ),
}


@pytest.mark.parametrize("habit", TABLES)
def test_a_table_gives_the_targets_of_its_streams(read, habit):
    content, streams = TABLES[habit]
    found = pinch_targets(read(content, {"min_approach": 10}, targets_only=True).case)
    assert (found.min_heating, found.min_cooling) == pytest.approx(cascade(streams), abs=0.01)


@pytest.mark.parametrize(
    ("habit", "note"),
    [
        ("slips", "column B (Suply Temperature) is read as Supply Temperature"),
        ("transposed", "row 2 to 7: read with one stream in each column"),
        ("transposed", "ignored row 7 (Fluid)"),
        ("side by side, cold first", "two tables side by side, the second from E"),
        ("Kemp's three columns", "column C (Cp) is read as a specific heat"),
        ("solvent that condenses", "one specific heat for both phases"),
        ("textbook, with shifted temperatures", "E (Ts* (°C))"),
    ],
)
def test_a_reading_is_noted(read, habit, note):
    assert note in "\n".join(read(TABLES[habit][0]).notes)
