"""What combinations of groups give when their parts meet at random."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from batchmatch.grouping.supply import Supply
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.formulas.formula import Variable
from batchmatch.model.formulas.intervals import enclose
from batchmatch.model.formulas.rounding import tidy
from batchmatch.model.problem import Goal
from batchmatch.model.results.group_design import Forecast

_SAMPLE_CELLS = 2**21
_MOST_DRAWS = 2**17


class Combinations:
    """`rows` [row, part of the assembly] -> group, each built `amounts` times."""

    def __init__(self, supplies: Sequence[Supply], rows: Ints, amounts: Floats) -> None:
        self.supplies, self.rows, self.amounts = supplies, rows, amounts
        self.slots = [(supply, place) for supply in supplies for place in range(supply.component.quantity)]
        self.columns = {
            Variable(supply.component.name, feature, place): (supply, groups, f)
            for (supply, place), groups in zip(self.slots, rows.T, strict=True)
            for f, feature in enumerate(supply.edges)
        }
        self._drawn: dict[Variable, Floats] = {}

    def span(self, goal: Goal) -> tuple[float, float]:
        boxes = {v: (supply.low[groups, f], supply.high[groups, f]) for v, (supply, groups, f) in self.columns.items()}
        low, high = enclose(goal.formula, boxes)
        bottom, top = tidy(np.array([low.min(), high.max()]), goal.tolerance).tolist()
        return bottom, top

    def meets(self, goals: Sequence[Goal]) -> bool:
        limited = limited_goals(goals)
        return bool(limited) and all(_inside(np.array(self.span(goal)), goal).all() for goal in limited)

    def forecast(self, goals: Sequence[Goal]) -> Forecast:
        spans = {goal.name: self.span(goal) for goal in goals}
        scored = [goal for goal in goals if goal.scored]
        widths = [tidy(np.diff(spans[goal.name]), goal.tolerance)[0] / goal.scale for goal in scored]
        results = [(self._results(goal), goal) for goal in limited_goals(goals)]
        inside = [np.isfinite(own) & _inside(own, goal) for own, goal in results]
        used = self.amounts.sum() * len(self.slots) / sum(supply.total for supply in self.supplies)
        return Forecast(
            spans,
            float(np.max(widths)),
            sum(self._loss(goal) / goal.scale**2 for goal in scored),
            round(float(np.all(inside, axis=0).mean()), 4) if inside else None,
            max(0.0, round(1 - float(used), 5)),
            self.meets(goals),
        )

    def _loss(self, goal: Goal) -> float:
        """Exact for a sum with one term for each part; otherwise from the sample."""
        *leaves, root = goal.formula.nodes
        parts = {(variable.component, variable.place) for variable in goal.formula.variables}
        if root.op != "sum" or len(parts) < len(leaves):
            return float(np.mean((self._results(goal) - goal.target) ** 2))
        off, variance = np.full(len(self.rows), root.constant - goal.target), np.zeros(len(self.rows))
        for leaf, weight in zip(root.args, root.weights, strict=True):
            variable = leaves[leaf].variable
            assert variable is not None
            supply, groups, f = self.columns[variable]
            off += weight * supply.mean[groups, f]
            variance += weight**2 * supply.variance[groups, f]
        return float(np.average(off**2 + variance, weights=self.amounts))

    def _results(self, goal: Goal) -> Floats:
        if not self._drawn:
            points = _points(len(self.columns) + 1)
            picked = np.searchsorted(np.cumsum(self.amounts)[:-1], points[:, 0] * self.amounts.sum())
            at = 1
            for (supply, place), groups in zip(self.slots, self.rows.T, strict=True):
                parts = supply.draw(groups[picked], points[:, at : at + len(supply.edges)])
                names = (Variable(supply.component.name, feature, place) for feature in supply.edges)
                self._drawn |= dict(zip(names, parts.T, strict=True))
                at += len(supply.edges)
        return goal.formula.evaluate(self._drawn)


def limited_goals(goals: Sequence[Goal]) -> list[Goal]:
    return [goal for goal in goals if math.isfinite(goal.low) or math.isfinite(goal.high)]


def _inside(results: Floats, goal: Goal) -> Floats:
    return np.asarray((results >= goal.low - goal.tolerance) & (results <= goal.high + goal.tolerance))


@lru_cache(maxsize=1)
def _points(dimensions: int) -> Floats:
    """A fixed Sobol sample, so that the rows of a table differ by their groups and not by chance."""
    from scipy.stats import qmc

    draws = min(_MOST_DRAWS, max(1_024, _SAMPLE_CELLS // dimensions))
    return np.asarray(qmc.Sobol(dimensions, seed=0).random_base2(int(math.log2(draws))))
