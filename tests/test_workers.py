import threading
from itertools import count
from unittest.mock import Mock

import pytest

from batchmatch.model.control import Control
from batchmatch.workers import TASKS_AHEAD, processes, threads


@pytest.mark.parametrize(("start", "size"), [(threads, 1), (threads, 3), (processes, 1), (processes, 2)])
def test_all_workers_give_the_same_results_and_errors(start, size):
    with start(size) as workers:
        assert workers.run_all(abs, range(0, -30, -1)) == list(range(30))
        assert sorted(workers.map(abs, range(0, -30, -1), Control(), ordered=False)) == list(range(30))
        with pytest.raises(ValueError, match="invalid literal"):
            workers.run_all(int, ["1", "one"])


def test_results_keep_their_order_when_a_later_task_ends_first():
    third_began = threading.Event()

    def run(task):
        if task == 2:
            third_began.set()
        return task if task or third_began.wait(10) else None

    with threads(2) as workers:
        assert workers.run_all(run, range(3)) == [0, 1, 2]


@pytest.mark.parametrize("size", [1, 2])
def test_ctrl_c_ends_an_endless_run_and_few_tasks_are_taken_ahead(size):
    control, tasks, results = Control(), count(), []
    with threads(size) as workers:
        for result in workers.map(abs, tasks, control):
            results.append(result)
            if result == 5:
                control.interrupt()
    assert results == list(range(6))
    assert next(tasks) <= 5 + TASKS_AHEAD * size


def test_windows_gets_no_more_processes_than_it_can_wait_for(monkeypatch):
    executor = Mock()
    monkeypatch.setattr("joblib.externals.loky.ProcessPoolExecutor", executor)
    monkeypatch.setattr("batchmatch.workers.sys", Mock(platform="win32"))
    with processes(200) as workers:
        assert workers.capacity() == executor.call_args.args[0] == 60
