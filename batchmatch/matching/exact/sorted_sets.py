"""Matched sets: the smallest spread(q) comes from neighbours in sorted order."""

import numpy as np

from batchmatch.matching.exact.offsets import rising_offsets
from batchmatch.matching.exact.oracle import Budget, Oracle, Window
from batchmatch.matching.scoring import size_of, value_of
from batchmatch.matching.sorted_runs import disjoint_runs, run_widths
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.formulas.forms import SpreadForm, form_of
from batchmatch.model.problem import Problem, Solution


def lone_spread(problem: Problem) -> SpreadForm | None:
    """The one goal, if it is a spread within the one pool and smaller is always better."""
    if len(problem.stocks) != 1 or len(problem.goals) != 1 or not problem.objective.uses_target:
        return None
    goal = problem.goals[0]
    form = form_of(goal.formula, problem.stocks)
    if not isinstance(form, SpreadForm):
        return None
    wants_least = max(problem.objective.aim(goal), goal.low if goal.hard else -np.inf) <= form.offset
    return form if wants_least else None


class SortedSets(Oracle):
    def __init__(self, problem: Problem, form: SpreadForm, budget: Budget) -> None:
        self.problem, self.budget, self.size = problem, budget, problem.stocks[0].quantity
        self.order = np.argsort(form.readings[0], kind="stable")
        self.spreads = run_widths(form.readings[0][self.order], self.size) + form.offset

    def rows(self, starts: Ints) -> Ints:
        return np.asarray(self.order[starts[:, None] + np.arange(self.size)])

    def in_order(self) -> Ints:
        return self.rows(self.size * np.arange(self.problem.assemblies))

    def fill(self, window: Window, need: int) -> Solution | None:
        self.budget.spend(1e-7 * len(self.order))
        found = self.most(window, need)
        return Solution(found.rows) if size_of(found) == need else None

    def most(self, window: Window, cap: int) -> Solution:
        starts = disjoint_runs(self.spreads, self.size, window[1][0])
        return Solution(self.rows(starts[:cap]), bound=min(len(starts), cap))

    def cheapest(self, window: Window, known: Solution) -> Solution:
        need, aim = size_of(known), self.problem.objective.aim(self.problem.goals[0])
        losses = np.where(self.spreads <= window[1][0], (self.spreads - aim) ** 2, np.inf)
        none, spare = np.zeros(need, dtype=np.int64), len(self.order) - need * self.size

        def cost(i: int, a: int, b: int) -> Floats:
            return losses[i * self.size + a : i * self.size + b].copy()

        rows = self.rows(self.size * np.arange(need) + rising_offsets(cost, none, none + spare, self.budget))
        return Solution(rows, bound=value_of(self.problem, rows))
