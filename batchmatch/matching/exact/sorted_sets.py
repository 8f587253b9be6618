"""Matched sets: the smallest spread(q) comes from neighbours in sorted order."""

import numpy as np

from batchmatch.matching.exact.offsets import rising_offsets
from batchmatch.matching.exact.oracle import Budget, Oracle, Window
from batchmatch.matching.scoring import size_of, value_of
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.formula import Node, Variable
from batchmatch.model.problem import Problem, Solution


def spread_terms(problem: Problem) -> Floats | None:
    """Each part's value, if the one goal is a spread within the one pool and smaller is always better."""
    if len(problem.stocks) != 1 or len(problem.goals) != 1:
        return None
    stock, goal = problem.stocks[0], problem.goals[0]
    root = goal.formula.nodes[-1]
    aim = goal.centre if problem.objective == "yield" else goal.target
    if root.op != "spread" or problem.objective == "range" or aim > 0 or (goal.hard and goal.low > 0):
        return None
    terms = [goal.formula.rooted_at(Node("sum", (arg,), (1.0,))) for arg in root.args]
    if len(terms) != stock.quantity or any(len({v.place for v in term.variables}) != 1 for term in terms):
        return None
    place = terms[0].variables[0].place
    values = terms[0].evaluate({Variable(stock.name, f, place): stock.low[:, i] for i, f in enumerate(stock.features)})
    return values if np.isfinite(values).all() else None


class SortedSets(Oracle):
    def __init__(self, problem: Problem, terms: Floats, budget: Budget) -> None:
        self.problem, self.budget, self.size = problem, budget, problem.stocks[0].quantity
        self.order = np.argsort(terms, kind="stable")
        self.spreads = terms[self.order][self.size - 1 :] - terms[self.order][: len(terms) - self.size + 1]

    def rows(self, starts: Ints) -> Ints:
        return np.asarray(self.order[starts[:, None] + np.arange(self.size)])

    def in_order(self) -> Ints:
        return self.rows(self.size * np.arange(self.problem.assemblies))

    def fill(self, window: Window, need: int) -> Solution | None:
        self.budget.spend(1e-7 * len(self.order))
        found = self.most(window, need)
        return Solution(found.rows) if size_of(found) == need else None

    def most(self, window: Window, cap: int) -> Solution:
        starts: list[int] = []
        for start in np.flatnonzero(self.spreads <= window[1][0]).tolist():
            if not starts or start >= starts[-1] + self.size:
                starts.append(start)
        return Solution(self.rows(np.array(starts[:cap], dtype=np.int64)), bound=min(len(starts), cap))

    def cheapest(self, window: Window, known: Solution) -> Solution:
        need, goal = size_of(known), self.problem.goals[0]
        aim = goal.centre if self.problem.objective == "yield" else goal.target
        losses = np.where(self.spreads <= window[1][0], (self.spreads - aim) ** 2, np.inf)
        none, spare = np.zeros(need, dtype=np.int64), len(self.order) - need * self.size

        def cost(i: int, a: int, b: int) -> Floats:
            return losses[i * self.size + a : i * self.size + b].copy()

        rows = self.rows(self.size * np.arange(need) + rising_offsets(cost, none, none + spare, self.budget))
        return Solution(rows, bound=value_of(self.problem, rows))
