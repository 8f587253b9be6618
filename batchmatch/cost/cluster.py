"""Workers on a Dask cluster. The scheduler runs the tasks of a lost worker again, with the same result."""

import asyncio
import logging
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from batchmatch.cost.simulation import Task, simulate
from batchmatch.cost.tally import Tally
from batchmatch.cost.workers import Workers
from batchmatch.model.control import Control
from batchmatch.model.errors import InputError
from batchmatch.version import __version__

CONNECT_SECONDS = 4.0
NO_WORKER_SECONDS = 30.0
_POLL_SECONDS = 0.5
_INSTALL = "Install the same version of batchmatch on the scheduler and on every worker."


@contextmanager
def cluster(address: str) -> Iterator[Workers]:
    client = _connect(address)
    try:
        watched = _Watched(client, address)
        yield Workers(watched.submit, watched.result, watched.window)
    finally:
        _close(client)


def _close(client: Any) -> None:
    """A client that is closed while it tries to reconnect logs a traceback, which adds nothing to our error."""
    logger = logging.getLogger("distributed.client")
    before, logger.disabled = logger.disabled, True
    try:
        with suppress(OSError):
            client.close(timeout=CONNECT_SECONDS)
    finally:
        logger.disabled = before


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs Dask, which is not installed. Install batchmatch with its extra [cluster], as in "
            'pip install ".[cluster]" in its source folder.'
        ) from None
    try:
        with ThreadPoolExecutor(1) as own:  # the caller's thread may have an event loop, as in a notebook
            own.submit(asyncio.run, _greet(address)).result()
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({str(error) or 'timed out'}). Check that it is running, "
            "and give the address that `dask scheduler` prints, as in tcp://HOST:8786."
        ) from None


async def _greet(address: str) -> None:
    """A client would wait for ever on a port that accepts the connection and then says nothing."""
    from distributed import Security
    from distributed.comm import connect

    greeting = connect(address, timeout=CONNECT_SECONDS, **Security().get_connection_args("client"))
    await (await asyncio.wait_for(greeting, CONNECT_SECONDS)).close()


def _simulate_as(version: str, task: Task) -> Tally:
    if version != __version__:
        raise ImportError(f"it has batchmatch {__version__}, and this is {version}")
    return simulate(task)


class _Watched:
    """Dask waits for ever on a cluster with no workers, so the waiting is done here."""

    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address = client, address
        self.threads, self.asked = 0, -_POLL_SECONDS
        self.staffed = time.monotonic()

    def submit(self, task: Task) -> Any:
        with self._failures():
            # Inside a partial, Dask does not search the task's tuples for keys of its own.
            return self.client.submit(partial(_simulate_as, __version__, task), pure=False)

    def window(self) -> int:
        if time.monotonic() - self.asked >= _POLL_SECONDS:
            with self._failures():
                self.threads = sum(self.client.nthreads(callback_timeout=NO_WORKER_SECONDS + 1).values())
            self.asked = time.monotonic()
            self.staffed = self.asked if self.threads else self.staffed
        return 4 * max(self.threads, 1)

    def result(self, future: Any, control: Control) -> Tally | None:
        while True:
            with self._failures(), suppress(TimeoutError):
                tally: Tally = future.result(timeout=_POLL_SECONDS)
                return tally
            if control.interrupted:
                return None
            self.window()
            if not self.threads:
                control.report("Waiting for a worker")
                if time.monotonic() - self.staffed > NO_WORKER_SECONDS:
                    raise InputError(
                        f"the scheduler at {self.address} has had no worker for {NO_WORKER_SECONDS:.0f} s. "
                        f"Start one with `dask worker {self.address}`."
                    )

    @contextmanager
    def _failures(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker:
            raise InputError(f"workers of {self.address} die on this study. Give each more memory.") from None
        except Exception as error:  # Dask has no one class for a lost connection, or for what a worker cannot load
            if isinstance(error, OSError | CancelledError) or self.client.status != "running":
                raise InputError(f"the scheduler at {self.address} was lost. Start it, and run again.") from None
            raise InputError(f"the cluster at {self.address} cannot run the study ({error}). {_INSTALL}") from error
