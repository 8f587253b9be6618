"""The same result on any workers. The clusters here listen on loopback only."""

import os
import signal
import socket
import sys
import tracemalloc
from contextlib import contextmanager

import pytest

import batchmatch as bm
from batchmatch import cluster
from batchmatch.api.running import listener
from batchmatch.cost import estimation

NOISY = {"components.x.gauge_sd": 0.02, "cost.batch": 10, "cost.components.x.accept": [3.8, 4.2]} | {
    "cost.components.x.below": "scrap",
    "cost.components.x.above": "rework",
}


@pytest.fixture
def short_tasks(monkeypatch):
    monkeypatch.setattr(estimation, "_TASK_SECONDS", 0.002)


@contextmanager
def listening(callback):
    token = listener.set(callback)
    try:
        yield
    finally:
        listener.reset(token)


def figures(study):
    return study.summary | {"seconds": 0}


def local_cluster(workers):
    distributed = pytest.importorskip("distributed")
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return distributed.LocalCluster(
        host="127.0.0.1", n_workers=workers, threads_per_worker=1, dashboard_address=None, scheduler_kwargs=quiet
    )


def test_one_worker_and_many_agree(cylinder, short_tasks):
    job = cylinder.replace(NOISY)
    one = figures(bm.evaluate_cost(job, 600, seed=3, workers=1))
    assert figures(bm.evaluate_cost(job, 600, seed=3, workers=3)) == one
    assert bm.evaluate_cost(job, 600, seed=4).cost != one["cost"]


def test_a_cluster_that_loses_a_worker_agrees(cylinder, short_tasks):
    job = cylinder.replace(NOISY)
    expected = figures(bm.evaluate_cost(job, 1_500, workers=1))
    with local_cluster(2) as dask:
        nanny, lost = dask.workers[0], []

        def lose_a_worker(event):
            if not lost and (event.done or 0) > 200:
                lost.append(event.done)
                nanny.status = type(nanny.status).closing_gracefully  # so that it starts no replacement
                os.kill(nanny.pid, signal.SIGTERM)

        with listening(lose_a_worker):
            found = bm.evaluate_cost(job, 1_500, scheduler=dask.scheduler_address)
        assert lost[0] < 1_000
        assert len(dask.scheduler.workers) == 1
    assert figures(found) == expected


def test_a_cluster_with_no_worker_is_an_error(cylinder, monkeypatch):
    monkeypatch.setattr(cluster, "NO_WORKER_SECONDS", 0.1)
    with local_cluster(0) as dask, pytest.raises(bm.InputError, match="has had no worker"):
        bm.evaluate_cost(cylinder, 100, scheduler=dask.scheduler_address)


@pytest.mark.parametrize("silent", [False, True], ids=["closed", "silent"])
def test_a_scheduler_that_does_not_answer_is_an_error(cylinder, monkeypatch, silent):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if silent:
            port.listen()
        with pytest.raises(bm.InputError, match="no Dask scheduler answers"):
            bm.evaluate_cost(cylinder, 100, scheduler=f"tcp://127.0.0.1:{port.getsockname()[1]}")


def test_a_missing_extra_is_named(cylinder, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with socket.socket() as port, pytest.raises(bm.InputError, match=r"\[cluster\]"):
        port.bind(("127.0.0.1", 0))
        bm.evaluate_cost(cylinder, 100, scheduler=f"tcp://127.0.0.1:{port.getsockname()[1]}")


def interrupt_once(when):
    sent = []

    def callback(event):
        if not sent and when(event):
            sent.append(signal.raise_signal(signal.SIGINT))

    return listening(callback)


@pytest.fixture
def ctrl_c():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield interrupt_once
    signal.signal(signal.SIGINT, previous)


def test_ctrl_c_reports_the_finished_replications(cylinder, ctrl_c):
    with ctrl_c(lambda event: event.done):
        study = bm.evaluate_cost(cylinder, 10**8)
    assert study.interrupted
    assert study.cost == bm.evaluate_cost(cylinder, study.replications).cost


def test_ctrl_c_reports_the_best_policy_so_far(cylinder, ctrl_c):
    with ctrl_c(lambda event: event.text.startswith("Searching")):
        study = bm.optimize_cost(cylinder, 50)
    assert study.interrupted
    assert study.baselines["job"]["saving"] > 0


def test_ctrl_c_keeps_the_finished_points(cylinder, ctrl_c):
    with ctrl_c(lambda event: event.text == "cost.batch = 4"):
        study = bm.evaluate_cost(cylinder, 50, sweep=("cost.batch", [2, 3, 4, 5]))
    assert study.sweep["cost.batch"].tolist() == [2, 3]


def test_memory_does_not_grow_with_the_replications(cylinder):
    job, peaks = cylinder.replace({"cost.batch": 1}), []
    for replications in (2, 250_000, 2_500_000):
        tracemalloc.start()
        bm.evaluate_cost(job, replications, workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]
