"""What a gauge makes of a component's stream of parts: the share of each group, and the parts that land in it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from batchmatch.model.arrays import Floats
from batchmatch.model.job import Component
from batchmatch.variation.process import NEGLIGIBLE, Process, WeightedParts


@dataclass(frozen=True, eq=False)
class GaugedGroups:
    """Groups count from 0. A part is sorted by its reading, and outside the edges it is scrapped."""

    component: Component
    process: Process
    edges: dict[str, Floats]  # by feature; the outer ones may be infinite
    parts: list[WeightedParts]  # by group

    def __len__(self) -> int:
        return len(self.parts)

    @cached_property
    def inflow(self) -> Floats:
        """Each group's share of all the parts made."""
        return np.array([own.weights.sum() for own in self.parts])

    @property
    def shares(self) -> Floats:
        """Each group's share of the accepted parts."""
        return np.asarray(self.inflow / self.inflow.sum())

    @property
    def scrap(self) -> float:
        """The share of the parts made that falls outside the limits."""
        rest = 1 - float(self.inflow.sum())
        return rest if rest > NEGLIGIBLE else 0.0

    @cached_property
    def accepted(self) -> WeightedParts:
        """The parts of all groups, one group after another."""
        values, weights = zip(*self.parts, strict=True)
        return WeightedParts(np.vstack(values), np.hstack(weights))

    @property
    def sorted_features(self) -> list[str]:
        return [name for name, edges in self.edges.items() if len(edges) > 2]

    def shifted(self, by: float) -> "GaugedGroups":
        """The same groups when the process mean of the first sorted feature has moved."""
        shifts = [by if name in self.sorted_features[:1] else 0.0 for name in self.edges]
        parts = self.process.sort(list(self.edges.values()), shifts)
        return GaugedGroups(self.component, self.process, self.edges, parts)


def sort_parts(component: Component, process: Process, edges: dict[str, Floats]) -> GaugedGroups:
    return GaugedGroups(component, process, edges, process.sort(list(edges.values()), [0.0] * len(edges)))
