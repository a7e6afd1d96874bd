"""The figures that are drawn from runs: convergence and stream plots."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from henmodel.network.result import Result
from henmodel.paper.case_tables import SOLVERS, variant
from henmodel.paper.published import CaseStudy
from henmodel.paper.runs import Runs
from henmodel.report.diagrams.convergence import Trace, draw_trace, milp_trace
from henmodel.report.diagrams.figures import scene_figure, style
from henmodel.report.diagrams.grid import draw_grid
from henmodel.report.diagrams.scene import FAINT, INK
from henmodel.report.text import money, percent


def convergence_caption(study: CaseStudy) -> str:
    return f"Case study {study.number}: convergence of the paper's formulation"


@style()
def convergence_figure(study: CaseStudy, runs: dict[str, Runs]) -> Figure:
    panels = [
        (name, published, result)
        for name, published in study.runs.items()
        for result in (runs[name].paper, runs[name].gurobi)
        if result
    ]
    figure = Figure(figsize=(2.4 + 4 * len(panels), 6), layout="constrained")
    figure.suptitle(convergence_caption(study), weight="bold")
    columns = figure.subplots(2, len(panels), sharex="col", height_ratios=(2, 1)).T
    for (costs, gaps), (name, published, result) in zip(columns, panels, strict=True):
        assert result.milp is not None
        trace = milp_trace(result.milp)
        draw_trace(costs, trace, "MILP incumbent", "MILP bound", keep=(result.tac, published.design.tac))
        costs.axhline(result.tac, color=INK, linestyle="--", linewidth=1, label="exact cost after polishing")
        costs.axhline(published.design.tac, color=FAINT, linestyle=":", linewidth=1.2, label="published cost")
        costs.set(
            title=f"{variant(name)}, {SOLVERS[result.options.solver]}: {_outcome(result)}", ylabel="Cost, $ per year"
        )
        _draw_gap(gaps, trace)
    figure.align_ylabels()
    entries = {line.get_label(): line for costs, _ in columns for line in costs.lines}
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=4)
    return figure


def stream_plot_caption(study: CaseStudy, name: str, result: Result) -> str:
    return f"Case study {study.number}, {variant(name)}: our best network, exact cost {money(result.tac)} $ per year"


def stream_plot(result: Result, caption: str) -> Figure:
    return scene_figure(draw_grid(result.case, result, caption))


def _outcome(result: Result) -> str:
    assert result.milp is not None
    gap = "no gap known" if result.milp.gap is None else f"gap {percent(result.milp.gap)}"
    return f"{gap} after {result.milp.seconds:.1f} s"


def _draw_gap(axes: Axes, trace: Trace) -> None:
    gaps = [
        100 * (upper - lower) / abs(upper) if upper else math.nan
        for upper, lower in zip(trace.upper, trace.lower, strict=True)
    ]
    axes.step(trace.seconds, gaps, where="post", color=INK, marker="o", markevery=[-1], markersize=4)
    axes.set(xlabel="Solver time, s", ylabel="MILP gap, %", ylim=(-4, 104))
