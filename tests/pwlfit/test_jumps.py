"""Jumps that fall on a data point, against the two lines that made the data."""

import numpy as np
import pytest

from pwlfit import FitError, fit_lines

LOAD = np.arange(0.0, 101, 10)
GOALS = [{"size": 2}, {"rmse": 1e-4}, {"max_error": 1e-6}, {"size": 2, "side": "over"}, {"size": 2, "side": "under"}]


def cost(load, is_high):
    return 20 + load / 2 + 40 * is_high


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("is_stated", [True, False])
def test_a_jump_at_every_round_position(goal, is_stated):
    x = np.arange(101.0)
    for place in range(2, 99):
        fit = fit_lines(x, cost(x, x >= place), jumps=[place] if is_stated else True, **goal)
        expected = [[0, 20], [place, cost(place, 0)], [place, cost(place, 1)], [100, 110]]
        np.testing.assert_allclose(fit.vertices, expected, atol=1e-5)


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("listed", [[0], [1], [0, 1], [1, 0], [1, 1], [0, 0, 1], [1, 0, 1, 0]])
def test_each_value_listed_at_a_jump_goes_to_its_own_side(goal, listed):
    x = np.concatenate([LOAD[:6], np.full(len(listed), 60), LOAD[7:]])
    y = cost(x, np.concatenate([np.zeros(6), listed, np.ones(4)]))
    for order in (np.arange(len(x)), np.arange(len(x))[::-1], np.random.default_rng(0).permutation(len(x))):
        for jumps in ([60], True) if any(listed) else ([60],):
            fit = fit_lines(x[order], y[order], jumps=jumps, **goal)
            np.testing.assert_allclose(fit.vertices, [[0, 20], [60, 50], [60, 90], [100, 110]], atol=1e-5)
            assert fit(60) == pytest.approx(cost(60, any(listed)), abs=1e-5)


@pytest.mark.parametrize("goal", GOALS)
def test_rounding_does_not_move_a_point_or_a_function_across_a_jump(goal):
    x = np.linspace(0.1, 1.1, 21)
    for number in range(3, 18):
        place = round(x[number], 2)
        y = cost(x, np.arange(21) >= number)
        np.testing.assert_allclose(fit_lines(x, y, jumps=[place], **goal)(x), y, atol=1e-5)

        def function(load, number=number):
            return cost(load, load * 20 - 2 >= number)

        fit = fit_lines(function, box=(0.1, 1.1), points=21, jumps=[place] if number % 2 else True, **goal)
        np.testing.assert_allclose(fit(x), function(x), atol=1e-5)


def test_a_shuffled_table_of_corners_is_refused():
    with pytest.raises(FitError, match=r"2 values at the jump at 10.*Sort the rows"):
        fit_lines([10, 0, 20, 10], [8, 5, 8, 5], jumps=[10], size=2)


@pytest.mark.parametrize("jumps", [True, [0]])
def test_a_value_between_the_two_sides(jumps):
    np.testing.assert_allclose(fit_lines(np.sign, box=(-1, 1), jumps=jumps, size=2).values, [-1, -1, 1, 1])
    with pytest.raises(FitError, match="value of its own at 0 alone"):
        fit_lines(np.sign, box=(-1, 1), jumps=jumps, max_error=0.1)
