"""The moves that decide which existing exchanger works where, and which may be enlarged."""

from henmodel.search.kernels.rules import is_anchor, old_order
from henmodel.search.kernels.state import (
    BOUGHT,
    NONE,
    State,
    below,
    edge_at,
    is_slack,
    kernel,
    pair_of,
    save_edge,
    touch_edge,
    uniform,
    with_rules,
)
from henmodel.search.ledger import NEW
from henmodel.search.records import ALONE, NO_STAGE

# The chance that a move is one of these, and that it then allows or forbids growth, or buys a new exchanger instead.
REASSIGN, TOGGLE, RENEW = 0.1, 0.45, 0.1
# The chances that a further exchanger is an idle one in its old place, and that a new one is one that has just gone.
REVIVE, INHERIT = 0.4, 0.4
GROW, BACK_TO_END = 0.3, 0.8


@with_rules(otherwise=False)
def wants_reassigning(s: State) -> bool:
    return s.ledger[0]["home_count"] > 0 and uniform(s.run[0]) < REASSIGN


@with_rules(otherwise=False)
def reassign(s: State, index: int) -> bool:
    """Let an exchanger grow or stop it, or have its work done by another, which in turn takes its own."""
    run, edge = s.run[0], s.edges[index]
    own, choice = edge["existing"], uniform(run)
    if is_slack(s, index):
        return False
    if own != NEW and choice < TOGGLE:
        touch_edge(s, index)
        edge["may_grow"] = 1 - edge["may_grow"]
        return True
    wanted = NEW
    for _ in range(4 if own == NEW or choice > TOGGLE + RENEW else 0):
        wanted = 1 + below(run, s.ledger[0]["home_count"])
        if s.homes[wanted]["hot"] == edge["hot"] or s.homes[wanted]["cold"] == edge["cold"]:
            break
    holder = NONE if wanted == NEW else s.homes[wanted]["edge"]
    return wanted != own and _give(s, index, wanted) and (holder == NONE or _give(s, holder, own))


@kernel
def _give(s: State, index: int, existing: int) -> bool:
    """False if that would put two new exchangers in one slot."""
    edge = s.edges[index]
    owner = edge["cold"] if s.nodes[edge["hot"]]["is_utility"] else edge["hot"]
    for position in range(s.nodes[owner]["degree"] if existing == NEW else 0):
        other = s.edges[s.ports_of[owner, position] >> 1]
        same_slot = other["hot"] == edge["hot"] and other["cold"] == edge["cold"] and other["stage"] == edge["stage"]
        if same_slot and other["existing"] == NEW:
            return False
    touch_edge(s, index)
    edge["existing"], edge["repiped"], edge["may_grow"] = existing, 3, uniform(s.run[0]) < 0.5
    return True


@with_rules(otherwise=None)
def inherit(s: State) -> None:
    """After a shift that has idled an existing exchanger and made a new one, the first may be repiped instead."""
    run, gone, made = s.run[0], NONE, NONE
    for step in range(run["path_length"]):
        index = s.path[step, 0]
        edge = s.edges[index]
        if edge["duty"] == 0 and edge["existing"] != NEW:
            gone = index
        elif (
            edge["duty"] > 0
            and edge["existing"] == NEW
            and s.saved_edges[index]["duty"] == 0
            and not is_slack(s, index)
        ):
            made = index
    if gone != NONE and made != NONE and uniform(run) < INHERIT:
        _give(s, made, s.edges[gone]["existing"])


@with_rules(otherwise=None)
def hand_over(s: State, old: int, new: int) -> None:
    """An exchanger that changes its stage keeps its leave to grow."""
    s.edges[new]["may_grow"], s.edges[new]["repiped"] = s.edges[old]["may_grow"], s.edges[old]["repiped"]


@with_rules(otherwise=NONE)
def revived(s: State, node: int) -> int:
    """Now and then, an edge for a stream's slack, or for one of its idle exchangers between its old neighbours."""
    run, count, existing = s.run[0], 0, BOUGHT
    if s.ledger[0]["home_count"] and not s.nodes[node]["is_utility"] and uniform(run) < s.ledger[0]["slack_chance"]:
        is_hot = node < run["first_cold"]
        hot, cold = (node, run["first_cold"] + run["cold_count"] - 1) if is_hot else (run["first_cold"] - 1, node)
        return edge_at(s, hot, cold, pair_of(s, hot, cold)["end_stage"], existing)
    for number in range(1, 1 + s.ledger[0]["home_count"] * (uniform(run) < REVIVE)):
        home = s.homes[number]
        if home["edge"] == NONE and node in (home["hot"], home["cold"]):
            count += 1
            if count == 1 or uniform(run) * count < 1:
                existing = number
    stage = _old_stage(s, existing) if count else NO_STAGE
    if stage == NO_STAGE:
        return NONE
    index = edge_at(s, s.homes[existing]["hot"], s.homes[existing]["cold"], stage, existing)
    if index != NONE:
        s.edges[index]["may_grow"] = uniform(run) < GROW
        _rejoin(s, 2 * index)
        _rejoin(s, 2 * index + 1)
    return index


@kernel
def _old_stage(s: State, existing: int) -> int:
    run, home = s.run[0], s.homes[existing]
    pair, low, high = pair_of(s, home["hot"], home["cold"]), 0, 2**30
    for side in range(2):
        node = home["cold"] if side else home["hot"]
        for position in range(0 if s.nodes[node]["is_utility"] else s.nodes[node]["degree"]):
            port = s.ports_of[node, position]
            if is_anchor(s, port):
                other = s.edges[port >> 1]
                order = home["stage"] - s.homes[other["existing"]]["stage"]
                low = max(low, other["stage"] + (order > 0)) if order >= 0 else low
                high = min(high, other["stage"] - (order < 0)) if order <= 0 else high
    first, last = max(low, run["first_inner"]), min(high, run["last_inner"])
    fits_inside = pair["has_inner_stages"] != 0 and first <= last
    if low <= pair["end_stage"] <= high and (not fits_inside or uniform(run) < BACK_TO_END):
        return pair["end_stage"]
    return first + below(run, last - first + 1) if fits_inside else NO_STAGE


@kernel
def _rejoin(s: State, port: int) -> None:
    """Put a side back on the branch that it shared."""
    edge, node = s.edges[port >> 1], s.ports[port]["node"]
    home = s.homes[edge["existing"]]
    for position in range(0 if s.nodes[node]["is_utility"] else s.nodes[node]["degree"]):
        other_port = s.ports_of[node, position]
        other = s.edges[other_port >> 1]
        its_home = s.homes[other["existing"]]
        if is_anchor(s, other_port) and its_home["stage"] == home["stage"] and old_order(home, its_home, port & 1):
            save_edge(s, other_port >> 1)
            if s.ports[other_port]["branch"] == ALONE:
                s.ports[other_port]["branch"] = s.run[0]["random"]
            s.ports[port]["branch"], s.ports[port]["weight"] = (
                s.ports[other_port]["branch"],
                s.ports[other_port]["weight"],
            )
            edge["step"] = other["step"] + home["step"] - its_home["step"]
