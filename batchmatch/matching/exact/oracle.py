"""What the window search asks of an exact method, and the budget that they share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager

from batchmatch.model.arrays import Floats
from batchmatch.model.control import Control
from batchmatch.model.problem import Solution

Window = tuple[Floats, Floats]  # by goal: the lowest and highest result allowed

_GRACE = 0.2  # seconds by which a step that cannot be interrupted may be expected to outlast the time limit


class Undecided(Exception):
    """The question could not be settled within the budget."""


class OutOfTime(Undecided):
    """More time might have settled it."""


class Budget:
    """Work, counted in rough seconds but never read from a clock, so that a run repeats exactly."""

    def __init__(self, work: float, control: Control) -> None:
        self.left = work if control.time_limit is None else math.inf
        self.control = control

    @contextmanager
    def part(self, fraction: float) -> Iterator[None]:
        """Hold the rest of the work and of the time back for later."""
        whole, held = self.control, 0.0 if self.left == math.inf else (1 - fraction) * self.left
        self.control, self.left = whole.share(fraction), self.left - held
        try:
            yield
        finally:
            self.control, self.left = whole, self.left + held

    def spend(self, work: float) -> None:
        """Called before a step that cannot be interrupted."""
        self.charge(work)
        self.check(work)

    def charge(self, work: float) -> None:
        """Called before work that comes in pieces, each of which calls `check`."""
        self.left -= work
        if self.left < 0:
            raise Undecided

    def check(self, seconds: float = 0.0) -> None:
        """Look at the clock. A step of these rough seconds is not begun if it would outlast the time limit."""
        remaining = self.control.remaining()
        if self.control.expired() or seconds > remaining + min(remaining, _GRACE):
            raise OutOfTime


class Oracle(ABC):
    """Every assembly returned lies in the window. Each method may raise Undecided."""

    buildable = True  # whether its plans have whole assemblies

    @abstractmethod
    def fill(self, window: Window, need: int) -> Solution | None:
        """Exactly `need` assemblies, or None if that is proven impossible."""

    @abstractmethod
    def most(self, window: Window, cap: int) -> Solution:
        """As many assemblies as can be found, up to `cap`, with an upper bound."""

    @abstractmethod
    def cheapest(self, window: Window, known: Solution) -> Solution:
        """As many assemblies as `known` has, with the least loss that can be found and a lower bound if any."""

    def relaxed(self) -> "Oracle | None":
        """A quicker oracle that can fill every window which this one can, and perhaps more."""
        return None
