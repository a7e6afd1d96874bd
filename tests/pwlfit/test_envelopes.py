import numpy as np
import pytest

import pwlfit

CURVES = {
    "square": (np.square, lambda x: 2 * x, "convex", (-1, 3)),
    "cost": (lambda x: x**0.6, lambda x: 0.6 * x**-0.4, "concave", (0, 1e4)),
    "inverse": (lambda x: 1 / x, lambda x: -1 / x**2, "convex", (0.1, 300)),
    "kink": (np.abs, np.sign, "convex", (-1, 2)),
    "offset": (lambda x: 1e6 + np.log(x), lambda x: 1 / x, "concave", (100, 101)),
    "straight": (lambda x: 0.3 * x - 1, lambda x: 0.3, "concave", (0, 7)),
}


@pytest.mark.parametrize("side", ["over", "under"])
@pytest.mark.parametrize("name", CURVES)
def test_lines_touch_keep_their_side_and_bound_their_error_however_close_the_points(name, side):
    function, slope, curvature, box = CURVES[name]
    rng, x = np.random.default_rng(0), np.linspace(*box, 20_001)
    rounding = 1e-11 * np.abs(function(x)).max()
    for closeness in 10.0 ** np.arange(-16, 0):
        points = rng.uniform(*box, 3)[:, None] + closeness * np.ptp(box) * np.arange(3)
        points = np.clip([box[0], *points.ravel()], *box)
        fit = pwlfit.envelope(function, points, side=side, curvature=curvature, slope=slope, box=box)
        error = fit(x) - function(x)
        assert fit.box.tolist() == [list(box)]
        assert fit.curvature in (curvature, "linear")
        assert (fit.guarantee.max_under if side == "over" else fit.guarantee.max_over) == 0
        assert -fit.guarantee.max_under - rounding <= error.min() <= error.max() <= fit.guarantee.max_over + rounding
        assert fit(points[1:]) == pytest.approx(function(points[1:]), rel=1e-7, abs=1e3 * rounding)


@pytest.mark.parametrize(("side", "rmse"), [("over", 30**-0.5), ("under", 80**-0.5)])
def test_errors_of_a_parabola_match_their_closed_forms_and_survive_a_file(side, rmse, tmp_path):
    made = pwlfit.envelope(np.square, [2, 0, 1, 3], side=side, curvature="convex", slope=lambda x: 2 * x)
    pwlfit.save(tmp_path / "fit.h5", made)
    fit = pwlfit.load(tmp_path / "fit.h5")
    assert fit.breakpoints.tolist() == ([0, 1, 2, 3] if side == "over" else [0, 0.5, 1.5, 2.5, 3])
    assert fit.errors.rmse == pytest.approx(rmse, rel=0.02)
    assert fit.guarantee.basis == "proof"
    assert 0.25 <= fit.guarantee.max_error < 0.26


@pytest.mark.parametrize("side", ["over", "under"])
def test_a_straight_function_takes_one_segment(side):
    function, slope, curvature, box = CURVES["straight"]
    assert pwlfit.envelope(function, np.linspace(*box, 9), side=side, curvature=curvature, slope=slope).pieces == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"side": "under"}, "give its derivative as slope"),
        ({"side": "under", "curvature": "concave"}, "is not concave"),
        ({"side": "under", "slope": lambda x: 3 * x}, "slope is not its derivative"),
        ({"side": None}, "side must be"),
        ({"box": (0, 1)}, "lies outside the box"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(pwlfit.FitError, match=message):
        pwlfit.envelope(np.square, [0, 1, 2], **{"side": "over", "curvature": "convex"} | changes)
