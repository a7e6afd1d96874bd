"""A study's figures: one for what accuracy buys, one for each setting that was swept, and the fronts of limits."""

import re
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from henmodel.files import write_atomically
from henmodel.report.diagrams.figures import render, style
from henmodel.report.text import quantity, shortened
from henmodel.showing import Row
from henmodel.study.settings import written
from henmodel.study.table import CHOSEN, DUTY

# Okabe and Ito's palette, which readers with any common colour deficiency can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = "os^Dv"
_MOST_SERIES = 14
# Values that span more than this factor get a logarithmic axis.
_LOG_SPAN = 30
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


class Series(NamedTuple):
    label: str
    colour: str
    marker: str
    rows: list[Row]
    # Whether the rows are alike enough for a line through them to mean something.
    joined: bool = True


def text_of(value: Any) -> str:
    return "default" if value is None else shortened(written(value))


def varied(rows: Sequence[Row], names: Sequence[str]) -> list[str]:
    """The settings that take more than one value for some case."""
    cases = len({row["case"] for row in rows})
    return [name for name in names if len({(row["case"], repr(row[name])) for row in rows}) > cases]


def split(rows: Sequence[Row], names: Sequence[str]) -> list[Series]:
    """One series for each combination of these settings, or a single one if a legend could not tell them apart."""
    names = varied(rows, names)
    groups: dict[str, list[Row]] = {}
    for row in rows:
        label = ", ".join(f"{shortened(name)}={text_of(row[name])}" for name in names if row[name] is not None)
        groups.setdefault(label or ("default" if names else ""), []).append(row)
    if len(groups) > _MOST_SERIES:
        return [Series("", _COLOURS[0], _MARKERS[0], list(rows), joined=False)]
    return [
        Series(label, _COLOURS[index % len(_COLOURS)], _MARKERS[index % len(_MARKERS)], members)
        for index, (label, members) in enumerate(groups.items())
    ]


def front(points: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """The points that no other beats in both x and y, where less is better."""
    kept: list[tuple[float, float]] = []
    for point in sorted(points):
        if not kept or point[1] < kept[-1][1]:
            kept.append(point)
    return kept


def draw_medians(axes: Axes, series: Series, points: Sequence[tuple[float, float]]) -> None:
    """Join the medians of the points that share an x."""
    if not series.joined:
        return
    by_x: dict[float, list[float]] = {}
    for x, y in sorted(points):
        by_x.setdefault(x, []).append(y)
    axes.plot(list(by_x), [statistics.median(ys) for ys in by_x.values()], color=series.colour, linewidth=1)


def draw_points(axes: Axes, series: Series, points: Sequence[tuple[float, float]], hollow: bool = False) -> None:
    face = "none" if hollow else series.colour
    xs, ys = [x for x, _ in points], [y for _, y in points]
    axes.plot(xs, ys, series.marker, color=series.colour, markerfacecolor=face, markersize=4.5, alpha=0.85)


def choose_scale(axes: Axes, which: str, values: Sequence[float]) -> None:
    """A logarithmic scale for values that span decades, with room for a zero; plain numbers on the ticks."""
    positive = [value for value in values if value > 0]
    axis = axes.xaxis if which == "x" else axes.yaxis
    set_scale = axes.set_xscale if which == "x" else axes.set_yscale
    if len(set(positive)) > 2 and min(values) >= 0 and max(positive) > _LOG_SPAN * min(positive):
        if len(positive) == len(values):
            set_scale("log")
        else:
            set_scale("symlog", linthresh=10.0 ** int(f"{min(positive):e}".partition("e")[2]), linscale=0.5)
        axis.set_major_formatter(FuncFormatter(lambda value, _: quantity(value)))
        axis.set_minor_formatter(NullFormatter())
    elif values and all(isinstance(value, int) for value in values):
        axis.set_major_locator(MaxNLocator(6, integer=True))
    elif values and max(map(abs, values)) >= 1e4 and max(values) - min(values) >= 10:
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))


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
