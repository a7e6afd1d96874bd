import os
import shutil
import tempfile
import threading

import pytest

# Set before anything is imported, and inherited by commands that tests start: no test touches the user's cache.
_cache = tempfile.mkdtemp(prefix="henmodel-tests-")
os.environ["XDG_CACHE_HOME"] = _cache
os.environ["PWLFIT_CACHE"] = os.path.join(_cache, "pwlfit")
os.environ.setdefault("OMP_NUM_THREADS", "1")


def pytest_unconfigure():
    shutil.rmtree(_cache, ignore_errors=True)


class RecordingLink:
    """Polishes each design on the spot, and keeps all that it is told."""

    def __init__(self, problem, best=None):
        self.problem, self.network, self.stop = problem, best, threading.Event()
        self.designs, self.points, self.summaries, self.bounds, self.notes = [], [], [], [], []
        self.progress, self.summary = self.points.append, self.summaries.append
        self.note = self.notes.append

    def bound(self, value, certified):
        self.bounds.append(max([value, *self.bounds[-1:]]))

    def best(self):
        return self.network

    def found(self, design, objective):
        from henmodel.search.polish import polish

        self.designs.append(design)
        network = polish(self.problem, design)
        if network and (self.network is None or network.tac < self.network.tac):
            self.network = network


@pytest.fixture
def make_link():
    return RecordingLink


@pytest.fixture
def make_plant():
    """One hot and one cold stream with steam and water, any part of which can be replaced."""

    from henmodel.plant.case import Case

    def make(**changes):
        plant = {
            "min_approach": 5,
            "exchanger_cost": {"fixed": 1000, "area": 200, "exponent": 0.8},
            "hot": [{"name": "H", "t_in": 200, "t_out": 60, "flow_capacity": 10, "h": 1}],
            "cold": [{"name": "C", "t_in": 50, "t_out": 190, "flow_capacity": 12, "h": 1}],
            "hot_utility": [{"name": "steam", "t_in": 250, "t_out": 250, "h": 2, "price": 80}],
            "cold_utility": [{"name": "water", "t_in": 15, "t_out": 25, "h": 1, "price": 10}],
        }
        return Case.model_validate(plant | changes)

    return make
