"""The yield of a combination of classes under the job's characteristics, for any formula."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from batchmatch.line.classes import Classes, Parts, even_points
from batchmatch.model.arrays import Bools, Floats, Ints
from batchmatch.model.formulas.formula import Values, Variable
from batchmatch.model.formulas.rounding import noise
from batchmatch.model.job import Job

_MOST_POINTS = 2**21  # part values for one combination
_ALL_POINTS = 2**26  # and for all of them
_LEAST_POINTS = 2**10

_points = lru_cache(4)(even_points)


class Quality:
    """Judges assemblies of these components. A row names a class for each slot: component by component, then place."""

    def __init__(self, job: Job, components: Sequence[Classes]) -> None:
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

    def _yield(self, pools: list[Parts], most: int) -> float:
        sizes = [len(pool.weights) for pool in pools]
        if 0 in sizes:
            return 0.0
        if math.prod(sizes) > most or len(pools) > 30:
            chances = _points(len(pools), max(most // 8, _LEAST_POINTS))
            return float(self.good([pool.draw(c) for pool, c in zip(pools, chances.T, strict=True)]).mean())
        grid = np.ix_(*(np.arange(size) for size in sizes))
        share = np.broadcast_to(self.good([pool.values[at] for pool, at in zip(pools, grid, strict=True)]), sizes)
        for pool in reversed(pools):
            share = np.einsum("...i,i", share, pool.weights / pool.weights.sum())
        return min(float(share), 1.0)

    def good(self, parts: Sequence[Floats]) -> Bools:
        """Which assemblies meet every limit. `parts` has each slot's values, with the features on the last axis."""
        values = self._named(parts)
        good = np.ones(parts[0].shape[:-1], dtype=np.bool_)
        for c in self.job.characteristics.values():
            if c.limited:
                results, slack = c.formula.evaluate(values), self._tolerances[c.name]
                good = good & np.isfinite(results) & (results >= c.limits[0] - slack) & (results <= c.limits[1] + slack)
        return good

    def results(self, parts: Sequence[Floats]) -> Floats:
        """The value of each characteristic, on a new first axis."""
        values, shape = self._named(parts), np.broadcast_shapes(*(own.shape[:-1] for own in parts))
        found = [np.broadcast_to(c.formula.evaluate(values), shape) for c in self.job.characteristics.values()]
        return np.array(found).reshape(len(found), *shape)

    def chances(self, size: int) -> Floats:
        """Even quantiles for each slot: [slot, assembly]."""
        return _points(len(self.slots), size).T

    def at_random(self, size: int) -> list[Floats]:
        """Each slot's parts in `size` assemblies of accepted parts."""
        pools = {id(own): all_parts(own) for own in self.components}
        return [pools[id(own)].draw(c) for (own, _), c in zip(self.slots, self.chances(size), strict=True)]

    def _named(self, parts: Sequence[Floats]) -> Values:
        return {
            Variable(own.component.name, feature, place): values[..., f]
            for (own, place), values in zip(self.slots, parts, strict=True)
            for f, feature in enumerate(own.component.features)
        }

    @cached_property
    def _tolerances(self) -> dict[str, float]:
        typical = self._named(self.at_random(64))
        return {c.name: noise(c.formula, typical) for c in self.job.characteristics.values()}


def all_parts(classes: Classes) -> Parts:
    """The accepted parts, class after class."""
    return Parts(np.vstack([own.values for own in classes.parts]), np.hstack([own.weights for own in classes.parts]))
