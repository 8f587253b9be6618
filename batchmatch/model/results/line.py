"""What the results of both line models have in common."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple


class RunLength(NamedTuple):
    """How long to simulate."""

    replications: int
    cycles: int
    warmup: int
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class LineFigures:
    """What a method finds for a line. `figures` and the method's own `details` are keys of the summary."""

    description: str  # of how it found them, as in "a Markov chain of 40 states"
    figures: dict[str, Any]
    details: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
