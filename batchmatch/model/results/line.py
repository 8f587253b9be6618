"""What the results of both line models have in common."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from batchmatch.model.errors import InputError
from batchmatch.model.results.run import SweepResult
from batchmatch.model.settings.line import MAX_CYCLES, LineSettings

LineSweep = SweepResult[dict[str, Any]]  # a point is its keys of the summary


class RunLength(NamedTuple):
    """How long to simulate."""

    replications: int
    cycles: int
    warmup: int
    warnings: tuple[str, ...] = ()

    def check(self, job_name: str) -> None:
        each = self.cycles + self.warmup
        if (total := each * self.replications) > MAX_CYCLES:
            raise InputError(
                f"{job_name}: {self.replications:,} replications of {each:,} cycles are {total:,} cycles, and the "
                f"limit is {MAX_CYCLES:,}. Lower line.cycles, line.warmup or line.replications."
            )


@dataclass(frozen=True, eq=False, kw_only=True)
class LineFigures:
    """What a method finds for a line. `figures` and the method's own `details` are keys of the summary."""

    description: str  # of how it found them, as in "a Markov chain of 40 states"
    figures: dict[str, Any]
    details: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class LineEvaluation(LineFigures):
    method: str

    def headline(self, names: Iterable[str]) -> dict[str, float]:
        """Those of these figures that the line has."""
        return {name: self.figures[name] for name in names if name in self.figures}


@dataclass(frozen=True, eq=False)
class LineFindings:
    """What the terminal and the report show. Each model narrows the types, and adds its own comparisons."""

    result: LineEvaluation
    settings: LineSettings
    warnings: list[str]
    search: object | None
    reason: str | None = None  # why auto did not take the exact chain
