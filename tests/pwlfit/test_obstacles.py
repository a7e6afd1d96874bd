"""Narrow bumps must not break a guarantee, and what no fit can follow is named with its place."""

import numpy as np
import pytest

from pwlfit import FitError, fit_difference, fit_j1, fit_lines, fit_planes

SQUARE = [(0, 1), (0, 1)]


class Watched:
    """A function that remembers where it was evaluated."""

    def __init__(self, function):
        self.function, self.calls = function, []

    def __call__(self, *x):
        self.calls.append(np.array(x))
        return self.function(*x)

    @property
    def points(self):
        return np.hstack(self.calls)


def bumpy(centres, heights, widths):
    def function(a, b):
        bumps = zip(centres, heights, widths, strict=True)
        return a + sum(height * np.exp(-((a - p) ** 2 + (b - q) ** 2) / width**2) for (p, q), height, width in bumps)

    return function


def assert_on_its_side(fitter, centres, heights, widths, side, size=3):
    watched = Watched(bumpy(centres, heights, widths))
    fit = fitter(watched, box=SQUARE, size=size, side=side)
    grids = [np.meshgrid(*[np.linspace(0, 1, 300)] * 2)]
    grids += [np.meshgrid(*np.linspace(centre - 0.02, centre + 0.02, 150).T) for centre in np.array(centres)]
    points = np.hstack([watched.points, *(np.reshape(grid, (2, -1)).clip(0, 1) for grid in grids)])
    errors = fit(*points) - watched.function(*points)
    assert (errors.min() >= 0) if side == "over" else (errors.max() <= 0)
    assert errors.max() <= fit.guarantee.max_over + 1e-9 and -errors.min() <= fit.guarantee.max_under + 1e-9


def test_a_bump_that_a_later_search_finds_is_kept():
    assert_on_its_side(fit_j1, [(0.3123, 0.6789)], [0.2], [0.008], "over")


@pytest.mark.parametrize("seed", range(6))
def test_random_bumps(seed):
    rng, fitter = np.random.default_rng(seed), (fit_j1, fit_planes, fit_difference)[seed % 3]
    bumps = rng.random((3, 2)), rng.normal(0, 0.2, 3), rng.uniform(0.006, 0.03, 3)
    assert_on_its_side(fitter, *bumps, ("over", "under")[seed % 2])


@pytest.mark.parametrize(
    ("function", "box", "goal", "message"),
    [
        (np.square, (-1, 1.1), {"max_relative_error": 1}, r"zero at \(0\)"),
        (lambda x: -(x**2) + 0.6 * x - 0.09, (0, 1.07), {"max_relative_error": 1}, r"zero at \(0.3\)"),
        (
            lambda x: np.abs(x - 0.3) ** 0.5,
            (0, 1.07),
            {"size": 4, "minimise": "max_relative_error"},
            r"zero at \(0.3\)",
        ),
        (np.square, (-1, 1.1), {"relative_rmse": 1, "max_size": 8}, r"cannot reach .* zero at \(0\)"),
        (np.sin, (1, 6), {"max_relative_error": 1}, r"changes its sign at \(3.14159\)"),
        (lambda x: x + 1e-6 / (x**2 - 0.2), (0, 1), {"max_error": 0.01}, r"pole at \(0.447214\)"),
        (np.tan, (0, 3), {"rmse": 1}, r"pole at \(1.5708\)"),
        (np.reciprocal, (-1, 1.1), {"size": 4}, r"pole at \(0\)"),
        (lambda x: np.log(np.abs(x**2 - 2)), (0, 3), {"size": 4, "side": "under"}, r"pole at \(1.41421\)"),
        (lambda x: np.sqrt(x**2 - 1), (-2, 2), {"size": 4}, r"nan at .* from \(-0.998\) to \(0.998\)"),
        (lambda x: x + (x > 0.4), (0, 1), {"max_error": 0.01, "rmse": 1}, "jumps by 1 at 0.4"),
        (lambda x: x + (x > 0.4), (0, 1), {"max_error": 0.01, "grid": "uniform"}, "jumps by 1 at 0.4"),
        (lambda a, b: (a - 0.3) ** 2 + (b - 0.6) ** 2, SQUARE, {"max_relative_error": 1}, r"zero at \(0.3, 0.6\)"),
        (lambda a, b: (a - 0.3) ** 2 * (1 + b), SQUARE, {"max_relative_error": 1}, r"zero at \(0.3, "),
        (lambda a, b: b + 1e-4 / (a**2 - 0.2), SQUARE, {"max_error": 0.01}, r"pole at \(0.447214, "),
        (lambda a, b: 1 / np.hypot(a - 0.3, b - 0.6), SQUARE, {"size": 3, "side": "over"}, r"pole at \(0.3, 0.6\)"),
        (lambda a, b: np.log(a + b - 0.3), SQUARE, {"size": 3}, r"nan at .* from \(0, 0\) to \(0.28"),
        (lambda a, b: a * b - (b > 0.4), SQUARE, {"max_error": 0.01}, r"jumps by -1 at \(.*, 0.4\)"),
    ],
)
def test_the_cause_and_its_place_are_named_without_a_long_search(function, box, goal, message):
    for fitter in (fit_j1, fit_planes) if box is SQUARE else (fit_lines,):
        watched = Watched(function)
        with pytest.raises(FitError, match=message):
            fitter(watched, box=box, **goal)
        assert len(watched.calls) < 1000


@pytest.mark.parametrize(
    ("function", "box"),
    [
        (lambda x: 1 / (x + 1e-12), (0, 1)),
        (np.log, (1e-30, 1)),
        (lambda x: 1 / ((x - 0.3) ** 2 + 1e-12), (0, 1.07)),
        (lambda x: x**0.05, (0, 1)),
        (lambda x: x * np.log(np.abs(x)), (-1, 1.1)),
        (lambda x: np.tanh(1e7 * x), (-1, 1.1)),
        (lambda x: x / np.abs(x), (-1, 1.1)),
    ],
)
def test_what_is_only_steep_is_no_pole(function, box):
    assert fit_lines(function, box=box, size=2).pieces == 2


def test_a_small_value_is_no_zero_and_a_masked_pole_no_obstacle():
    assert fit_lines(lambda x: x**2 + 1e-9, box=(-1, 1.1), max_relative_error=5).guarantee.max_relative_percent <= 5
    fit = fit_lines(np.reciprocal, box=(-1, 1.1), mask=lambda x: np.abs(x) > 0.1, max_error=0.1)
    assert fit([-0.5, 0.5]) == pytest.approx([-2, 2], abs=0.1)


def test_data_that_contradicts_itself_is_named():
    with pytest.raises(FitError, match=r"both 5 and 8 at \(10\): if that is a jump"):
        fit_lines([0, 10, 10, 20], [5, 5, 8, 8], max_error=0.1)
