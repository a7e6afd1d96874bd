"""A fit beside its error: in a file, on the caller's axes, or in a notebook."""

import base64
from html import escape
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from pwlfit.atomic import write_file
from pwlfit.exceptions import FitError
from pwlfit.models import J1, Fit, Lines, PlaneDifference, Planes
from pwlfit.plots.output import given_or_new, rendered
from pwlfit.samples import Samples
from pwlfit.summary import facts, summarise

_BLUE, _GREY = "#0072b2", "0.65"
_ERROR = "Error: fit − data"


def plot_fit(fit: Fit, path: Path, title: str, names: list[str]) -> None:
    """Draw the fit, and its error if it carries its samples. `names` labels the inputs and then the value."""
    figure = _figure(fit, names)
    labels = [axis.label for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)]
    if (kind := path.suffix.lower().lstrip(".")) not in ("png", "pdf", "svg"):
        raise FitError(f"{path}: a figure's name must end in .png, .pdf or .svg")
    write_file(path, rendered(figure, kind, [figure.suptitle(title), *labels]))


def _figure(fit: Fit, names: list[str], height: float = 4.5) -> Figure:
    figure = Figure(figsize=((6 if fit.samples is None else 11) * height / 4.5, height), layout="constrained")
    panels = figure.subplots(1, 1 if fit.samples is None else 2, squeeze=False)[0]
    _draw_values(panels[0], fit, names)
    if fit.samples is not None:
        _draw_error(panels[1], fit, fit.samples, names)
    return figure


def _default_names(fit: Fit) -> list[str]:
    return ["x", "y"] if len(fit.box) == 1 else ["x", "y", "z"] if len(fit.box) == 2 else ["value"]


def draw_fit(fit: Fit, axes: Axes | None, kind: str) -> Axes:
    if kind not in ("fit", "error"):
        raise FitError(f"there is no plot {kind!r}; choose from fit, error")
    if kind == "error" and fit.samples is None:
        raise FitError("the error is drawn on a fit's samples, and this one has none; `measured` gives it some")
    axes = given_or_new(axes)
    if kind == "error" and fit.samples is not None:
        _draw_error(axes, fit, fit.samples, _default_names(fit))
    else:
        _draw_values(axes, fit, _default_names(fit))
    return axes


def _draw_values(axes: Axes, fit: Fit, names: list[str]) -> None:
    if len(fit.box) <= 2:
        (_draw_curve if len(fit.box) == 1 else _draw_surface)(axes, fit, names)
    elif (samples := fit.samples) is None:
        raise FitError("a fit of more than two inputs is drawn against its samples, and this one was saved without")
    else:
        axes.axline((samples.y[0], samples.y[0]), slope=1, color=_GREY, lw=1)
        axes.plot(samples.y, fit(*samples.x.T), ".", color=_BLUE, ms=3)
        axes.set(xlabel=f"{names[-1]}: data", ylabel=f"{names[-1]}: fit")


def _draw_curve(axes: Axes, fit: Fit, names: list[str]) -> None:
    if fit.samples is not None:
        axes.plot(fit.samples.x[:, 0], fit.samples.y, ".", color=_GREY, label="data")
    x = fit.breakpoints if isinstance(fit, Lines) else np.linspace(fit.box[0, 0], fit.box[0, 1], 1000)
    axes.plot(x, fit(x), "o-" if isinstance(fit, Lines) else "-", color=_BLUE, ms=4, label="fit")
    axes.set(xlabel=names[0], ylabel=names[1])
    axes.legend()


def _draw_surface(axes: Axes, fit: Fit, names: list[str]) -> None:
    x, y = np.meshgrid(*(np.linspace(low, high, 300) for low, high in fit.box))
    axes.figure.colorbar(axes.contourf(x, y, fit(x, y), levels=20), label=f"{names[2]}: fit")
    if isinstance(fit, J1):
        axes.triplot(*fit.vertices[:, :2].T, fit.simplices, color="white", lw=0.6)
    for part in fit.parts if isinstance(fit, PlaneDifference) else [fit] if isinstance(fit, Planes) else []:
        heights = np.tensordot(part.coefficients, [np.ones_like(x), x, y], axes=1)
        active = heights.argmax(axis=0) if part.curvature == "convex" else heights.argmin(axis=0)
        for plane in np.unique(active)[1:]:
            axes.contour(x, y, active == plane, levels=[0.5], colors="white", linewidths=0.6)
    axes.set(xlabel=names[0], ylabel=names[1])


def _draw_error(axes: Axes, fit: Fit, samples: Samples, names: list[str]) -> None:
    error = fit(*samples.x.T) - samples.y
    if len(fit.box) == 2:
        size = np.clip(25_000 / len(error), 2, 40)
        x, y = samples.x.T
        dots = axes.scatter(x, y, c=error, s=size, cmap="coolwarm", norm=CenteredNorm(), linewidths=0)
        axes.figure.colorbar(dots, label=_ERROR)
        axes.set(xlabel=names[0], ylabel=names[1])
    else:
        along, name = (samples.x[:, 0], names[0]) if len(fit.box) == 1 else (samples.y, f"{names[-1]}: data")
        axes.axhline(0, color=_GREY, lw=1)
        axes.plot(along, error, ".", color=_BLUE, ms=4)
        axes.set(xlabel=name, ylabel=_ERROR)


def fit_html(fit: Fit) -> str:
    rows = "".join(
        f'<tr><th style="text-align: left">{label}</th><td style="text-align: left">{escape(text)}</td></tr>'
        for label, text in facts(summarise(fit))
    )
    picture = ""
    if fit.samples is not None or len(fit.box) <= 2:
        png = base64.b64encode(rendered(_figure(fit, _default_names(fit), height=3.4), "png", dpi=100)).decode()
        picture = f'<img src="data:image/png;base64,{png}" alt="The fit and its error" style="max-width: 100%">'
    return f'<div class="pwlfit"><table style="margin: 6px 0">{rows}</table>{picture}</div>'
