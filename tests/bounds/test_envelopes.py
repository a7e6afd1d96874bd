import numpy as np
import pytest

from henmodel.approximations.envelopes import Envelopes
from henmodel.approximations.functions import above_concave
from henmodel.plant.physics import lmtd


@pytest.mark.parametrize("exponent", [0.05, 0.5, 0.6, 1.0, 1.3, 2.0])
def test_envelopes_never_overstate_an_area_even_far_from_where_networks_operate(exponent):
    curves = Envelopes.first(exponent, [0, *np.geomspace(0.003, 1, 17)]).curves
    load, first, second = np.exp(np.random.default_rng(0).uniform(-10, 0, (3, 20_000)))
    mean = (first + second) * curves.mean(first / (first + second))
    exact_mean = np.array([lmtd(*ends) for ends in zip(first, second, strict=True)])
    assert np.all(mean >= exact_mean * (1 - 1e-12))
    ratio = mean * curves.area(curves.root(load) / mean) / (load / exact_mean) ** exponent
    assert ratio.max() <= 1 + 1e-9
    assert ratio[(load > 0.1) & (np.minimum(first, second) > 0.05)].min() > 0.93


def test_lines_lie_above_a_concave_function_in_each_run_of_knots():
    knots = np.array([0, 0.1, 1, 0.2, 0.7])
    values = above_concave(np.sqrt, knots, np.array([True, False, False, True, False]))
    for run in (slice(3), slice(3, 5)):
        x = np.linspace(knots[run][0], knots[run][-1], 1000)
        assert np.all(np.interp(x, knots[run], values[run]) >= np.sqrt(x))
