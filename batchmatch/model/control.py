"""How a solver reports progress and learns that it must stop."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """Where a run stands. A `note` is worth a line of its own; other messages replace each other."""

    text: str
    done: float | None = None
    total: float | None = None
    note: bool = False


class _Clock:
    """Seconds that stand still while any thread holds a pause."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pauses = 0
        self._stopped_at = self._lost = 0.0

    def now(self) -> float:
        with self._lock:
            return (self._stopped_at if self._pauses else time.perf_counter()) - self._lost

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._lock:
            if not self._pauses:
                self._stopped_at = time.perf_counter()
            self._pauses += 1
        try:
            yield
        finally:
            with self._lock:
                self._pauses -= 1
                if not self._pauses:
                    self._lost += time.perf_counter() - self._stopped_at


class Control:
    """A run's clock, its Ctrl-C flag and its progress callback."""

    def __init__(
        self,
        time_limit: float | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        parent: "Control | None" = None,
    ) -> None:
        self.time_limit = time_limit
        self.on_progress = on_progress
        self._clock: _Clock = _Clock() if parent is None else parent._clock
        self._started = self._clock.now()
        self._interrupted = False
        self._parent = parent

    @property
    def interrupted(self) -> bool:
        return self._interrupted or (self._parent is not None and self._parent.interrupted)

    def interrupt(self) -> None:
        self._interrupted = True

    def elapsed(self) -> float:
        """Seconds since the start, without the pauses."""
        return self._clock.now() - self._started

    def paused(self) -> AbstractContextManager[None]:
        """Stop the clock of the whole run: this control, its parents and all their shares."""
        return self._clock.paused()

    def remaining(self) -> float:
        return math.inf if self.time_limit is None else max(0.0, self.time_limit - self.elapsed())

    def expired(self) -> bool:
        """True once the solver must return what it has."""
        return self.interrupted or self.remaining() == 0

    def share(self, fraction: float) -> "Control":
        """A control for one step, which may use `fraction` of the time that is left."""
        return Control(None if self.time_limit is None else fraction * self.remaining(), self.on_progress, self)

    def quiet(self) -> "Control":
        """A control for a step whose own progress would drown that of the whole. Its notes still get through."""
        step = self.share(1.0)
        step.on_progress = lambda event: self.note(event.text) if event.note else None
        return step

    def report(self, text: str, done: float | None = None, total: float | None = None) -> None:
        if self.on_progress:
            self.on_progress(Progress(text, done, total))

    def note(self, text: str) -> None:
        if self.on_progress:
            self.on_progress(Progress(text, note=True))
