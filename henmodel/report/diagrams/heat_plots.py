"""Temperature against heat: inside an exchanger with kinks, and along a stream that was fitted to a curve."""

from itertools import accumulate
from typing import NamedTuple

from henmodel.network.exchangers import Exchanger, Network
from henmodel.network.sizing import Profile, exchanger_profiles
from henmodel.plant.carriers import carriers_of
from henmodel.plant.case import Case
from henmodel.plant.stream import CurveFit, Stream
from henmodel.report.diagrams.chart import Chart
from henmodel.report.diagrams.scene import COLD, FAINT, HOT, INK, Point, Scene
from henmodel.report.tables.approach import closest_approach, has_kinks
from henmodel.report.tables.facts import count
from henmodel.report.text import kelvin, printable, quantity, shortened

_CURVE = "#b9bfc6"
_MARK = "#ffc107"


class FitPlot(NamedTuple):
    name: str
    caption: str
    curve: Scene
    error: Scene


def exchanger_plots(case: Case, network: Network) -> list[Scene]:
    units = zip(network.exchangers, exchanger_profiles(case, network), strict=True)
    return [_exchanger_plot(number, *pair) for number, pair in enumerate(units, 1) if has_kinks(pair[1])]


def fit_plots(case: Case) -> list[FitPlot]:
    carriers, plots = carriers_of(case), []
    for stream in case.hot + case.cold:
        if fit := stream.fit:
            carrier = carriers[stream.name]
            curve = list(zip(fit.heat, fit.temperature, strict=True))
            errors = [(heat, carrier.temperature_after(heat) - true) for heat, true in curve]
            plots.append(
                FitPlot(
                    printable(stream.name),
                    _fit_caption(stream, fit, max(abs(error) for _, error in errors)),
                    _curve_plot(stream, curve, HOT if carrier.hot else COLD),
                    _error_plot(errors, fit.tolerance),
                )
            )
    return plots


def _exchanger_plot(number: int, unit: Exchanger, profile: Profile) -> Scene:
    sections, closest = profile.sections, closest_approach(profile)
    heats = list(accumulate((section.duty for section in sections), initial=0.0))
    hot = list(zip(heats, (sections[0].hot[0], *(section.hot[1] for section in sections)), strict=True))
    cold = list(zip(heats, (sections[0].cold[0], *(section.cold[1] for section in sections)), strict=True))
    title = f"No. {number}: {quantity(unit.duty)} kW, {quantity(unit.area)} m²"
    legend = (shortened(unit.hot, 44), HOT), (shortened(unit.cold, 44), COLD)
    chart = Chart(title, hot + cold, "Heat from the cold end, kW", "°C", legend)
    for warm, cool in list(zip(hot, cold, strict=True))[1:-1]:
        chart.line((warm, cool), _CURVE, 0.8, dashed=True)
    chart.line(hot, HOT)
    chart.line(cold, COLD)
    mark = (closest.heat, closest.hot), (closest.heat, closest.cold)
    chart.line(mark, INK, 2)
    chart.dots(mark, _MARK, 3)
    chart.remark(f"Closest: {kelvin(closest.difference)} K, {closest.place} ({kelvin(closest.allowed)} K allowed)")
    return chart.scene


def _fit_caption(stream: Stream, fit: CurveFit, seen: float) -> str:
    lead = f"{count(len(stream.segments), 'segment')} fitted to {printable(fit.source)}"
    # The stored points are rounded, and a case file can be edited.
    if seen > fit.max_error + 0.01 * fit.tolerance + 1e-3:
        return (
            f"{lead}. They differ from it by {quantity(seen)} K or more, not by the {quantity(fit.max_error)} K that "
            "the case records: they have been changed since the fit."
        )
    return (
        f"{lead}. The largest error is {fit.max_error:.3g} K, for a tolerance of {fit.tolerance:g} K. "
        "Approaches and areas are those of the segments."
    )


def _curve_plot(stream: Stream, curve: list[Point], colour: str) -> Scene:
    heats = accumulate((segment.duty for segment in stream.segments), initial=0.0)
    corners = list(zip(heats, (stream.t_in.low, *(segment.t_out for segment in stream.segments)), strict=True))
    chart = Chart("Curve and segments", curve + corners, "Heat from the inlet, kW", "°C")
    chart.line(curve, _CURVE, 5)
    chart.line(corners, colour, 1.3)
    chart.dots(corners, colour)
    chart.remark("Grey: the curve. Dots: the ends of the segments.", FAINT)
    return chart.scene


def _error_plot(errors: list[Point], tolerance: float) -> Scene:
    limits = [[(errors[0][0], level), (errors[-1][0], level)] for level in (-tolerance, tolerance)]
    chart = Chart("Segments minus curve", [*errors, *limits[0], *limits[1]], "Heat from the inlet, kW", "K")
    for limit in limits:
        chart.line(limit, FAINT, 1, dashed=True)
    chart.line(errors, INK, 1.3)
    chart.remark("Dashed: the tolerance.", FAINT)
    return chart.scene
