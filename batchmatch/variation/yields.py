"""The yield of a combination of gauged groups under the job's characteristics, for any formula."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from batchmatch.model.arrays import Bools, Floats, Ints
from batchmatch.model.formulas.formula import Values, Variable
from batchmatch.model.goals import goals_of
from batchmatch.model.job import Job
from batchmatch.model.problem import Goal
from batchmatch.variation.chances import by_variable, passes, stock_of
from batchmatch.variation.groups import GaugedGroups
from batchmatch.variation.process import WeightedParts
from batchmatch.variation.samples import even_points, even_shares

_MOST_POINTS = 2**21  # part values for one combination
_ALL_POINTS = 2**26  # and for all of them
_LEAST_POINTS = 2**10


class Quality:
    """Judges assemblies of these components. A row names a group for each slot: component by component, then place."""

    def __init__(self, job: Job, components: Sequence[GaugedGroups]) -> None:
        self.job, self.components = job, list(components)
        self.slots = [(own, place) for own in components for place in range(own.component.quantity)]

    def yields(self, rows: Ints, points: int = _ALL_POINTS) -> Floats:
        """The share of each row's assemblies that has every characteristic inside its limits.

        It is a sum over every choice of parts, or where those are too many, over an even sample of them.
        """
        most = max(min(_MOST_POINTS, points // max(len(rows), 1)) // len(self.slots), _LEAST_POINTS)
        return np.array(
            [self._yield([own.parts[k] for (own, _), k in zip(self.slots, row, strict=True)], most) for row in rows]
        )

    def _yield(self, groups: list[WeightedParts], most: int) -> float:
        sizes = [len(group.weights) for group in groups]
        if 0 in sizes:
            return 0.0
        if math.prod(sizes) > most or len(groups) > 30:
            return float(self.good(_sampled(groups, max(most // 8, _LEAST_POINTS))).mean())
        grid = np.ix_(*(np.arange(size) for size in sizes))
        share = self.good([group.values[at] for group, at in zip(groups, grid, strict=True)])
        for group in reversed(groups):
            share = np.einsum("...i,i", share, group.weights / group.weights.sum())
        return min(float(share), 1.0)

    def good(self, parts: Sequence[Floats]) -> Bools:
        """Which assemblies meet every limit. `parts` has each slot's values, with the features on the last axis."""
        return passes(self._goals, *self._named(parts))

    def results(self, parts: Sequence[Floats]) -> Floats:
        """The value of each characteristic, on a new first axis."""
        values, shape = self._named(parts)
        found = [np.broadcast_to(c.formula.evaluate(values), shape) for c in self.job.characteristics.values()]
        return np.array(found).reshape(len(found), *shape)

    def at_random(self, size: int) -> list[Floats]:
        """Each slot's parts in `size` assemblies of accepted parts."""
        return _sampled([own.accepted for own, _ in self.slots], size)

    def _named(self, parts: Sequence[Floats]) -> tuple[Values, tuple[int, ...]]:
        values: dict[Variable, Floats] = {}
        for (own, place), found in zip(self.slots, parts, strict=True):
            values |= by_variable(own.component.name, own.edges, place, found)
        return values, np.broadcast_shapes(*{found.shape[:-1] for found in parts})

    @cached_property
    def _goals(self) -> tuple[Goal, ...]:
        stocks = [
            stock_of(own.component.name, own.component.quantity, own.edges, own.accepted.quantile(even_shares(1_024)))
            for own in self.components
        ]
        return goals_of([c for c in self.job.characteristics.values() if c.limited], stocks, "yield")


def _sampled(groups: Sequence[WeightedParts], size: int) -> list[Floats]:
    return [group.quantile(shares) for group, shares in zip(groups, even_points(len(groups), size).T, strict=True)]
