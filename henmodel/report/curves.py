"""Composite and grand composite curves."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from henmodel.core.files import write_atomically
from henmodel.core.targets import Targets
from henmodel.report.figures import panels, plain_numbers, render, style
from henmodel.report.scene import COLD, FAINT, HOT, INK
from henmodel.report.text import quantity, shortened, temperature


def write_curves(targets: Targets, directory: str | Path, title: str = "") -> list[Path]:
    """Write `curves.png` and `curves.svg`."""
    figure = curves_figure(targets, title)
    paths = [Path(directory) / f"curves.{file_format}" for file_format in ("png", "svg")]
    for path in paths:
        write_atomically(path, render(figure, path.suffix[1:]))
    return paths


@style()
def curves_figure(targets: Targets, title: str = "") -> Figure:
    figure, (composite, grand) = panels(2, shortened(title, 90))
    _draw_composites(composite, targets)
    _draw_grand_composite(grand, targets)
    for axes in (composite, grand):
        plain_numbers(axes.xaxis)
        axes.set_xlim(left=0)
    return figure


def _draw_composites(axes: Axes, targets: Targets) -> None:
    axes.set_title(f"Composite curves, {targets.min_approach:g} K apart")
    axes.set(xlabel="Heat flow, kW", ylabel="Temperature, °C")
    for curve, colour, label in ((targets.hot_composite, HOT, "hot"), (targets.cold_composite, COLD, "cold")):
        if curve.heat:
            axes.plot(*curve, color=colour, label=f"{label} streams")
    if pinch := targets.pinch:
        label = f"pinch, {temperature(pinch.hot)} / {temperature(pinch.cold)} °C"
        axes.axhline((pinch.hot + pinch.cold) / 2, color=FAINT, linestyle=":", linewidth=1, label=label)
    axes.legend(loc="best")


def _draw_grand_composite(axes: Axes, targets: Targets) -> None:
    heat, levels = targets.grand_composite
    axes.set_title("Grand composite curve")
    axes.set(xlabel="Net heat flow, kW", ylabel="Shifted temperature, °C")
    axes.plot(heat, levels, color=INK)
    for end, colour, label in ((-1, HOT, "heating"), (0, COLD, "cooling")):
        label = f"{label} {quantity(heat[end])} kW"
        axes.plot((0, heat[end]), (levels[end],) * 2, color=colour, linewidth=3, solid_capstyle="butt", label=label)
    axes.legend(loc="best")
