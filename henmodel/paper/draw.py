"""Write the 13 figures, the 9 tables and the page that shows them."""

import math
from pathlib import Path
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from henmodel.approximations.examples import example_fits
from henmodel.files import expand_home, write_together
from henmodel.network.result import Result
from henmodel.paper import fit_figures, typeset
from henmodel.paper.case_tables import SOLVERS, study_tables, variant
from henmodel.paper.published import CITATION, STUDIES, CaseStudy
from henmodel.paper.runs import Runs, load_runs
from henmodel.report.diagrams.convergence import Trace, cost_trace, draw_trace, milp_trace
from henmodel.report.diagrams.figures import render, scene_figure, style
from henmodel.report.diagrams.grid import draw_grid
from henmodel.report.diagrams.scene import FAINT, INK
from henmodel.report.pages.page import templates
from henmodel.report.text import money, percent
from pwlfit import J1, Lines, Planes

_DPI = 120
_PROVEN = "#1b7f3b"


class Picture(NamedTuple):
    name: str
    caption: str
    figure: Figure


class Chapter(NamedTuple):
    title: str
    tables: list[typeset.PaperTable]
    pictures: list[Picture]


def draw_paper(directory: str | Path) -> Path:
    """Draw everything from the runs in `directory`/results, or else the bundled ones; return the index page."""
    directory = expand_home(directory)
    runs = load_runs(directory)
    sections = [Chapter("Approximations", [], [_fit_picture(*fit) for fit in example_fits()._asdict().items()])]
    for study in STUDIES:
        sections.append(Chapter(f"Case study {study.number}", study_tables(study, runs), _run_pictures(study, runs)))

    tables = [table for section in sections for table in section.tables]
    files: dict[str, str | bytes] = {"tables/all_tables.tex": typeset.latex_document(tables)}
    for table in tables:
        for suffix, write in (("csv", typeset.to_csv), ("md", typeset.to_markdown), ("tex", typeset.to_latex)):
            files[f"tables/{table.name}.{suffix}"] = write(table)
    for section in sections:
        for name, _, figure in section.pictures:
            files[f"figures/{name}.png"] = render(figure, "png", _DPI)
            files[f"figures/{name}.pdf"] = render(figure, "pdf")
    template = templates("henmodel.paper").get_template("index.html")
    files["index.html"] = template.render(sections=sections, citation=CITATION, shown=typeset.shown)
    return write_together(directory, files) / "index.html"


def _fit_picture(name: str, fit: Lines | Planes | J1) -> Picture:
    return Picture(f"fit_{name}", fit_figures.caption(name, fit), fit_figures.fit_figure(name, fit))


def _run_pictures(study: CaseStudy, runs: dict[str, Runs]) -> list[Picture]:
    caption = f"Case study {study.number}: convergence of the paper's formulation, and of the proof on the exact cost"
    pictures = [Picture(f"cs{study.number}_convergence", caption, convergence_figure(study, runs, caption))]
    for name in study.runs:
        best = runs[name].best
        caption = (
            f"Case study {study.number}, {variant(name)}: our best network, exact cost {money(best.tac)} $ per year"
        )
        figure = scene_figure(draw_grid(best.case, best, caption))
        pictures.append(Picture(f"{name.replace('-', '_')}_network", caption, figure))
    return pictures


@style()
def convergence_figure(study: CaseStudy, runs: dict[str, Runs], caption: str) -> Figure:
    panels = [
        (name, published, result)
        for name, published in study.runs.items()
        for result in (runs[name].paper, runs[name].gurobi)
        if result
    ]
    figure = Figure(figsize=(2.4 + 4 * len(panels), 8.6), layout="constrained")
    figure.suptitle(caption, weight="bold")
    upper, lower = figure.subfigures(2, height_ratios=(6, 2.6), squeeze=False).flat
    columns = upper.subplots(2, len(panels), sharex="col", height_ratios=(2, 1)).T
    for (costs, gaps), (name, published, result) in zip(columns, panels, strict=True):
        assert result.milp is not None
        trace = milp_trace(result.milp)
        draw_trace(costs, trace, "MILP incumbent", "MILP bound", keep=(result.tac, published.design.tac))
        costs.axhline(result.tac, color=INK, linestyle="--", linewidth=1, label="exact cost after polishing")
        costs.axhline(published.design.tac, color=FAINT, linestyle=":", linewidth=1.2, label="published cost")
        if (bound := runs[name].hybrid.lower_bound) is not None:
            costs.axhline(bound, color=_PROVEN, linewidth=1, label="proven bound on the exact cost")
        gap = "no gap known" if result.milp.gap is None else f"gap {percent(result.milp.gap)}"
        title = f"{variant(name)}, {SOLVERS[result.options.solver]}: {gap} after {result.milp.seconds:.1f} s"
        costs.set(title=title, ylabel="Cost, $ per year")
        _draw_gap(gaps, trace)
    upper.align_ylabels()
    entries = {line.get_label(): line for costs, _ in columns for line in costs.lines}
    upper.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=5)
    for axes, name in zip(lower.subplots(1, len(study.runs)), study.runs, strict=True):
        _draw_proof(axes, variant(name), runs[name].hybrid)
    return figure


def _draw_proof(axes: Axes, case: str, result: Result) -> None:
    """How the default method's proven gap closed, against the cost with which it ended."""
    trace = cost_trace(result)
    gaps = [max(100 * (1 - bound / result.tac), 1e-3) for bound in trace.lower]
    axes.step(trace.seconds, gaps, where="post", color=_PROVEN, marker="o", markevery=[-1], markersize=4)
    proven = "" if result.gap is None else f", proven to {100 * result.gap:.2g} %"
    axes.set(title=f"{case}, default method: {money(result.tac)}{proven}", xlabel="Time, s", ylabel="Proven gap, %")
    axes.set(yscale="log", xlim=(0, None), ylim=(0.005, 100))
    axes.yaxis.set_major_formatter("{x:g}")


def _draw_gap(axes: Axes, trace: Trace) -> None:
    gaps = [
        100 * (upper - lower) / abs(upper) if upper else math.nan
        for upper, lower in zip(trace.upper, trace.lower, strict=True)
    ]
    axes.step(trace.seconds, gaps, where="post", color=INK, marker="o", markevery=[-1], markersize=4)
    axes.set(xlabel="Solver time, s", ylabel="MILP gap, %", ylim=(-4, 104))
