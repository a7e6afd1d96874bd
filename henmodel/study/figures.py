"""A study's figures: one for what accuracy buys, one for each setting that was swept, and the fronts of limits."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from henmodel.files import write_atomically
from henmodel.report.diagrams.figures import render, style
from henmodel.report.text import shortened
from henmodel.study.series import Series, choose_scale, draw_medians, draw_points, front, split, text_of, varied
from henmodel.study.table import CHOSEN, DUTY, Row

_PANEL_INCHES, _FRONT_INCHES = (3.5, 2.8), (5.5, 3.6)
# For each limit: the name of its front, and the column that it limits.
_FRONTS = {
    "max_units": ("units", "exchangers"),
    "max_emissions": ("emissions", "emissions_t"),
    "max_changes": ("changes", "changes"),
}
_MOST_CHOSEN_PANELS = 3
_FINENESS = ("grid", "plane_tolerance")
_TITLES = {
    "tac": "Exact cost (per year)",
    "exchangers": "Exchangers",
    "changes": "Changes",
    "credits": "Credits (per year)",
    "emissions_t": "Emissions (t of CO₂ per year)",
    "seconds": "Run time (s)",
    "binaries": "Binary variables",
    "rmse_percent": "Worst RMSE (% of range)",
    "error_before_polish_percent": "Objective − exact cost (%)",
    "error_after_polish_percent": "Objective − polished cost (%)",
    "excess_percent": "Final cost above best run (%)",
    "milp_gap_percent": "MILP gap at the end (%)",
}
_UNITS = {
    "t_in": "°C",
    "t_out": "°C",
    "flow_capacity": "kW/K",
    "h": "kW/(m² K)",
    "price": "per kW and year",
    "flow_price": "per kW/K and year",
    "approach_contribution": "K",
    "duty": "kW",
    "max_duty": "kW",
    "emissions": "t per kW and year",
    "fixed": "per year",
    "split_cost": "per year",
    "repipe_cost": "per year",
    "max_area": "m²",
    "max_emissions": "t per year",
    "min_approach": "K",
    "time_limit": "s",
    "plane_tolerance": "%",
    "grid": "intervals",
    "budget": "million moves",
}


@style()
def write_figures(rows: Sequence[Row], settings: Sequence[str], folder: Path) -> None:
    """Each figure has one row of panels for each case."""
    rows = [row for row in rows if row["tac"] is not None]
    swept = varied(rows, settings)
    figures = {}
    modelled = [row for row in rows if row.get("method") == "milp" and row["rmse_percent"] is not None]
    if varied(modelled, [name for name in swept if name in (*_FINENESS, "formulation", "encoding")]):
        figures["accuracy"] = _accuracy_figure(modelled, swept)
    for name in swept:
        # Where a sweep leaves a setting out, its runs are not about that setting.
        about = [row for row in rows if row[name] is not None]
        about = about if varied(about, [name]) else rows
        if name != "seed" or len(swept) == 1:
            figures["by-" + re.sub(r"[^\w.-]", "_", name)[:100]] = _sweep_figure(about, name, swept)
    for limit, (stem, measure) in _FRONTS.items():
        if limit in swept and all(row.get(measure) is not None for row in rows):
            figures[f"cost-against-{stem}"] = _front_figure(rows, measure, [one for one in swept if one != limit])
    for stem, figure in figures.items():
        write_atomically(folder / f"{stem}.png", render(figure, "png", dpi=130))


def _front_figure(rows: Sequence[Row], measure: str, others: Sequence[str]) -> Figure:
    """Each run at what it achieved, not at its limit. The line joins those that no other beats on both counts."""
    series = split(rows, [name for name in others if name != "seed"])
    figure, panels = _frame(rows, 1, series, inches=_FRONT_INCHES)
    for case, (axes,) in panels.items():
        for one in series:
            points = _points([row for row in one.rows if row["case"] == case], measure, "tac")
            best = front(points)
            draw_points(axes, one, best)
            draw_points(axes, one, [point for point in points if point not in best], hollow=True)
            draw_medians(axes, one, best)
        _finish(axes, [row for row in rows if row["case"] == case], measure, "tac")
    figure.suptitle("Filled: on the front. Hollow: beaten by another run.", fontsize=9)
    return figure


def _accuracy_figure(rows: Sequence[Row], swept: Sequence[str]) -> Figure:
    # With ranges, approximated balances often leave the unpolished network without an exact cost.
    has_rough_costs = all(row["tac_before_polish"] is not None for row in rows)
    error = "error_before_polish_percent" if has_rough_costs else "error_after_polish_percent"
    pairs = [("binaries", "rmse_percent"), ("rmse_percent", error), ("binaries", error), ("binaries", "excess_percent")]
    along = "grid" if "grid" in swept else "plane_tolerance"
    series = split(rows, [name for name in swept if name not in ("seed", along)])
    figure, panels = _frame(rows, len(pairs), series)
    for case, line in panels.items():
        for axes, (x, y) in zip(line, pairs, strict=True):
            for one in series:
                members = [row for row in one.rows if row["case"] == case]
                for solved in (True, False):
                    points = _points([row for row in members if row["milp_solved"] is solved], x, y)
                    draw_points(axes, one, points, hollow=not solved)
                if x == "binaries":
                    draw_medians(axes, one, _points(members, x, y))
            _finish(axes, [row for row in rows if row["case"] == case], x, y)
    figure.suptitle("Filled: the MILP was solved. Hollow: it was stopped by the time limit.", fontsize=9)
    return figure


def _sweep_figure(rows: Sequence[Row], name: str, swept: Sequence[str]) -> Figure:
    chosen = [key for key in rows[0] if key.startswith(CHOSEN) and _moves(rows, key)]
    of_swept_stream = [key for key in chosen if key.rpartition(".")[0] == CHOSEN + name.rpartition(".")[0]]
    chosen = sorted(of_swept_stream or chosen, key=lambda key: key.endswith("flow_capacity"))
    # A utility's price or limit acts on its own duty first.
    effects = DUTY + name.rpartition(".")[0], "credits", "emissions_t"
    chosen += [key for key in effects if key in rows[0] and _moves(rows, key)]
    is_milp = all(row.get("method") == "milp" for row in rows)
    columns = ["tac", *(["binaries", "seconds", "milp_gap_percent"] if is_milp else [])]
    columns += chosen[: 1 if is_milp else _MOST_CHOSEN_PANELS] or ([] if is_milp else ["seconds"])

    labels = list(dict.fromkeys(text_of(row[name]) for row in rows))
    is_numeric = all(type(row[name]) in (int, float) for row in rows)
    if not is_numeric:
        rows = [row | {name: labels.index(text_of(row[name]))} for row in rows]
    series = split(rows, [other for other in swept if other not in ("seed", name)])
    figure, panels = _frame(rows, len(columns), series)
    for case, line in panels.items():
        for axes, column in zip(line, columns, strict=True):
            for one in series:
                points = _points([row for row in one.rows if row["case"] == case], name, column)
                draw_points(axes, one, points)
                if is_numeric:
                    draw_medians(axes, one, points)
            _finish(axes, [row for row in rows if row["case"] == case], name, column)
            # One case may lack a range that another has.
            axes.set_visible(any(row.get(column) is not None for row in rows if row["case"] == case))
            if not is_numeric:
                slant: dict[str, Any] = {"rotation": 25, "ha": "right"} if len("".join(labels)) > 24 else {}
                axes.set(xscale="linear", xlim=(-0.5, len(labels) - 0.5))
                axes.set_xticks(range(len(labels)), labels, **slant)
    return figure


def _frame(
    rows: Sequence[Row], columns: int, series: Sequence[Series], inches: tuple[float, float] = _PANEL_INCHES
) -> tuple[Figure, dict[str, Sequence[Axes]]]:
    cases = list(dict.fromkeys(row["case"] for row in rows))
    width = inches[0] * columns
    # A character of the legend is about a thirteenth of an inch wide.
    per_line = max(1, int(width * 13 / (max(len(one.label) for one in series) + 10)))
    legend_lines = -(-len(series) // per_line) if len(series) > 1 else 0
    figure = Figure(figsize=(width, inches[1] * len(cases) + 0.22 * legend_lines + 0.2), layout="constrained")
    panels = dict(zip(cases, figure.subplots(len(cases), columns, squeeze=False), strict=True))
    for case, line in panels.items():
        line[0].set_title(shortened(case), loc="left", weight="bold")
    if legend_lines:
        marks = [Line2D([], [], color=one.colour, marker=one.marker, linestyle="none") for one in series]
        figure.legend(marks, [f" {one.label}" for one in series], loc="outside lower center", ncols=per_line)
    return figure, panels


def _points(rows: Sequence[Row], x: str, y: str) -> list[tuple[float, float]]:
    # Rounding keeps an axis from zooming in on the last digits of equal costs.
    return [(row[x], float(f"{round(row[y], 4):.6g}")) for row in rows if row[x] is not None and row[y] is not None]


def _moves(rows: Sequence[Row], column: str) -> bool:
    return len({f"{row[column]:.4g}" for row in rows if row[column] is not None}) > 1


def _finish(axes: Axes, rows: Sequence[Row], x: str, y: str) -> None:
    points = _points(rows, x, y)
    choose_scale(axes, "x", [point[0] for point in points])
    choose_scale(axes, "y", [] if y.endswith("percent") and y != "rmse_percent" else [point[1] for point in points])
    if y == "seconds" and points and axes.get_yscale() == "linear":
        # Runs that all hit one time limit differ by noise alone.
        axes.set_ylim(0, 1.08 * max(point[1] for point in points) + 0.1)
    axes.set(xlabel=_title(x), ylabel=_title(y))


def _title(column: str) -> str:
    if column.startswith(DUTY):
        return f"Duty of {shortened(column.removeprefix(DUTY), 20)} (kW)"
    unit = _UNITS.get(column.rpartition(".")[2])
    name = f"Chosen {shortened(column.removeprefix(CHOSEN))}" if column.startswith(CHOSEN) else shortened(column)
    return _TITLES.get(column) or (f"{name} ({unit})" if unit else name)
