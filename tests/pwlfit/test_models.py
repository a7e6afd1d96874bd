import numpy as np
import pytest
from matplotlib.tri import LinearTriInterpolator, Triangulation

from pwlfit import J1, Lines, Planes


def test_lines_interpolate_and_carry_on_outside():
    fit = Lines([0, 1, 3], [0, 2, 1])
    assert fit([-1, 0.5, 1, 2, 5]).tolist() == [-2, 1, 2, 1.5, 0]
    assert isinstance(fit(1), float)


def test_planes_are_an_envelope_and_arguments_broadcast():
    coefficients, box = [[0, 1, 0], [0, 0, 1]], [(0, 3), (0, 3)]
    assert Planes(coefficients, box)([[1], [3]], [0, 2]).tolist() == [[1, 2], [3, 3]]
    assert Planes(coefficients, box, "concave")([[1], [3]], [0, 2]).tolist() == [[0, 1], [0, 2]]


@pytest.mark.parametrize("parity", [0, 1])
def test_j1_agrees_with_matplotlib_on_its_triangles(parity):
    rng = np.random.default_rng(0)
    fit = J1([0, 1, 3, 4], [-1, 0, 0.5], rng.normal(size=(4, 3)), parity)
    x, y, values = fit.vertices.T
    points = rng.uniform(*fit.box.T, (200, 2)).T
    np.testing.assert_allclose(fit(*points), LinearTriInterpolator(Triangulation(x, y, fit.simplices), values)(*points))


def test_parity_picks_the_diagonal():
    assert [J1([0, 1], [0, 1], [[1, 0], [0, 1]], parity)(0.5, 0.5) for parity in (0, 1)] == [1, 0]


def test_curvature():
    shapes = ([1, 0, 0, 2], [0, 2, 3, 0], [0, 1, 2, 3], [0, 1, 0, 1])
    assert [Lines([0, 1, 2, 3], values).curvature for values in shapes] == ["convex", "concave", "linear", None]


def test_errors_by_hand():
    errors = Lines([0, 1], [1, 1]).measured([0, 0.5, 1], [0, 1, 4]).errors
    assert (errors.max_over, errors.max_under, errors.max_error, errors.points) == (1, 3, 3, 3)
    assert errors.rmse_percent == pytest.approx(100 * np.sqrt(10 / 3) / 4)
    assert errors.relative_rmse_percent == pytest.approx(100 * np.sqrt(0.75**2 / 2))
