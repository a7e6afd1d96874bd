"""The paper's four example fits. RMSE is in percent of the range of the values."""

import numpy as np
from scipy.special import exprel

from pwlfit import encoding_size, fit_j1, fit_lines, fit_planes


def lmtd(first, second):
    return second * exprel(np.log(first / second))


def rmse_percent(fit):
    """Recomputed from the samples, so that the fit's own report is checked too."""
    x, y = fit.samples.x, fit.samples.y
    value = 100 * np.sqrt(np.mean((fit(*x.T) - y) ** 2)) / np.ptp(y)
    assert np.isclose(value, fit.errors.rmse_percent)
    return value


def test_energy_balance():
    options = {"box": [(2, 20), (110, 220)], "points": 30, "size": 4, "grid": "uniform"}
    fit = fit_j1(np.multiply, **options)
    assert rmse_percent(fit) <= 0.285 < rmse_percent(fit_j1(np.multiply, parity=1 - fit.parity, **options))
    assert (fit.pieces, encoding_size(fit).binaries) == (32, 5)


def test_lmtd():
    fit = fit_j1(lmtd, box=[(10, 200)] * 2, points=30, size=4)
    assert rmse_percent(fit) <= 0.31
    assert fit.dense_errors.rmse_percent <= 0.31


def test_utility_area():
    fit = fit_lines(lambda q: (q / (0.5 * lmtd(130 + q / 18, 150))) ** 0.8, box=(0, 1980), points=25, size=4)
    assert rmse_percent(fit) <= 0.33
    assert (fit.pieces, encoding_size(fit).binaries) == (4, 2)


def test_stream_area():
    """The domain: 5 to 100 % of the largest duty, at every LMTD that the streams reach with approaches of 1 K."""
    duty, share = (axis.ravel() for axis in np.meshgrid(np.linspace(99, 1980, 45), np.linspace(0, 1, 45)))
    hot_drop, cold_rise = duty / 18, duty / 20
    # The hot stream enters between 160 °C plus its drop and 270 °C, the cold between 50 and 210 °C less its rise.
    closest = np.maximum(1 + hot_drop, (160 + hot_drop) - (210 - cold_rise))
    inlet_difference = closest + share * (270 - 50 - closest)
    mean = lmtd(inlet_difference - cold_rise, inlet_difference - hot_drop)
    fit = fit_planes(np.column_stack([duty, mean]), (duty / (0.5 * mean)) ** 0.8, size=5)
    assert rmse_percent(fit) <= 1.26
    assert (fit.pieces, fit.curvature, encoding_size(fit, ">=").binaries) == (5, "convex", 0)
