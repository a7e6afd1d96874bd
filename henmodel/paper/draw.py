"""Write the 13 figures, the 9 tables and the page that shows them."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from henmodel.approximations.examples import example_fits
from henmodel.files import expand_home, write_together
from henmodel.paper import fit_figures, run_figures, typeset
from henmodel.paper.case_tables import study_tables
from henmodel.paper.published import CITATION, STUDIES, CaseStudy
from henmodel.paper.runs import Runs, load_runs
from henmodel.report.diagrams.figures import render
from henmodel.report.pages.page import templates

_DPI = 120


class Picture(NamedTuple):
    name: str
    caption: str
    figure: Figure


class Section(NamedTuple):
    title: str
    tables: list[typeset.PaperTable]
    pictures: list[Picture]


def draw_paper(directory: str | Path) -> Path:
    """Draw everything from the runs in `directory`/results, or else the bundled ones; return the index page."""
    directory = expand_home(directory)
    runs = load_runs(directory)
    sections = [Section("Approximations", [], list(_fit_pictures()))]
    for study in STUDIES:
        sections.append(Section(f"Case study {study.number}", study_tables(study, runs), _run_pictures(study, runs)))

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


def _fit_pictures() -> Iterator[Picture]:
    fits = example_fits()
    for name, fit in fits._asdict().items():
        yield Picture(f"fit_{name}", fit_figures.caption(name, fit), fit_figures.fit_figure(name, fits))


def _run_pictures(study: CaseStudy, runs: dict[str, Runs]) -> list[Picture]:
    figure = run_figures.convergence_figure(study, runs)
    pictures = [Picture(f"cs{study.number}_convergence", run_figures.convergence_caption(study), figure)]
    for name in study.runs:
        caption = run_figures.stream_plot_caption(study, name, runs[name].best)
        figure = run_figures.stream_plot(runs[name].best, caption)
        pictures.append(Picture(f"{name.replace('-', '_')}_network", caption, figure))
    return pictures
