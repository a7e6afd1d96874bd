"""A result's costs in words. With credits a total can be zero or negative, and is then no base for a percentage."""

from henmodel.analysis.changes import savings
from henmodel.analysis.rating import Rating
from henmodel.network.costs import itemise
from henmodel.network.exchangers import Network
from henmodel.network.result import Result
from henmodel.plant.case import Case
from henmodel.report.tables.facts import Fact, cost_unit, count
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


def headline(result: Result, today: Rating | None) -> list[Fact]:
    """The cost, the saving and the proven gap. A retrofit saves against the network of `today`."""
    remark = f"{cost_unit(result.case)}, with {count(len(result.exchangers), 'exchanger')}"
    if earned := itemise(result.case, result).credits:
        remark += f", after credits of {money(earned)}{': the network earns money' if result.tac < 0 else ''}"
    saving = _saving_and_payback(result, today) if today else [_saving(result)]
    return [Fact("Exact cost", money(result.tac), remark), *saving, _gap(result)]


def years(payback: float) -> str:
    return f"{payback:,.{1 if payback >= 0.995 else 2}f} years"


def _saving(result: Result) -> Fact:
    case, alone = result.case, result.utilities_only
    if alone is None:
        return Fact("Saving", "not known", "the result holds no network of utilities alone; they may not suffice")
    saved, unit = alone.tac - result.tac, cost_unit(case)
    if is_plain(case, result, alone):
        remark = f"{money(saved)} {unit}; utilities alone cost {money(alone.tac)}"
        return Fact("Saving", percent(saved / alone.tac), remark)
    # Raising steam needs no heat recovery either, so say when the comparison goes without that credit.
    unpaid = " with no credit" if itemise(case, result).credits and not itemise(case, alone).credits else ""
    return Fact("Saving", money(saved), f"{unit}; utilities alone cost {money(alone.tac)}{unpaid}")


def _saving_and_payback(result: Result, today: Rating) -> list[Fact]:
    saved = savings(today, result)
    if saved.capital is None:
        payback, reason = "not known", "give annualisation: the years and interest behind the annual costs"
    elif not saved.capital:
        payback, reason = "at once" if saved.utilities > 0 else "none", "nothing is bought"
    elif saved.payback is None:
        payback, reason = "never", f"capital of {money(saved.capital)} saves nothing on utilities"
    else:
        payback = years(saved.payback)
        reason = f"capital of {money(saved.capital)}, against {money(saved.utilities)} a year on utilities"
    remark = f"{cost_unit(today.case)}, net of the changes; utilities cost {money(today.operating_cost)} today"
    return [Fact("Saving", money(saved.net), remark), Fact("Payback", payback, reason)]


def _gap(result: Result) -> Fact:
    if result.lower_bound is None or result.gap is None:
        return Fact("Proven gap", "not known", "this run proved no bound on the exact cost")
    costs, amount = itemise(result.case, result), money(max(0.0, result.tac - result.lower_bound))
    proof = f"lower bound {money(result.lower_bound)}: no network of this superstructure costs less"
    if not costs.gap_base > 0:
        return Fact("Proven gap", amount, f"{cost_unit(result.case)}; {proof}")
    if costs.credits:
        base = "the equipment's cost" if costs.gap_base > abs(costs.total) else "the exact cost's size"
        proof = f"of {base}, or {amount}; {proof}"
    return Fact("Proven gap", percent(result.gap), proof)
