"""Workers on a Dask cluster. The scheduler runs the tasks of a lost worker again, with the same result."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from batchmatch.model.control import Control
from batchmatch.model.errors import InputError
from batchmatch.version import __version__
from batchmatch.workers import TASKS_AHEAD, Workers

CONNECT_SECONDS = 4.0
NO_WORKER_SECONDS = 30.0
_POLL_SECONDS = 0.5
_INSTALL = "Install the same version of batchmatch on the scheduler and on every worker."


@contextmanager
def cluster(address: str) -> Iterator[Workers]:
    client = _connect(address)
    try:
        yield _Cluster(client, address)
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


def _call_as(version: str, call: Callable[[], Any]) -> Any:
    if version != __version__:
        raise ImportError(f"it has batchmatch {__version__}, and this is {version}")
    return call()


class _Cluster(Workers):
    """Dask waits for ever on a cluster with no workers, so the waiting is done here."""

    def __init__(self, client: Any, address: str) -> None:
        super().__init__(client)
        self.address, self.threads = address, 0
        self.counted_at, self.had_workers_at = -_POLL_SECONDS, time.monotonic()

    def submit(self, call: Callable[[], Any]) -> Any:
        with self._failures():
            # Inside a partial, Dask does not search the task's tuples for keys of its own.
            return self.executor.submit(partial(_call_as, __version__, call), pure=False)

    def capacity(self) -> int:
        if time.monotonic() - self.counted_at >= _POLL_SECONDS:
            with self._failures():
                self.threads = sum(self.executor.nthreads(callback_timeout=NO_WORKER_SECONDS + 1).values())
            self.counted_at = time.monotonic()
            if self.threads:
                self.had_workers_at = self.counted_at
        return TASKS_AHEAD * max(self.threads, 1)

    def finished(self, futures: list[Any], control: Control) -> dict[Any, Any]:
        with self._failures(), suppress(TimeoutError):
            return {futures[0]: futures[0].result(timeout=_POLL_SECONDS)}
        if not self.threads and not control.interrupted:
            control.report("Waiting for a worker")
            if self.counted_at - self.had_workers_at > NO_WORKER_SECONDS:
                raise InputError(
                    f"the scheduler at {self.address} has had no worker for {NO_WORKER_SECONDS:.0f} s. "
                    f"Start one with `dask worker {self.address}`."
                )
        return {}

    @contextmanager
    def _failures(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker:
            raise InputError(f"workers of {self.address} die on this study. Give each more memory.") from None
        except Exception as error:  # Dask has no one class for a lost connection, or for what a worker cannot load
            if isinstance(error, OSError | CancelledError) or self.executor.status != "running":
                raise InputError(f"the scheduler at {self.address} was lost. Start it, and run again.") from None
            raise InputError(f"the cluster at {self.address} cannot run the study ({error}). {_INSTALL}") from error
