"""What a result says, in the words that the terminal and the HTML page share."""

from typing import NamedTuple

from henmodel.network.result import MilpSummary, Result
from henmodel.plant.case import Case
from henmodel.report.text import money, percent, printable


class Fact(NamedTuple):
    label: str
    value: str
    remark: str = ""


def case_name(case: Case) -> str:
    return printable(case.name or "Unnamed case")


def cost_unit(case: Case) -> str:
    return f"{printable(case.currency)}/year" if case.currency else "per year"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def plant(result: Result) -> str:
    case = result.case
    stages = f", {count(case.stages, 'stage')}" if case.stages else ""
    zones = len({stream.zone for stream in case.hot + case.cold})
    zoned = f" in {zones} zones{'' if case.cross_zone else ' that exchange no heat'}" if zones > 1 else ""
    approach = (
        f"with {case.approach_in_words}" if case.has_contributions else f"minimum approach {case.min_approach:g} K"
    )
    return (
        f"{len(case.hot)} hot and {count(len(case.cold), 'cold stream')}{zoned}{stages}, "
        f"{approach}, {result.options.superstructure} superstructure"
    )


def ending(result: Result) -> str:
    """Why the run ended. The two methods mean different things by `optimal`."""
    options = result.options
    gap = f"{100 * options.optimal_gap:g} %"
    if result.status == "optimal" and options.method == "milp":
        cause = (
            f"the approximated model was solved to the gap of {gap} that was asked for; "
            "that does not prove the network optimal on the exact cost"
        )
    elif result.status == "optimal":
        cause = f"the exact model was solved: the cost is proven within the gap of {gap} that was asked for"
    elif result.status == "converged" and options.method == "milp":
        cause = "the MILP ended without closing its gap; this is the best network that it found"
    elif result.status == "converged" and options.budget is not None:
        cause = "the search used up its work budget or stopped finding cheaper networks"
    elif result.status == "converged":
        cause = "the search stopped finding cheaper networks, which is no proof that there are none"
    elif result.status == "time_limit":
        cause = f"the limit of {options.time_limit:g} s was reached; this is the best network found by then"
    else:
        cause = "the run was stopped early; this is the best network found by then"
    return f"Status {result.status}, after {result.seconds:.1f} s: {cause}."


def is_relaxation(milp: MilpSummary) -> bool:
    """Beside the search, the MILP is usually there to prove a bound, and has no network of its own."""
    return milp.formulation.endswith("relaxation")


def milp_facts(milp: MilpSummary) -> list[Fact]:
    size = f"{milp.variables:,} variables, {milp.binaries:,} of them binary; {milp.constraints:,} constraints"
    outcome = [f"{milp.solver} for {milp.seconds:.1f} s"]
    if is_relaxation(milp):
        outcome += [] if milp.bound is None else [f"bound {money(milp.bound)}"]
        return [Fact("Model", f"{milp.formulation}: {size}"), Fact("Solver", ", ".join(outcome))]
    facts = [Fact("Model", f"{milp.formulation} formulation: {size}")]
    if milp.objective is None and milp.gap is None and milp.tac_after_polish is None:
        outcome.append("no solution")
    if milp.bound is not None:
        outcome.append(f"bound {money(milp.bound)}")
    if milp.gap is not None:
        outcome.append(f"gap {percent(milp.gap)}")
    caveat = " (of the approximated model only)" if milp.bound is not None else ""
    facts.append(Fact("Solver", ", ".join(outcome) + caveat))
    if milp.tac_after_polish is not None:
        before = milp.tac_before_polish
        raw = "breaks an exact limit" if before is None else f"costs {money(before)} exactly"
        facts.append(Fact("Its solution", f"{raw} as it stands, and costs {money(milp.tac_after_polish)} polished"))
    return facts
