"""How a solver reports progress and learns that it must stop."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """Where a run stands. A `note` is worth a line of its own; other messages replace each other."""

    text: str
    done: float | None = None
    total: float | None = None
    note: bool = False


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
        self.started = time.monotonic()
        self._interrupted = False
        self._parent = parent

    @property
    def interrupted(self) -> bool:
        return self._interrupted or (self._parent is not None and self._parent.interrupted)

    def interrupt(self) -> None:
        self._interrupted = True

    def elapsed(self) -> float:
        return time.monotonic() - self.started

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
