"""Bounds for a spread: in a pool, neighbours in sorted order make the tightest sets."""

from bisect import bisect_left

import numpy as np

from batchmatch.matching.bounds.intervals import IntervalBounds
from batchmatch.model.arrays import Floats
from batchmatch.model.formulas.forms import SpreadForm
from batchmatch.model.formulas.formula import Formula
from batchmatch.model.problem import Problem


class SpreadBounds(IntervalBounds):
    def __init__(self, problem: Problem, formula: Formula, form: SpreadForm) -> None:
        super().__init__(problem, formula)
        self.offset = form.offset
        self.readings = np.sort(np.concatenate(list(form.readings.values())))
        pools = [(np.sort(own), problem.stocks[i].quantity) for i, own in form.readings.items()]
        if len(pools) > 1:  # mixing the components can only make tighter sets
            pools.append((self.readings, sum(size for _, size in pools)))
        self.runs = [(own[size - 1 :] - own[: len(own) - size + 1], size) for own, size in pools if size > 1]

    def ends(self, count: int) -> tuple[float, float]:
        bottom, top = super().ends(count)
        widest = float(np.mean(self.readings[-count:] - self.readings[:count]))
        tightest = max(_tightest(widths, size, count) for widths, size in self.runs)
        return min(bottom, widest + self.offset), max(top, tightest + self.offset)

    def most(self, low: float, high: float) -> int:
        return min(len(disjoint_runs(widths, size, high - self.offset)) for widths, size in self.runs)


def disjoint_runs(widths: Floats, size: int, limit: float) -> list[int]:
    """Where the most runs of `size` sorted neighbours start that share no part and are no wider than `limit`."""
    starts = [-size]
    for start in np.flatnonzero(widths <= limit).tolist():
        if start >= starts[-1] + size:
            starts.append(start)
    return starts[1:]


def _tightest(widths: Floats, size: int, count: int) -> float:
    if count * size == len(widths) + size - 1:
        return float(widths[::size].max())
    limits = np.unique(widths)
    return float(limits[bisect_left(limits, count, key=lambda limit: len(disjoint_runs(widths, size, limit)))])
