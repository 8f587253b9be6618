"""Sets from one pool: neighbours in sorted order give the smallest spread(q), the highest min(q), the lowest max(q)."""

import numpy as np

from batchmatch.matching.exact.offsets import rising_offsets
from batchmatch.matching.exact.oracle import Budget, Oracle, Window
from batchmatch.matching.scoring import size_of, value_of
from batchmatch.matching.sorted_runs import disjoint_runs
from batchmatch.model.arrays import Bools, Floats, Ints
from batchmatch.model.formulas.forms import SpreadForm, form_of
from batchmatch.model.formulas.separable import has_forms
from batchmatch.model.job import NO_LIMITS
from batchmatch.model.problem import Problem, Solution


def sorting_key(problem: Problem) -> Floats | None:
    """The readings to sort by, if the one goal is of this kind and nothing speaks against the best results."""
    stock, goal = problem.stocks[0], problem.goals[0]
    if len(problem.stocks) != 1 or len(problem.goals) != 1 or not problem.objective.uses_target:
        return None
    aim, (low, high) = problem.objective.aim(goal), goal.limits if goal.hard else NO_LIMITS
    form = form_of(goal.formula, problem.stocks)
    if isinstance(form, SpreadForm):
        return form.readings[0] if max(aim, low) <= form.offset else None
    *readings, root = goal.formula.nodes
    if (
        not has_forms(goal.formula, problem.stocks)
        or len(readings) != stock.quantity
        or not all(n.variable for n in readings)
    ):
        return None
    own = stock.low[:, problem.columns[goal.formula.variables[0]][1]]
    best_is_wanted = {"min": min(aim, high) >= own.max(), "max": max(aim, low) <= own.min()}
    return own if best_is_wanted.get(root.op) else None


class SortedSets(Oracle):
    def __init__(self, problem: Problem, readings: Floats, budget: Budget) -> None:
        self.problem, self.budget, self.size = problem, budget, problem.stocks[0].quantity
        self.order = np.argsort(readings, kind="stable")
        ends = self.order[: len(readings) - self.size + 1], self.order[self.size - 1 :]
        goal, low = problem.goals[0], problem.stocks[0].low
        # A run's first and last part settle its result.
        values = {v: low[ends[v.place > 0], problem.columns[v][1]] for v in goal.formula.variables[:2]}
        self.results = goal.formula.evaluate(
            dict.fromkeys(goal.formula.variables, values[goal.formula.variables[0]]) | values
        )

    def allowed(self, window: Window) -> Bools:
        return np.asarray((self.results >= window[0][0]) & (self.results <= window[1][0]))

    def rows(self, starts: Ints) -> Ints:
        return np.asarray(self.order[starts[:, None] + np.arange(self.size)])

    def in_order(self) -> Ints:
        return self.rows(self.size * np.arange(self.problem.assemblies))

    def fill(self, window: Window, need: int) -> Solution | None:
        self.budget.spend(1e-7 * len(self.order))
        found = self.most(window, need)
        return Solution(found.rows) if size_of(found) == need else None

    def most(self, window: Window, cap: int) -> Solution:
        starts = disjoint_runs(np.where(self.allowed(window), 0.0, 1.0), self.size, 0.0)
        return Solution(self.rows(starts[:cap]), bound=min(len(starts), cap))

    def cheapest(self, window: Window, known: Solution) -> Solution:
        need, aim = size_of(known), self.problem.objective.aim(self.problem.goals[0])
        losses = np.where(self.allowed(window), np.abs(self.results - aim) ** self.problem.objective.power, np.inf)
        none, spare = np.zeros(need, dtype=np.int64), len(self.order) - need * self.size

        def cost(i: int, a: int, b: int) -> Floats:
            return losses[i * self.size + a : i * self.size + b].copy()

        rows = self.rows(self.size * np.arange(need) + rising_offsets(cost, none, none + spare, self.budget))
        return Solution(rows, bound=value_of(self.problem, rows))
