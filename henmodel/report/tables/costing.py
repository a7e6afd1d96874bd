"""A result's costs in words. With credits a total can be zero or negative, and is then no base for a percentage."""

from typing import NamedTuple

from henmodel.network.costs import itemise
from henmodel.network.exchangers import Network
from henmodel.network.result import Result
from henmodel.plant.case import Case
from henmodel.report.tables.facts import Fact, cost_unit, is_relaxation
from henmodel.report.text import money, percent, printable, quantity


def cost_items(case: Case, network: Network) -> list[tuple[str, float]]:
    """The parts of the exact cost, without those that are zero. Credits are negative, and come last."""
    costs = itemise(case, network)
    streams = {stream.name: stream for stream in case.hot_side + case.cold_side}
    new = [number for number, unit in enumerate(network.exchangers) if not unit.existing]
    units = [network.exchangers[number] for number in new]
    fixed = sum(case.cost_law(streams[unit.hot], streams[unit.cold]).fixed for unit in units)
    whole, label = sum(costs.exchangers[number] for number in new), "New exchangers" if case.existing else "Exchangers"
    added = sum(area for area, unit in zip(costs.bought, network.exchangers, strict=True) if unit.existing)
    items = [
        (f"{label}, fixed cost of {len(new)}", fixed),
        (f"{label}, area of {quantity(sum(unit.area for unit in units))} m²", whole - fixed),
        (f"Area of {quantity(added)} m² added to existing ones", sum(costs.exchangers) - whole if added else 0.0),
        ("Repiping", sum(costs.repiping)),
        ("Further branches", costs.splitting),
    ]
    for label, side in (("Heating with", case.hot_utility), ("Cooling with", case.cold_utility)):
        for utility in side:
            bill = costs.utilities.get(utility.name, 0.0)
            items.append((f"{'Credit for' if bill < 0 else label} {printable(utility.name)}", bill))
    items += [(f"Pumping of {printable(name)}", cost) for name, cost in costs.pumping.items()]
    return sorted((item for item in items if item[1]), key=lambda item: item[1] < 0)


def is_plain(case: Case, *networks: Network) -> bool:
    """Whether these networks' costs can be compared in percent: they cost something, and earn nothing."""
    return all(network.tac > 0 and not itemise(case, network).credits for network in networks)


class Card(NamedTuple):
    """A headline figure of the HTML page."""

    label: str
    value: str
    remark: str


def saving_card(result: Result) -> Card:
    label, alone, unit = "Saving against utilities alone", result.utilities_only, cost_unit(result.case)
    if alone is None:
        cause = "the result holds no network of utilities alone; they may be unable to serve this plant"
        return Card(label, "not known", cause)
    saved = money(alone.tac - result.tac)
    if is_plain(result.case, result, alone):
        return Card(label, _saving(result, alone), f"{saved} of {money(alone.tac)} {unit}")
    unpaid = " with no credit" if _is_unpaid(result, alone) else ""
    return Card(label, saved, f"{unit}; utilities alone cost {money(alone.tac)}{unpaid}")


def gap_card(result: Result) -> Card:
    if result.lower_bound is None:
        return Card("Proven gap", "not known", "this run proved no bound on the exact cost")
    gap, base = _gap(result, result.lower_bound)
    proof = f"no network in this superstructure costs less than {money(result.lower_bound)}"
    return Card("Proven gap", gap, f"{base}; {proof}" if base else proof)


def cost_facts(result: Result) -> list[Fact]:
    """The exact cost beside every other figure that could be taken for it."""
    facts = [Fact("Exact cost", money(result.tac), "this network, with true LMTDs and areas")]
    if earned := itemise(result.case, result).credits:
        remark = f"already taken off costs of {money(result.tac + earned)}"
        facts.append(Fact("Credits", money(earned), remark + (": the network earns money" if result.tac < 0 else "")))
    if result.milp and result.milp.objective is not None:
        facts.append(Fact("MILP objective", money(result.milp.objective), "approximated model; not a network's cost"))
    elif result.milp and is_relaxation(result.milp):
        facts.append(Fact("MILP objective", "none", "the MILP was a relaxation, solved for its bound"))
    if result.lower_bound is not None:
        remark = f"proven for the exact cost; gap {' '.join(_gap(result, result.lower_bound))}"
        facts.append(Fact("Lower bound", money(result.lower_bound), remark.rstrip()))
    else:
        facts.append(Fact("Lower bound", "none", "this run proved no bound on the exact cost"))
    if alone := result.utilities_only:
        remark = f"the network saves {_saving(result, alone)}"
        facts.append(
            Fact(
                "Utilities alone",
                money(alone.tac),
                f"with no credit; {remark}" if _is_unpaid(result, alone) else remark,
            )
        )
    return facts


def _is_unpaid(result: Result, alone: Network) -> bool:
    """Whether the comparison forgoes the credits. It must say so, since raising steam uses utilities alone too."""
    return bool(itemise(result.case, result).credits) and not itemise(result.case, alone).credits


def _saving(result: Result, alone: Network) -> str:
    saved = alone.tac - result.tac
    return percent(saved / alone.tac) if is_plain(result.case, result, alone) else money(saved)


def _gap(result: Result, bound: float) -> tuple[str, str]:
    """The gap, and what it is a part of unless that is the exact cost."""
    costs = itemise(result.case, result)
    amount = money(max(0.0, result.tac - bound))
    if result.gap is None or not costs.gap_base > 0:
        return amount, cost_unit(result.case)
    if not costs.credits:
        return percent(result.gap), ""
    base = "the equipment's cost" if costs.gap_base > abs(costs.total) else "the exact cost's size"
    return percent(result.gap), f"of {base}, or {amount}"
