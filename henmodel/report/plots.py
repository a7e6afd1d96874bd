"""Draw onto the caller's own matplotlib axes, in the caller's style."""

import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.axes import Axes

from henmodel.analysis.changes import Steps
from henmodel.analysis.rating import Rating
from henmodel.analysis.targets import Targets
from henmodel.errors import InputError
from henmodel.network.result import Result
from henmodel.plant.case import Case
from henmodel.report.diagrams.convergence import cost_trace, draw_steps, draw_trace
from henmodel.report.diagrams.curves import draw_composites, draw_grand_composite
from henmodel.report.diagrams.diagram import draw_diagram, draw_rating
from henmodel.report.diagrams.figures import draw_scene, plain_numbers
from henmodel.report.diagrams.scene import COLD, HOT
from henmodel.report.text import shortened

_GRID_INCHES = 10, 7


def plot(subject: object, axes: Axes | None, kind: str) -> Axes:
    drawers = next(drawers for one, drawers in _DRAWERS.items() if isinstance(subject, one))
    if kind not in drawers:
        raise InputError(f"there is no plot {kind!r}; choose from {', '.join(drawers)}")
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(figsize=_GRID_INCHES if kind == "network" else None, layout="constrained")[1]
    # A name such as $x_1$ is not a formula.
    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        drawers[kind](axes, subject)
        if axes.get_legend_handles_labels()[0]:
            axes.legend()
    return axes


def _streams(axes: Axes, case: Case) -> None:
    """Each stream over the widest span of temperature that it may have. Utilities are dashed."""
    streams = case.hot_utility + case.hot + case.cold + case.cold_utility
    for row, stream in enumerate(streams):
        hot = row < len(case.hot_side)
        ends = (stream.t_in.high, stream.target.low) if hot else (stream.t_in.low, stream.target.high)
        dashes = "--" if stream.is_utility else "-"
        axes.plot(ends, (row, row), dashes, color=HOT if hot else COLD, marker="<" if hot else ">", markevery=[1])
    names = [shortened(stream.name) for stream in streams]
    axes.set_yticks(range(len(streams)), names, parse_math=False, usetex=False)
    axes.set(xlabel="Temperature, °C", ylim=(len(streams) - 0.5, -0.5))


def _curve(draw: Callable[[Axes, Targets], None]) -> Callable[[Axes, Targets], None]:
    def drawn(axes: Axes, targets: Targets) -> None:
        draw(axes, targets)
        plain_numbers(axes.xaxis)
        axes.set_xlim(0, auto=None)

    return drawn


def _convergence(axes: Axes, result: Result) -> None:
    draw_trace(axes, cost_trace(result), "best network", "proven bound")
    axes.set(xlabel="Time since the run started, s", ylabel="Exact cost per year")


_DRAWERS: dict[type, dict[str, Callable[[Axes, Any], None]]] = {
    Case: {"streams": _streams},
    Targets: {"composites": _curve(draw_composites), "grand_composite": _curve(draw_grand_composite)},
    Result: {
        "network": lambda axes, result: draw_scene(axes, draw_diagram(result.case, result).as_one()),
        "convergence": _convergence,
    },
    Rating: {"network": lambda axes, rating: draw_scene(axes, draw_rating(rating).as_one())},
    Steps: {"steps": lambda axes, steps: draw_steps(axes, steps.today, steps)},
}
