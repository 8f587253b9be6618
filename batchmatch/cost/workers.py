"""Who computes the tasks. Tallies come back in the order of their tasks, so the result does not depend on who does.

On one machine the workers are threads: the array operations and the kernels release the GIL, and nothing has to start.
Processes measure slower, even on a long study.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple

from batchmatch.cost.simulation import Task, simulate
from batchmatch.cost.tally import Tally
from batchmatch.model.control import Control

MAX_WORKERS = 1_024


class Workers(NamedTuple):
    submit: Callable[[Task], Any]  # gives a future
    result: Callable[[Any, Control], Tally | None]  # None if Ctrl-C came first
    window: Callable[[], int]  # how many tasks may be under way: it bounds the memory

    def tallies(self, tasks: Iterable[Task], control: Control) -> Generator[Tally, None, None]:
        """All of them, or after Ctrl-C those up to the first that is missing."""
        pending: deque[Any] = deque()
        waiting = iter(tasks)
        try:
            while True:
                while len(pending) < self.window() and (task := next(waiting, None)):
                    pending.append(self.submit(task))
                tally = self.result(pending.popleft(), control) if pending else None
                if tally is None:
                    return
                yield tally
                if control.interrupted:
                    return
        finally:
            for future in pending:
                future.cancel()


@contextmanager
def threads(count: int | None) -> Iterator[Workers]:
    if count is None:
        from joblib import cpu_count  # it knows the limits of a container

        count = cpu_count()
    pool = ThreadPoolExecutor(count)
    try:
        yield Workers(lambda task: pool.submit(simulate, task), lambda future, _: future.result(), lambda: 4 * count)
    finally:
        pool.shutdown(cancel_futures=True)
