"""A rating in words and tables, for the terminal and the HTML pages."""

from henmodel.analysis.rating import Rating
from henmodel.report.tables.facts import Fact, cost_unit
from henmodel.report.tables.listings import Table, emissions
from henmodel.report.text import kelvin, money, printable, quantity, temperature


def headline(rating: Rating) -> list[Fact]:
    targets = rating.targets
    emitted = emissions(rating.case, rating.network)
    tonnes = f", and {quantity(sum(emitted.values()))} t of CO₂" if emitted else ""
    return [
        Fact("Across the pinch", f"{quantity(rating.cross_pinch)} kW", pinch_in_words(rating)),
        Fact("Heating", f"{quantity(rating.heating)} kW", f"the target is {quantity(targets.min_heating)} kW"),
        Fact("Cooling", f"{quantity(rating.cooling)} kW", f"the target is {quantity(targets.min_cooling)} kW"),
        Fact("Utilities cost", money(rating.operating_cost), cost_unit(rating.case) + tonnes),
    ]


def pinch_in_words(rating: Rating) -> str:
    targets = rating.targets
    if targets.zones_apart:
        return "each zone has its own pinch"
    if not targets.pinch:
        return f"the plant has no pinch, and could do without {'cooling' if targets.min_heating else 'heating'}"
    if targets.has_contributions:
        return f"the pinch is at {temperature(targets.shifted_pinches[0])} °C, shifted"
    return f"the pinch is at {temperature(targets.pinch.hot)} °C hot and {temperature(targets.pinch.cold)} °C cold"


def exchanger_table(rating: Rating, *, brief: bool = False) -> Table:
    """`brief` fits a terminal of 80 columns."""
    numbers = {unit.existing: str(number) for number, unit in enumerate(rating.network.exchangers, 1)}
    rows: list[tuple[str, ...]] = []
    for one in rating.exchangers:
        ends = [
            "" if brief or end is None else temperature(end)
            for end in (one.hot_in, one.hot_out, one.cold_in, one.cold_out)
        ]
        faults = ["too small"] * one.too_small + ["too close"] * one.too_close + ["idle"] * (not one.duty)
        rows.append(
            (
                *("" if brief else numbers.get(one.name, ""), *map(printable, (one.name, one.hot, one.cold))),
                *("" if brief else ", ".join(faults), quantity(one.duty), *ends),
                "" if one.approach is None else kelvin(one.approach),
                "" if brief or one.min_approach is None else kelvin(one.min_approach),
                *(quantity(one.area), quantity(one.area_needed), quantity(one.cross_pinch)),
            )
        )
    ends = [f"{end}\n°C" for end in ("Hot in", "Hot out", "Cold in", "Cold out")]
    words = "No.", "Exchanger", "Hot", "Cold", "State"
    sizes = "Approach\nK", "Minimum\nK", "Area\nm²", "Needed\nm²", "Across the\npinch, kW"
    return Table((*words, "Duty\nkW", *ends, *sizes), rows, names=len(words)).without_empty_columns()


def crossing_table(rating: Rating) -> Table:
    """Where heat crosses the pinch, the most first."""
    case = rating.case
    heaters, coolers = ({utility.name for utility in side} for side in (case.hot_utility, case.cold_utility))
    found = []
    for one in rating.exchangers:
        if one.hot in heaters:
            how = f"heats {one.cold} below the pinch"
        elif one.cold in coolers:
            how = f"cools {one.hot} above the pinch"
        elif one.cross_pinch > 0:
            how = f"passes heat from {one.hot} above the pinch to {one.cold} below it"
        else:
            how = f"passes heat from {one.hot} below the pinch to {one.cold} above it, by its small approach"
        found.append((one.cross_pinch, one.name, how))
    for point in rating.mixing_points:
        names = [
            one.name for one in rating.exchangers if one.stage == point.stage and point.stream in (one.hot, one.cold)
        ]
        how = f"mixes the branches of {point.stream} from both sides of the pinch"
        found.append((point.cross_pinch, f"After {' and '.join(names)}", how))
    rows: list[tuple[str, ...]] = [
        (printable(name), printable(how), quantity(heat)) for heat, name, how in sorted(found, reverse=True) if heat
    ]
    return Table(("Where", "What it does", "kW"), rows, names=2)
