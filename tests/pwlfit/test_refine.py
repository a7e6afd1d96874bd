import numpy as np
import pytest

import pwlfit

SQUARE = [(0, 1), (0, 2)]


def ripples(x):
    return np.sin(3 * x) + 0.1 * x**2


def bowl(a, b):
    return np.exp(a) + (a - b) ** 2


def spike(x):
    return x**2 - np.exp(-(((x - 0.7013) / 1e-3) ** 2))


# The function, how it is fitted, and what is stated of its second derivative.
FITS = {
    "lines": (ripples, pwlfit.fit_lines, {"box": (0, 5), "size": 5}, None),
    "proven lines": (ripples, pwlfit.fit_lines, {"box": (0, 5), "size": 5}, 9.2),
    "steep lines": (np.sqrt, pwlfit.fit_lines, {"box": (0, 100), "max_error": 0.5}, "concave"),
    "spike": (spike, pwlfit.fit_lines, {"box": (0, 1), "max_error": 0.3}, None),
    "planes": (bowl, pwlfit.fit_planes, {"box": SQUARE, "size": 3}, None),
    "proven planes": (bowl, pwlfit.fit_planes, {"box": SQUARE, "size": 3}, "convex"),
    "concave planes": (np.log, pwlfit.fit_planes, {"box": (1, 9), "size": 2}, None),
    "cone": (np.hypot, pwlfit.fit_planes, {"box": SQUARE, "size": 2}, None),
    "j1": (lambda a, b: np.sin(3 * a) * b, pwlfit.fit_j1, {"box": SQUARE, "size": 2}, None),
    "proven j1": (np.multiply, pwlfit.fit_j1, {"box": SQUARE, "size": 2}, 1),
    "difference": (ripples, pwlfit.fit_difference, {"box": (0, 3), "size": 2}, None),
    "saddle": (np.multiply, pwlfit.fit_difference, {"box": SQUARE, "size": 2}, None),
}


@pytest.mark.parametrize("side", ["over", "under"])
@pytest.mark.parametrize("name", FITS)
def test_a_refined_fit_is_tighter_at_the_points_and_keeps_its_guarantee(name, side):
    function, fitter, options, stated = FITS[name]
    fit, rng = fitter(function, side=side, second_derivative=stated, **options), np.random.default_rng(1)
    low, high = fit.box.T
    x = (low + (high - low) * rng.uniform(-0.02, 1.02, (50_000, len(low)))).clip(low, high)

    def gap(of, at):
        return (of(*at.T) - function(*at.T)) * (1 if side == "over" else -1)

    inner = rng.uniform(low, high, (2, len(low)))
    for points in (inner, inner[:1] + 1e-7, low[None]):
        tighter = pwlfit.refine(fit, function, points, second_derivative=stated)
        assert (gap(tighter, points) <= gap(fit, points) / 4 + 1e-8).all()
        assert -1e-11 <= gap(tighter, x).min() <= gap(tighter, x).max() <= tighter.guarantee.max_error + 1e-11
        assert tighter.guarantee.basis == ("proof" if stated else "search")
        if not isinstance(tighter, pwlfit.J1):
            assert (gap(tighter, x) <= gap(fit, x) + 1e-8).all()
        fit = tighter


@pytest.mark.parametrize("side", ["over", "under"])
def test_an_envelope_stays_convex_and_becomes_exact(side):
    fit = pwlfit.envelope(np.exp, [0, 1, 3], side=side, curvature="convex", slope=np.exp)
    tighter = pwlfit.refine(fit, np.exp, [0.4, 2], second_derivative="convex")
    assert tighter.curvature == "convex"
    assert tighter([0.4, 2]) == pytest.approx(np.exp([0.4, 2]), rel=1e-3)
    assert tighter.errors.rmse < fit.errors.rmse / 2
    assert pwlfit.refine(fit, np.exp, 1, second_derivative="convex") is fit


@pytest.mark.parametrize(
    ("make", "function", "around", "message"),
    [
        (lambda: pwlfit.Lines([0, 1], [0, 1]), np.square, 0.5, "only a one-sided fit"),
        (lambda: pwlfit.fit_lines(np.exp, box=(0, 1), max_error=0.1), np.exp, 0.5, "only a one-sided fit"),
        (lambda: pwlfit.fit_lines([0, 1, 2], [0, 1, 4], size=1, side="over"), np.square, 0.5, "a fit of data"),
        (lambda: pwlfit.envelope(np.exp, [0, 1], side="over", curvature="convex"), np.exp, 0.5, "second_derivative"),
        (lambda: pwlfit.fit_lines(np.exp, box=(0, 1), size=1, side="under"), np.sin, 0.5, "another function"),
        (lambda: pwlfit.fit_lines(np.exp, box=(0, 1), size=1, side="under"), np.exp, 2, "outside the box"),
        (lambda: pwlfit.fit_j1(bowl, box=SQUARE, size=1, side="under"), bowl, [0, 1, 1], "must be one point"),
        (lambda: pwlfit.fit_j1(bowl, box=SQUARE, size=1, side="under", mask=np.less), bowl, [0, 1], "with a mask"),
        (
            lambda: pwlfit.fit_planes(np.sin, box=(0, 9), size=1, side="under", curvature="convex"),
            np.sin,
            2,
            "not convex",
        ),
        (
            lambda: pwlfit.fit_planes(np.sin, box=(0, 9), size=1, side="over", curvature="convex"),
            np.sin,
            5,
            "not convex",
        ),
    ],
)
def test_refusals(make, function, around, message):
    fit = make()
    with pytest.raises(pwlfit.FitError, match=message):
        pwlfit.refine(fit, function, around)
