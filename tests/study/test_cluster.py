"""A real Dask cluster of worker processes on the loopback interface."""

import os
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from distributed import Client, LocalCluster
from platforms import needs_signals

from henmodel.errors import InputError
from henmodel.study import cluster as cluster_module, run_study


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    folder = tmp_path_factory.mktemp("workers")
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, local_directory=folder, **settings) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def busy_workers(client):
    busy = [address for address, tasks in client.processing().items() if tasks]
    return list(client.run(os.getpid, workers=busy).values()) if busy else []


@needs_signals
def test_ctrl_c_stops_the_runs_on_the_workers(client, tmp_path, start_study, wait_for, solving, all_ended):
    endless = ("cs3-base", "--set", "method=milp", "--set", "formulation=paper", "--set", "time_limit=600")
    study = start_study(*endless, "--scheduler", client.scheduler.address, "--out", tmp_path)
    processes = solving(wait_for(lambda: busy_workers(client))[0])
    os.killpg(study.pid, signal.SIGINT)
    assert "Traceback" not in study.communicate()[0]
    assert study.returncode == 130
    wait_for(lambda: all_ended(processes))


def test_a_worker_is_killed_midway(client, cooler, cooler_cost, tmp_path, wait_for, solving, all_ended):
    sweep = {"case": cooler, "method": "milp", "water.price": [1, 2, 3]}
    with ThreadPoolExecutor(1) as pool:
        study = pool.submit(run_study, sweep, tmp_path / "out", scheduler=client.scheduler.address)
        worker = wait_for(lambda: busy_workers(client))[0]
        # Workers must get the case from the job, since they may not share this file system.
        cooler.unlink()
        processes = solving(worker)
        psutil.Process(worker).kill()
        rows = study.result(timeout=300)
    assert [row["tac"] for row in rows] == pytest.approx([cooler_cost(price) for price in (1, 2, 3)])
    wait_for(lambda: all_ended(processes))


def test_no_scheduler_at_the_address(cooler, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            run_study({"case": cooler}, tmp_path, scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")


def test_dask_is_an_extra(cooler, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="pip install"):
        run_study({"case": cooler}, tmp_path, scheduler="never-reached")
