"""The designs for one, two, three and more changes, side by side."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from henmodel.analysis.changes import Step
from henmodel.analysis.rating import Rating
from henmodel.network.costs import itemise
from henmodel.report.diagrams.figures import plain_numbers, style
from henmodel.report.diagrams.marks import NEW
from henmodel.report.diagrams.scene import COLD, FAINT
from henmodel.report.pages.page import as_image, render_page
from henmodel.report.tables import retrofit_tables


def steps_page(today: Rating, steps: Sequence[Step], links: Sequence[str]) -> str:
    return render_page(
        "steps.html",
        today.case,
        today=today,
        steps=steps,
        links=links,
        step_title=retrofit_tables.step_title,
        overview=retrofit_tables.step_table(today, steps),
        figure=as_image(_figure(today, steps)),
    )


@style()
def _figure(today: Rating, steps: Sequence[Step]) -> Figure:
    figure = Figure(figsize=(7.5, 3.2), layout="constrained")
    draw_steps(figure.subplots(), today, steps)
    figure.legend(loc="outside right upper", markerscale=0.4)
    return figure


def draw_steps(axes: Axes, today: Rating, steps: Sequence[Step]) -> None:
    found = [(step, step.result) for step in steps if step.result]
    equipment = [0.0, *(itemise(result.case, result).equipment for _, result in found)]
    totals = [today.operating_cost, *(result.tac for _, result in found)]
    bills = [total - own for total, own in zip(totals, equipment, strict=True)]
    places = range(len(totals))
    axes.bar(places, bills, 0.6, color=COLD, label="Utilities")
    axes.bar(places, equipment, 0.6, [max(bill, 0.0) for bill in bills], color=NEW, label="Changes")
    if min(bills) < 0:
        axes.plot(places, totals, "_", markersize=36, color=FAINT, label="Total")
    axes.use_sticky_edges = False
    axes.set_ylim(bottom=None if min(bills) < 0 else 0)
    axes.set_xticks(places, ["Today", *(retrofit_tables.step_title(step) for step, _ in found)])
    axes.set(ylabel="Exact cost per year", axisbelow=True)
    axes.grid(axis="x", visible=False)
    plain_numbers(axes.yaxis)
