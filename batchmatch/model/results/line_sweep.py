"""The figures of a line for each value of one key."""

from dataclasses import dataclass
from typing import Any

# The figures that a sweep tabulates, where the model has them.
HEADLINE = (
    "production_rate",
    "good_rate",
    "yield",
    "match_degree",
    "revenue",
    "discard_rate",
    "scrap_rate",
    "wip",
    "cost_per_good",
)


@dataclass(frozen=True, eq=False)
class LineSweep:
    key: str
    values: list[Any]  # the finished points only
    figures: list[dict[str, Any]]  # each point's keys of the summary

    def names(self) -> list[str]:
        """The headline figures that some point has."""
        return [name for name in HEADLINE if any(point.get(name) is not None for point in self.figures)]
