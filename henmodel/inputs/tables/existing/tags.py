"""Rows of streams that are each one side of an exchanger, and carry its tag."""

import re
from collections import defaultdict

from henmodel.inputs.tables.entries import IMBALANCE, Entry, Served, TableSide, TableUnit, listed
from henmodel.inputs.tables.options import TableError

# OpenPinch writes a path of zones, in which [O] marks a unit operation and [Z] a zone: Refinery[Z]/E-101[O].
_TAGGED = re.compile(r"(?:(?P<zone>.*)/)?(?P<tag>[^/]*?)\s*\[O\]")


def split_tag(label: str) -> tuple[str, str]:
    """The zone and the exchanger in a cell of the zone column. Either may be empty."""
    tagged = _TAGGED.fullmatch(label)
    zone, tag = (tagged["zone"] or "", tagged["tag"]) if tagged else (label, "")
    return (zone.replace("[Z]", "").strip() if tagged else zone), tag


def served_by(entry: Entry) -> Served:
    """What one row says of its exchanger. Ranges count at the ends that pass the most heat."""
    content = entry.content
    inlet = content["t_in"][entry.is_hot]
    if "segments" in content:
        outlet, duty = content["segments"][-1]["t_out"], sum(part["duty"] for part in content["segments"])
        return Served(entry.exchanger, entry.zone, entry.place, inlet, outlet, duty)
    outlet = content["t_out"][not entry.is_hot]
    return Served(
        entry.exchanger, entry.zone, entry.place, inlet, outlet, content["flow_capacity"][1] * abs(inlet - outlet)
    )


def tagged_units(entries: list[Entry], notes: list[str]) -> list[TableUnit]:
    """One tag in two zones is two exchangers, unless it has one side in each."""
    rows: dict[str, list[tuple[Entry, int, Served]]] = defaultdict(list)
    for entry in entries:
        for rank, served in enumerate(entry.served):
            rows[served.tag].append((entry, rank, served))
    untagged = rows.pop("", [])
    if rows and untagged:
        notes.append(f"no existing exchanger serves {listed(served.place for *_, served in untagged)}")
    units = []
    for tag, own in rows.items():
        streams = {entry for entry, *_ in own}
        zones = dict.fromkeys(served.zone for *_, served in own)
        if len(zones) > 1 and len({entry.is_hot for entry in streams}) < len(streams):
            units += [_unit(f"{tag} ({zone})", [row for row in own if row[2].zone == zone], notes) for zone in zones]
        else:
            units.append(_unit(tag, own, notes))
    for utility in (entry for entry in entries if entry.is_utility and entry.exchanger):
        for unit in units:
            if unit.name == utility.exchanger and not unit.sides[utility.is_hot].stream:
                unit.sides[utility.is_hot].stream = utility.name
    return units


def _unit(name: str, rows: list[tuple[Entry, int, Served]], notes: list[str]) -> TableUnit:
    unit, duties = TableUnit(name, rows[0][2].place), {}
    for hot in (True, False):
        if not (own := [row for row in rows if row[0].is_hot == hot]):
            continue
        (entry, rank, first), (other, last_rank, last) = own[0], own[-1]
        if other is not entry or last_rank - rank != len(own) - 1:
            raise TableError(
                f"{first.place} and {last.place} are both the {'hot' if hot else 'cold'} side of exchanger {name}, and "
                "do not follow each other on one stream: give each pair of streams a tag of its own, or --no-existing"
            )
        unit.sides[hot] = TableSide(entry.name, first.inlet, last.outlet, rank=rank)
        duties[entry.name] = sum(served.duty for *_, served in own)
    least, most = min(duties.values()), max(duties.values())
    if most - least > 1e-6 * most:
        (giver, given), (taker, taken) = duties.items()
        fault = f"exchanger {name} does not balance: {giver} gives {given:,.6g} kW and {taker} takes {taken:,.6g} kW"
        if most - least > IMBALANCE * most:
            raise TableError(f"{unit.place}: {fault}, a difference of {most - least:,.4g} kW. Correct one of its rows")
        notes.append(f"{fault}; the difference of {most - least:,.3g} kW is evened out")
    unit.duty = (least + most) / 2
    return unit
