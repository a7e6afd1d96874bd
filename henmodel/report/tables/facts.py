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


def method(result: Result) -> str:
    """How the network was found, and how the lower bound was proven."""
    options = result.options
    if options.method == "milp":
        found = "A MILP proposed networks, which were polished on the exact cost."
    else:
        found = "The network is the cheapest that a search on the exact cost found."
    if result.lower_bound is None:
        return found
    if not options.bound:
        return f"{found} With --no-bound, the lower bound rests on the pinch targets alone."
    if options.method == "hybrid" and options.formulation == "tight" and result.milp is None:
        return f"{found} The lower bound rests on the pinch targets alone: the run got no further with it."
    return f"{found} The lower bound was proven on easier problems that allow every network, at no higher cost."


def ending(result: Result) -> str:
    """Why the run ended."""
    if result.status == "interrupted":
        cause = "the run was stopped early; this is the best network found by then."
    elif result.status == "time_limit":
        cause = f"the limit of {result.options.time_limit:g} s was reached; this is the best network found by then."
    else:
        cause = _end_of_milp(result) if result.options.method == "milp" else _end_of_search(result)
    return f"Status {result.status}, after {result.seconds:.1f} s: {cause}"


def _end_of_milp(result: Result) -> str:
    if result.status == "converged":
        return "the MILP ended without closing its own gap; this is the best network that it found."
    proven = "nothing is proven" if result.gap is None else f"the proven gap is {percent(result.gap)}"
    return (
        f"this means only that the approximated model was solved, to its own gap of "
        f"{100 * result.options.optimal_gap:g} %. On the exact cost, {proven}."
    )


def _end_of_search(result: Result) -> str:
    options = result.options
    if result.status == "optimal":
        return f"the exact cost is proven to be within {100 * options.optimal_gap:g} % of the least possible."
    search = "the search stopped finding cheaper networks"
    if options.budget is not None:
        search = f"the search used up its --budget of {options.budget:g} million moves, or had stopped improving"
    wanted = f"the wanted gap of {100 * options.wanted_gap:g} %"
    if result.gap is not None and result.gap <= options.wanted_gap:
        return f"{search}, and the bound reached {wanted}. A smaller --gap asks for a closer proof."
    short = "The network may be much closer to the optimum than is proven."
    if not options.bound:
        return f"{search}. {short} Leave out --no-bound for a closer proof."
    if options.budget is not None:
        return f"{search}. The work on the bound ended with it, short of {wanted}. {short}"
    # Beside the paper's MILP the bound keeps its share of the time, whatever the gap.
    can_get_more_time = options.gap is None and options.formulation != "paper"
    advice = f" --gap {options.wanted_gap:g} gives the bound the whole time limit." if can_get_more_time else ""
    return f"{search}, and the work on the bound ended before it reached {wanted}. {short}{advice}"


def approximated_model(result: Result) -> MilpSummary | None:
    """The MILP that the run solved, if any. Beside the search, `result.milp` is usually a relaxation of the bound."""
    return result.milp if result.milp and not result.milp.formulation.endswith(" relaxation") else None


def milp_facts(milp: MilpSummary) -> list[Fact]:
    size = f"{milp.variables:,} variables, {milp.binaries:,} of them binary; {milp.constraints:,} constraints"
    outcome = [f"{milp.solver} for {milp.seconds:.1f} s"]
    if milp.objective is None and milp.gap is None and milp.tac_after_polish is None:
        outcome.append("no solution")
    if milp.bound is not None:
        outcome.append(f"MILP bound {money(milp.bound)}")
    if milp.gap is not None:
        outcome.append(f"MILP gap {percent(milp.gap)}")
    facts = [Fact("Model", f"{milp.formulation} formulation: {size}"), Fact("Solver", ", ".join(outcome))]
    if milp.objective is not None:
        facts.append(Fact("MILP objective", f"{money(milp.objective)}, which is not a network's cost"))
    if milp.tac_after_polish is not None:
        before = milp.tac_before_polish
        raw = "breaks an exact limit" if before is None else f"costs {money(before)} exactly"
        facts.append(Fact("Its solution", f"{raw} as it stands, and costs {money(milp.tac_after_polish)} polished"))
    return facts
