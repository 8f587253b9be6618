"""A component between trial edges: how much each group holds, and what is inside it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import reduce

import numpy as np

from batchmatch.grouping.binning import from_edges, groups_of
from batchmatch.grouping.population import Population
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.job import Component
from batchmatch.model.problem import Stock


class Supply(ABC):
    """The groups of one component. An infinite edge is drawn in to the population's natural limit."""

    amounts: Floats  # the parts in each group; a distribution's need not be whole
    total: float  # the accepted parts, in a group or not
    mean: Floats  # [group, feature]
    variance: Floats

    def __init__(self, component: Component, edges: dict[str, Floats], populations: Sequence[Population]) -> None:
        self.component, self.edges, self.populations = component, edges, populations
        self.shape = [len(own) - 1 for own in edges.values()]
        closed = {name: _closed(own, p) for (name, own), p in zip(edges.items(), populations, strict=True)}
        boxes = from_edges(closed, np.zeros(0, dtype=np.int64), None)
        self.low, self.high = boxes.low, boxes.high

    @abstractmethod
    def draw(self, groups: Ints, ranks: Floats) -> Floats:
        """A part [draw, feature] from each of `groups`, picked by `ranks` [draw, feature] between 0 and 1."""

    def stock(self, scale: float = 1.0) -> Stock:
        """The filled groups for a solver, with `scale` times the amounts rounded to whole parts."""
        counts = np.diff(np.round(np.cumsum(self.amounts) * scale), prepend=0).astype(np.int64)
        everything = Stock(
            self.component.name, self.component.quantity, tuple(self.edges), self.low, self.high, counts,
            np.arange(len(counts)),
        )  # fmt: skip
        return everything.select(np.flatnonzero(counts))


class MeasuredSupply(Supply):
    def __init__(self, component: Component, edges: dict[str, Floats], populations: Sequence[Population]) -> None:
        super().__init__(component, edges, populations)
        groups = groups_of(component, edges)
        assert groups.of_part is not None
        of_part, parts = groups.of_part[groups.of_part >= 0], component.readings()[groups.of_part >= 0]
        self.amounts, self.total = groups.counts.astype(np.float64), float(component.accepted().sum())

        def averages(values: Floats) -> Floats:
            sums = [np.bincount(of_part, column, len(self.amounts)) for column in values.T]
            return np.asarray(np.column_stack(sums) / np.maximum(self.amounts, 1)[:, None])

        self.mean = averages(parts)
        self.variance = averages((parts - self.mean[of_part]) ** 2)
        self._parts: Floats = parts[np.lexsort((*parts.T[::-1], of_part))]
        self._first = np.cumsum(groups.counts) - groups.counts

    def draw(self, groups: Ints, ranks: Floats) -> Floats:
        picks: Ints = self._first[groups] + (ranks[:, 0] * self.amounts[groups]).astype(np.int64)
        return self._parts[picks]


class SmoothSupply(Supply):
    """From counts or distributions. Several features are taken to be independent."""

    def __init__(
        self, component: Component, edges: dict[str, Floats], populations: Sequence[Population], total: float
    ) -> None:
        super().__init__(component, edges, populations)
        self._cuts = [p.share_below(own) for p, own in zip(populations, edges.values(), strict=True)]
        self._bins = np.indices(self.shape).reshape(len(edges), -1)
        self.total = total
        self.amounts = total * reduce(np.multiply.outer, map(np.diff, self._cuts)).ravel()
        first, second = (
            np.column_stack([
                (np.diff(p.moment(cuts, power)) / np.maximum(np.diff(cuts), 1e-300))[bins]
                for p, cuts, bins in zip(populations, self._cuts, self._bins, strict=True)
            ])
            for power in (1, 2)
        )  # fmt: skip
        self.mean, self.variance = first + [p.mean for p in populations], np.maximum(second - first**2, 0.0)

    def draw(self, groups: Ints, ranks: Floats) -> Floats:
        features = zip(self.populations, self._cuts, self._bins[:, groups], ranks.T, strict=True)
        return np.column_stack([p.quantile(cuts[b] + rank * np.diff(cuts)[b]) for p, cuts, b, rank in features])


def _closed(edges: Floats, population: Population) -> Floats:
    low, high = population.natural
    return np.nan_to_num(edges, neginf=min(low, edges[1]), posinf=max(high, edges[-2]))
