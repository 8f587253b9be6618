"""The one way to run tasks side by side: on threads, on processes, or on a cluster (see cluster.py).

A task carries its own seed, and results come in the order of their tasks, so no result depends on who computes it.
"""

import signal
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from batchmatch.model.control import Control

MAX_WORKERS = 1_024
TASKS_AHEAD = 4  # for each worker, so that none is idle while an earlier task is awaited
_POLL_SECONDS = 0.1
_MOST_ON_WINDOWS = 60  # processes: its limit is 61, and loky needs one more handle of its own

_Task = TypeVar("_Task")
_Returned = TypeVar("_Returned")


class Workers:
    """With no `executor`, the caller's own thread does the work."""

    def __init__(self, executor: Any = None, capacity: int = 1) -> None:
        self.executor, self._capacity = executor, capacity

    def map(
        self, function: Callable[[_Task], _Returned], tasks: Iterable[_Task], control: Control, ordered: bool = True
    ) -> Generator[_Returned, None, None]:
        """Every task's result, or after Ctrl-C those that came first. Unless `ordered`, each comes once it is ready."""
        waiting = iter(tasks)
        pending: list[Any] = []
        try:
            while True:
                for task in islice(waiting, max(self.capacity() - len(pending), 0)):
                    pending.append(self.submit(partial(function, task)))
                if not pending:
                    return
                for future, result in self.finished(pending[:1] if ordered else pending, control).items():
                    pending.remove(future)
                    yield result
                if control.interrupted:
                    return
        finally:
            self.abandon(pending)

    def run_all(self, function: Callable[[_Task], _Returned], tasks: Iterable[_Task]) -> list[_Returned]:
        """For short tasks that must all finish, even after Ctrl-C."""
        return list(self.map(function, tasks, Control()))

    def capacity(self) -> int:
        """How many tasks may be under way. This bounds the memory."""
        return self._capacity

    def submit(self, call: Callable[[], Any]) -> Any:
        if self.executor is not None:
            return self.executor.submit(call)
        future: Future[Any] = Future()
        future.set_result(call())
        return future

    def finished(self, futures: list[Any], control: Control) -> dict[Any, Any]:
        """Wait for one of them, and give the results by future. There are none if it is time to look at Ctrl-C."""
        while not (done := wait(futures, _POLL_SECONDS, FIRST_COMPLETED).done):
            pass  # on Windows, a wait with no timeout would not notice Ctrl-C
        return {future: future.result() for future in done}

    def abandon(self, futures: list[Any]) -> None:
        for future in futures:
            future.cancel()


class _Processes(Workers):
    """loky fails noisily when it is shut down with a backlog, so each worker is handed one task at a time."""

    def finished(self, futures: list[Any], control: Control) -> dict[Any, Any]:
        done = wait(futures, _POLL_SECONDS, FIRST_COMPLETED).done
        # Ctrl-C kills a worker that is still starting, which is no fault.
        return {future: future.result() for future in done if not (control.interrupted and future.exception())}

    def abandon(self, futures: list[Any]) -> None:
        wait(futures, _POLL_SECONDS)


def cores() -> int:
    from joblib import cpu_count  # it knows the limits of a container

    return int(cpu_count())


@contextmanager
def threads(count: int | None) -> Iterator[Workers]:
    """For array operations and kernels, which release the GIL. For those, processes measure slower. None: all cores."""
    count = count or cores()
    if count == 1:
        yield Workers()
        return
    executor = ThreadPoolExecutor(count, "batchmatch")
    try:
        yield Workers(executor, TASKS_AHEAD * count)
    finally:
        executor.shutdown(cancel_futures=True)


@contextmanager
def processes(count: int) -> Iterator[Workers]:
    """For long tasks that hold the GIL. Tasks that are under way at the end are killed."""
    count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
    if count == 1:
        yield Workers()
        return
    # The standard library's processes would run the user's script again, unless it guards its main part.
    from joblib.externals.loky import ProcessPoolExecutor

    # Ctrl-C reaches the workers too, but it is this process that decides what to keep.
    # The timeout ends idle workers, so that none outlives a killed run for long.
    executor = ProcessPoolExecutor(
        count, timeout=10, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)
    )
    try:
        yield _Processes(executor, count)
    finally:
        executor.shutdown(kill_workers=True)
