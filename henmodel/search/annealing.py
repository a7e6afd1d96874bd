"""One annealing run."""

from typing import NamedTuple

import numpy as np

from henmodel.search.layout import Layout
from henmodel.search.polish import APPROACH_TOLERANCE
from henmodel.search.tables import COLD, CONVENTIONAL, EDGE, HOT, PORT, ROW, RUN, Tables


class Task(NamedTuple):
    """Only exchangers among the `focus` streams and the utilities change their duty.

    Temperatures fall from `heat` to `freeze`, as parts of `unit`, the cost of a typical exchanger.
    """

    start: Layout
    focus: np.ndarray
    moves: int
    heat: float
    freeze: float
    unit: float
    seed: int


def anneal(tables: Tables, task: Task, halt: np.ndarray) -> Layout:
    """Runs without the interpreter lock, and returns early once `halt[0]` is set."""
    from henmodel.search.kernels.anneal import MOVES_PER_STEP, compiled_anneal
    from henmodel.search.kernels.moves import LONGEST_PATH
    from henmodel.search.kernels.state import State

    nodes = tables.nodes.copy()
    nodes["wanted_span"] = task.start.nodes["wanted_span"]
    nodes["is_active"] = nodes["is_utility"]
    nodes["is_active"][task.focus] = 1
    partners, partner_counts = np.zeros((2, len(nodes)), np.int64), np.zeros((2, 2), np.int64)
    for side in (HOT, COLD):
        active = np.flatnonzero((nodes["side"] == side) & (nodes["is_active"] == 1) & (nodes["kind"] <= CONVENTIONAL))
        partners[side, : len(active)] = active[::-1]
        partner_counts[side] = nodes["is_utility"][active].sum(), len(active)

    capacity = len(task.start.rows) + 3 * len(task.focus) + 40
    rows = np.zeros(capacity, ROW)
    rows[: len(task.start.rows)] = task.start.rows
    run = _scalars(tables, task, capacity)
    state = State(
        run=run,
        nodes=nodes,
        pairs=tables.pairs,
        edges=np.zeros(capacity, EDGE),
        ports=np.zeros(2 * capacity, PORT),
        ports_of=np.zeros((len(nodes), capacity), np.int32),
        free_edges=np.arange(capacity - 1, -1, -1, dtype=np.int64),
        saved_nodes=nodes.copy(),
        saved_edges=np.zeros(capacity, EDGE),
        saved_ports=np.zeros(2 * capacity, PORT),
        saved=np.zeros(capacity, np.int64),
        dirty=np.zeros(len(nodes), np.int64),
        path=np.zeros((LONGEST_PATH, 2), np.int64),
        stage_sums=np.zeros(tables.stage_count),
        focus=np.ascontiguousarray(task.focus, np.int64),
        partners=partners,
        partner_counts=partner_counts,
    )
    best_nodes = nodes.copy()
    compiled_anneal()(state, rows, best_nodes, _schedule(task, max(task.moves // MOVES_PER_STEP, 8)), halt)
    return Layout(rows[: run["row_count"][0]].copy(), best_nodes, float(run["best_cost"][0]))


def _scalars(tables: Tables, task: Task, capacity: int) -> np.ndarray:
    superstructure = tables.superstructure
    min_approach = superstructure.case.min_approach
    run = np.zeros(1, RUN)
    # A polished network sits on its limits, to within the polish's tolerance.
    run["min_approach"] = min_approach - min(2 * APPROACH_TOLERANCE, min_approach / 2)
    run["random"], run["move"], run["extended"] = task.seed, 1, superstructure.extended
    run["first_inner"], run["last_inner"] = tables.stage_offset + 1, tables.stage_offset + superstructure.stages
    run["stage_count"], run["free_count"] = tables.stage_count, capacity
    run["focus_count"], run["row_count"] = len(task.focus), len(task.start.rows)
    return run


def _schedule(task: Task, steps: int) -> np.ndarray:
    """Cool slowly while structures still change, then quench the duties."""
    quench = max(steps // 8, 1)
    heat = np.concatenate(
        [np.geomspace(task.heat, task.freeze, steps - quench), np.geomspace(task.freeze, 1e-5, quench)]
    )
    return np.column_stack([heat * task.unit, np.minimum(4 * np.sqrt(heat), 1)])
