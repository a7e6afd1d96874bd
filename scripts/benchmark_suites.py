"""What the benchmark runs, and the figures that it is compared with. None of them reaches a solve."""

from typing import NamedTuple


class Entry(NamedTuple):
    """`reference` is a cost to compare with; `flags` go to `henmodel solve`."""

    case: str
    reference: float | None
    flags: str


# Exact costs of valid networks from prototype searches: reachable, and not proven optimal.
STAGEWISE = {
    "cs1-base": 11_541,
    "cs1-var": 11_493,
    "cs2-base": 2_922_907,
    "cs2-var": 2_803_755,
    "cs3-base": 6_669_731,
    "cs3-var": 6_241_433,
}
EXTENDED = {
    "yee4": 154_911,
    "escobar4": 356_693,
    "yee6": 571_699,
    "cs2-base": 2_891_295,
    "bjork15": 1_501_407,
    "khorasany16": 6_648_536,
    "luo20": 1_731_421,
    "pettersson39": 1_935_230,
}
# Published records, with the stages that are tried against each. docs/benchmarks.md gives their sources.
RECORDS = {
    "yee4": (154_997, 4),
    "escobar4": (352_479, 6),
    "yee6": (570_362, 8),
    "cs2-base": (2_891_064, 8),
    "bjork15": (1_492_869, 7),
    "khorasany16": (6_664_700, 7),
    "luo20": (1_715_088, 7),
    "pettersson39": (1_852_913, 6),
}
GENERATED_STREAMS = 160
GENERATED = f"generated{GENERATED_STREAMS}"
SCIP_SECONDS = 60

SUITES = {
    "paper": [Entry(case, cost, "--time-limit 60") for case, cost in STAGEWISE.items()],
    "literature": [
        Entry(case, cost, "--superstructure extended --time-limit 60" + " --stages 5" * (case == "cs2-base"))
        for case, cost in EXTENDED.items()
    ],
    "records": [
        Entry(case, cost, f"--superstructure extended --time-limit 300 --stages {stages}")
        for case, (cost, stages) in RECORDS.items()
    ],
    "milp": [Entry(case, cost, "--method milp --time-limit 300") for case, cost in STAGEWISE.items()],
    "bound": [Entry(case, cost, "--time-limit 300") for case, cost in STAGEWISE.items()],
    "large": [Entry(GENERATED, None, "--time-limit 120")],
    "scip": [Entry(case, cost, "") for case, cost in STAGEWISE.items() if case.endswith("base")],
}
