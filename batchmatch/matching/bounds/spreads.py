"""Bounds for a spread: in a pool, neighbours in sorted order make the tightest sets."""

import numpy as np

from batchmatch.matching.bounds.intervals import IntervalBounds
from batchmatch.matching.sorted_runs import disjoint_runs, least_width, run_widths
from batchmatch.model.formulas.forms import SpreadForm
from batchmatch.model.problem import Goal, Problem


class SpreadBounds(IntervalBounds):
    def __init__(self, problem: Problem, goal: Goal, form: SpreadForm) -> None:
        super().__init__(problem, goal)
        self.offset = form.offset
        self.readings = np.sort(np.concatenate(list(form.readings.values())))
        pools = [(np.sort(own), problem.stocks[i].quantity) for i, own in form.readings.items()]
        if len(pools) > 1:  # mixing the components can only make tighter sets
            pools.append((self.readings, sum(size for _, size in pools)))
        self.runs = [(run_widths(own, size), size) for own, size in pools if size > 1]

    def ends(self, count: int) -> tuple[float, float]:
        bottom, top = super().ends(count)
        widest = float(np.mean(self.readings[-count:] - self.readings[:count]))
        tightest = max(least_width(widths, size, count) for widths, size in self.runs)
        return min(bottom, widest + self.offset), max(top, tightest + self.offset)

    def most(self, low: float, high: float) -> int:
        return min(len(disjoint_runs(widths, size, high - self.offset)) for widths, size in self.runs)
