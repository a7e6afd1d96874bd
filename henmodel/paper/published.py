"""Figures as printed by Huber, Birkelbach and Hofmann, "HENS unchained". They are shown, never fed to a solve.

Costs are in $ per year and heat loads in kW. The literature rows are as that paper quotes them.
"""

from typing import NamedTuple

CITATION = (
    "D. Huber, F. Birkelbach and R. Hofmann: HENS unchained: MILP implementation of multi-stage utilities "
    "with stream splits, variable temperatures and flow capacities"
)
SOLVER = "Gurobi 9.5.2"
CORES = 128

# In percent.
RMSE = {"stream_area": 1.26, "utility_area": 0.38, "energy_balance": 0.28, "lmtd": 0.34}


class Totals(NamedTuple):
    tac: float
    cooling: float
    heating: float
    recovered: float | None


class PublishedRun(NamedTuple):
    design: Totals
    variables: int
    binaries: int
    seconds: float
    gap_percent: float


class CaseStudy(NamedTuple):
    """`runs` is keyed by the names of the bundled cases: the base case, then the one with utility streams."""

    number: int
    origin: str
    runs: dict[str, PublishedRun]
    literature: dict[str, Totals]
    load_unit: str


STUDIES = (
    CaseStudy(
        1,
        "Ahmad",
        {
            "cs1-base": PublishedRun(Totals(11_792, 25.52, 15.52, 454.48), 321, 120, 2.30, 0.0),
            "cs1-var": PublishedRun(Totals(11_767, 25.59, 15.59, 454.41), 3610, 376, 22.79, 0.0009),
        },
        {
            "Ahmad 1985": Totals(12_870, 60.00, 50.00, 420.00),
            "Nielsen et al. 1996": Totals(12_306, 45.00, 36.00, 434.00),
            "Khorasany & Fesanghary 2009": Totals(11_895, 28.10, 18.10, 451.91),
        },
        "kW",
    ),
    CaseStudy(
        2,
        "Linnhoff & Ahmad",
        {
            "cs2-base": PublishedRun(Totals(2_911_400, 31_420, 23_700, 62_480), 1009, 387, 133.95, 0.0096),
            "cs2-var": PublishedRun(Totals(2_852_600, 31_430, 23_710, 62_470), 3014, 1201, 590.12, 0.0),
        },
        {
            "Linnhoff & Ahmad 1990, fig. 19a": Totals(2_930_000, 32_760, 25_040, 61_140),
            "Linnhoff & Ahmad 1990, fig. 19b": Totals(2_890_000, 33_030, 25_310, 60_870),
            "Zhu et al. 1995": Totals(2_970_000, 33_940, 26_220, None),
            "Lewin 1998": Totals(2_936_000, 32_810, 25_090, 61_090),
            "Fieg et al. 2009": Totals(2_922_300, 31_340, 23_620, 62_570),
        },
        "MW",
    ),
    CaseStudy(
        3,
        "Khorasany & Fesanghary",
        {
            "cs3-base": PublishedRun(Totals(6_745_100, 414_720, 11_130, 322_040), 2893, 1128, 637.07, 0.0094),
            "cs3-var": PublishedRun(Totals(6_329_700, 416_570, 12_980, 320_180), 7302, 2914, 11_335.64, 0.0100),
        },
        {
            "Existing plant": Totals(8_856_400, 524_720, 122_160, None),
            "Khorasany & Fesanghary 2009": Totals(7_435_700, 469_620, 66_070, 267_090),
            "Feyli et al. 2022": Totals(7_128_500, 437_770, 34_210, 298_960),
            "Aguitoni et al. 2018": Totals(7_102_800, 437_440, 33_870, 299_290),
            "Pavão et al. 2018, enhanced stages": Totals(6_801_300, 414_030, 10_470, 322_690),
            "Pavão et al. 2018, sub-stages": Totals(6_712_600, 413_070, 9_500, 323_650),
            "Nair & Karimi 2019": Totals(6_695_600, 412_250, 8_690, 324_470),
            "Liu et al. 2022": Totals(6_664_700, 413_110, 9_550, 323_610),
        },
        "MW",
    ),
)

CASES = tuple(name for study in STUDIES for name in study.runs)
