"""`rate`: how a plant's existing network, or a solved one, runs on given stream data."""

import math
from pathlib import Path
from typing import Any

from henmodel.analysis.rating import Rating, rate_existing
from henmodel.errors import InputError
from henmodel.inputs import load_case
from henmodel.network.evaluate import walk_network
from henmodel.network.exchangers import Network
from henmodel.network.result import Result, load_network, load_result
from henmodel.plant.carriers import Conditions
from henmodel.plant.case import Case
from henmodel.plant.stream import Stream
from henmodel.plant.validation import make_case


def rate(
    case: Case | Result | str | Path,
    network: Network | str | Path | None = None,
    *,
    throughput: float = 1.0,
    **table: Any,
) -> Rating:
    """Simulate the exchangers under a case's `existing` from their areas, or those of a solved `network`.

    `case` may also be a result or its file, which brings its own network. `throughput` multiplies the flow of every
    process stream: 1.1 is 10 % more. The other keywords are those of `load_case`.
    """
    if not (math.isfinite(throughput) and 1e-3 <= throughput <= 1e3):
        raise InputError(f"option throughput = {throughput!r}: give a factor such as 1.1, from 0.001 to 1,000")
    if isinstance(case, str | Path) and _is_result(Path(case).expanduser()):
        case = load_result(case)
    if isinstance(case, Result):
        network = network or case
        case = case.case
    if isinstance(case, Case):
        origin = case.name or "the case"
        if misplaced := sorted(key for key, value in table.items() if value is not None and key != "min_approach"):
            raise InputError(f"{origin}: --{misplaced[0].replace('_', '-')} is for stream tables only")
        content = case.to_dict() | {key: value for key, value in table.items() if value is not None}
    else:
        origin, content = str(case), load_case(case, **table).to_dict()
    conditions, areas = None, None
    if network is not None:
        origin = origin if isinstance(network, Network) else f"{network} does not fit {origin}"
        network = network if isinstance(network, Network) else _read(network)
        content["existing"] = _as_existing(network, content, origin)
        conditions = _conditions(make_case(content, origin), network, throughput)
        areas = [one.area for one in network.exchangers]
    if not content.get("existing"):
        raise InputError(f"{origin}: has no existing network: list its exchangers, or give a result with --network")
    if throughput != 1:
        content = _scaled(make_case(content, origin), throughput)
    return rate_existing(make_case(content, origin), conditions, areas)


def _is_result(path: Path) -> bool:
    return path.suffix.lower() == ".json" or (path / "result.json").is_file()


def _read(path: str | Path) -> Network:
    try:
        return load_result(path)
    except InputError:
        return load_network(path)


def _as_existing(network: Network, content: dict[str, Any], origin: str) -> list[dict[str, Any]]:
    """A new exchanger is named after its number in the network's report. Every branch keeps its share."""
    home = network.case if isinstance(network, Result) else make_case(content, origin)
    installed, entries = home.installed, []
    for number, one in enumerate(network.exchangers, 1):
        name = one.existing or f"No. {number}"
        while not one.existing and name in installed:
            name += "'"
        place = one.model_dump(include={"hot", "cold", "stage", "hot_branch", "cold_branch", "step", "duty"})
        entries.append(place | {"name": name, "area": max(one.area, installed.get(name, 0.0))})
    # The walk needs streams that the case has.
    make_case(home.to_dict() | {"existing": entries}, origin)
    flow = walk_network(home, network)
    for key, passes in (("hot_share", flow.hot), ("cold_share", flow.cold)):
        for row, side in passes.items():
            if not side.carrier.is_conventional:
                entries[row][key] = min(side.share, 1.0)
    return entries


def _conditions(case: Case, network: Network, throughput: float) -> dict[str, Conditions]:
    straight = {stream.name: stream for stream in case.hot_side + case.cold_side if not stream.segments}
    return {
        state.name: Conditions(state.t_in, state.t_out, state.flow_capacity * throughput)
        for state in network.streams
        if state.flow_capacity and state.name in straight
    }


def _scaled(case: Case, factor: float) -> dict[str, Any]:
    def scaled(stream: Stream) -> dict[str, Any]:
        content = stream.model_dump(mode="json", exclude_defaults=True, exclude={"fit"})
        if stream.flow_capacity:
            content["flow_capacity"] = [stream.flow_capacity.low * factor, stream.flow_capacity.high * factor]
        for segment in content.get("segments", []):
            segment["duty"] *= factor
        return content

    content = case.to_dict() | {side: [scaled(stream) for stream in getattr(case, side)] for side in ("hot", "cold")}
    for unit in content["existing"]:
        if "duty" in unit:
            unit["duty"] *= factor
    return content
