import math
import subprocess
import sys

import pytest
from platforms import have_ended, wait_until, workers_below

COOLER = """
stages = 1
min_approach = 1
exchanger_cost = { fixed = 100, area = 10, exponent = 1 }
hot = [{ name = "H", t_in = 150, t_out = 50, flow_capacity = 10, h = 1 }]
cold_utility = [{ name = "water", t_in = 20, t_out = 30, h = 1, price = 2 }]
"""


@pytest.fixture
def cooler(tmp_path):
    """A plant whose only network is one cooler."""
    path = tmp_path / "cooler.toml"
    path.write_text(COOLER)
    return path


@pytest.fixture
def cooler_cost():
    def cost(price=2, t_out=30):
        lmtd = ((150 - t_out) - 30) / math.log((150 - t_out) / 30)
        return 100 + 10 * 1000 / (0.5 * lmtd) + 1000 * price

    return cost


@pytest.fixture
def wait_for():
    return wait_until


@pytest.fixture
def solving():
    """Wait until a run below this process has started its own child, and return the processes of both."""
    return lambda pid: wait_until(
        lambda: workers_below(pid, "henmodel.solving.solver_worker") and workers_below(pid, "_serve")
    )


@pytest.fixture
def all_ended():
    return have_ended


@pytest.fixture
def start_study():
    """Start `henmodel study` as a terminal would: in its own process group, with Ctrl-C enabled."""
    started = []
    code = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from henmodel.cli.main import main; main()"
    )

    def start(*arguments):
        command = [sys.executable, "-c", code, "study", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        started.append(subprocess.Popen(command, **pipes, text=True, errors="replace", start_new_session=True))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()
        process.stdout.close()
