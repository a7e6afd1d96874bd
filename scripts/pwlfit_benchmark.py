"""Time pwlfit beside pwlf and SciPy on the same data, and print Markdown tables. Needs the `benchmark` extra."""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pwlf
from scipy.optimize import least_squares
from scipy.special import exprel
from threadpoolctl import threadpool_limits

import pwlfit
from henmodel.approximations.tight import tight_fits
from henmodel.inputs import load_case
from henmodel.milp.index import index_slots
from henmodel.milp.paper import paper_fits
from henmodel.options import Options
from henmodel.plant.problem import Problem

Data = tuple[np.ndarray, np.ndarray]


def lmtd(first: np.ndarray, second: np.ndarray | float) -> np.ndarray:
    return second * exprel(np.log(first / second))


def utility_area(points: int) -> Data:
    """The paper's cooler: 18 kW/K leaving at 160 °C, against water from 10 to 30 °C."""
    duty = np.linspace(0, 1980, points)
    return duty, (duty / (0.5 * lmtd(130 + duty / 18, 150))) ** 0.8


def stream_area(duties: int, means: int) -> Data:
    """The paper's stream match, over inlet differences from the least that its streams allow up to 220 K."""
    duty, share = (axis.ravel() for axis in np.meshgrid(np.linspace(99, 1980, duties), np.linspace(0, 1, means)))
    closest = np.maximum(10 + duty / 18, duty / 18 + duty / 20 - 50)
    inlets = closest + share * (220 - closest)
    mean = lmtd(inlets - duty / 20, inlets - duty / 18)
    return np.column_stack([duty, mean]), (duty / (0.5 * mean)) ** 0.8


def with_pwlfit(fitter: Callable[..., pwlfit.Fit], data: Data, size: int) -> float:
    fit = fitter(*data, size=size)
    assert fit.errors is not None
    return fit.errors.rmse**2 * fit.errors.points


def with_pwlf(method: str, data: Data, size: int) -> float:
    model = pwlf.PiecewiseLinFit(*data, seed=0)
    getattr(model, method)(size)
    return float(model.ssr)


def with_scipy(data: Data, size: int, starts: int = 8) -> float:
    """Grow the maximum of planes one at a time, from several starts each, with an analytic Jacobian."""
    (x, y), rng = data, np.random.default_rng(0)
    design = np.column_stack([np.ones(len(y)), (x - x.min(axis=0)) / np.ptp(x, axis=0)])
    width, target = design.shape[1], y / np.ptp(y)

    def heights(params: np.ndarray) -> np.ndarray:
        return params.reshape(-1, width) @ design.T

    def residuals(params: np.ndarray) -> np.ndarray:
        return heights(params).max(axis=0) - target

    def jacobian(params: np.ndarray) -> np.ndarray:
        blocks = np.zeros((len(y), len(params) // width, width))
        blocks[np.arange(len(y)), heights(params).argmax(axis=0)] = design
        return blocks.reshape(len(y), -1)

    def start_from(params: np.ndarray) -> np.ndarray:
        """Add the plane that fits the neighbourhood of a point where the error is large."""
        error = residuals(params) ** 2
        centre = design[rng.choice(len(y), p=error / error.sum())]
        near = ((design - centre) ** 2).sum(axis=1).argsort()[: len(y) // 20]
        return np.append(params, np.linalg.lstsq(design[near], target[near])[0])

    params = np.linalg.lstsq(design, target)[0]
    for _ in range(size - 1):
        results = [least_squares(residuals, start_from(params), jacobian) for _ in range(starts)]
        params = min(results, key=lambda result: result.cost).x
    return float((residuals(params) ** 2).sum() * np.ptp(y) ** 2)


def timed(run: Callable[[], Any]) -> tuple[float, Any]:
    """Return the median CPU seconds of the calls that fit in about a second, and the first call's result."""
    seconds: list[float] = []
    results = []
    while sum(seconds) < 1 and len(seconds) < 50:
        started = time.process_time()
        results.append(run())
        seconds.append(time.process_time() - started)
    return statistics.median(seconds), results[0]


def compare(skip_slow: bool) -> None:
    small, large, area = utility_area(25), utility_area(1000), stream_area(75, 25)
    few_lines = ("4 lines, 25 points", partial(with_pwlfit, pwlfit.fit_lines, small, 4))
    many_lines = ("8 lines, 1000 points", partial(with_pwlfit, pwlfit.fit_lines, large, 8))
    planes = ("5 planes, 1875 points", partial(with_pwlfit, partial(pwlfit.fit_planes, curvature="convex"), area, 5))
    races = [
        (*few_lines, "pwlf `fit`", partial(with_pwlf, "fit", small, 4)),
        (*few_lines, "pwlf `fitfast`", partial(with_pwlf, "fitfast", small, 4)),
        *([] if skip_slow else [(*many_lines, "pwlf `fit`", partial(with_pwlf, "fit", large, 8))]),
        (*many_lines, "pwlf `fitfast`", partial(with_pwlf, "fitfast", large, 8)),
        (*planes, "SciPy `least_squares`", partial(with_scipy, area, 5)),
    ]
    print("| Fit | Peer | Peer (ms) | pwlfit (ms) | Speed-up | Peer's SSE | pwlfit's SSE |\n" + "|---" * 7 + "|")
    for label, ours, peer, theirs in races:
        ours()  # Compile, or load the compiled kernels.
        (our_time, our_sse), (their_time, their_sse) = timed(ours), timed(theirs)
        times = f"{1e3 * their_time:,.1f} | {1e3 * our_time:.2f} | {their_time / our_time:,.0f}×"
        print(f"| {label} | {peer} | {times} | {their_sse:.8g} | {our_sse:.8g} |", flush=True)


def scale() -> None:
    print("\n| Points | 8 lines (s) | 5 planes (s) | 4 × 4 J1 (s) |\n" + "|---" * 4 + "|")
    for side in (32, 100, 316, 1000):
        curve, surface = utility_area(side**2), stream_area(side, side)
        runs: list[Callable[[], Any]] = [
            partial(pwlfit.fit_lines, *curve, size=8),
            partial(pwlfit.fit_planes, *surface, size=5, curvature="convex"),
            partial(pwlfit.fit_j1, *surface, size=4),
        ]
        print(f"| {side**2:,} | " + " | ".join(f"{timed(run)[0]:.3f}" for run in runs) + " |", flush=True)


def fit_a_case() -> None:
    case = load_case("cs3-var")
    index = index_slots(Problem(case))
    with tempfile.TemporaryDirectory() as folder:
        store, seconds = pwlfit.Store(cache=folder), []
        for _ in ("empty cache", "filled cache"):
            started = time.process_time()
            paper_fits(index, Options(), store)
            tight_fits(case, Options(), store)
            seconds.append(time.process_time() - started)
    print("\nBoth formulations of `cs3-var` take {:.2f} s to fit and {:.3f} s to load.".format(*seconds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--skip-slow", action="store_true", help="leave out pwlf's fit on 1000 points (about 45 s)")
    arguments = parser.parse_args()
    with threadpool_limits(1):
        compare(arguments.skip_slow)
        scale()
        fit_a_case()


if __name__ == "__main__":
    main()
