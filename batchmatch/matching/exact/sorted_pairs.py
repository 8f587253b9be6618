"""Two parts to an assembly and one separable characteristic: some optimal plan never crosses in sorted order."""

from abc import abstractmethod

import numpy as np

from batchmatch.matching.exact.offsets import rising_offsets
from batchmatch.matching.exact.oracle import Budget, Oracle, Undecided, Window
from batchmatch.matching.scoring import size_of, value_of
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.formulas.separable import SumForm
from batchmatch.model.problem import Problem, Solution

_MOST_POOL_CELLS = 4e7


def sweep(x: Floats, y: Floats, low: float, high: float) -> tuple[Ints, Ints]:
    """The most pairs with low <= x - y <= high, as indexes into the sorted arrays `x` and `y`.

    This is the two-pointer sweep. Each of its steps clamps the pointer, so all can be done at once.
    """
    steps = np.arange(len(x))
    first = np.searchsorted(y, x - high, side="left") - steps
    last = np.searchsorted(y, x - low, side="right") - steps - 1
    offsets = np.maximum(_running_clamp(np.minimum(first, last), last), first)
    paired = np.flatnonzero(offsets <= last)
    return paired, paired + offsets[paired]


def _running_clamp(low: Ints, high: Ints) -> Ints:
    """What 0 has become before each step, when step i clamps it to [low[i], high[i]]."""
    if len(low) <= 64:
        value, values = 0, []
        for a, b in zip(low.tolist(), high.tolist(), strict=True):
            values.append(value)
            value = a if value < a else b if value > b else value
        return np.array(values, dtype=np.int64)
    if len(low) % 2:
        return _running_clamp(np.append(low, 0), np.append(high, 0))[:-1]
    both = [np.minimum(np.maximum(end[::2], low[1::2]), high[1::2]) for end in (low, high)]
    before = np.empty_like(low)
    before[::2] = _running_clamp(*both)
    before[1::2] = np.minimum(np.maximum(before[::2], low[::2]), high[::2])
    return before


class _Sorted(Oracle):
    def __init__(self, problem: Problem, form: SumForm, budget: Budget) -> None:
        self.problem, self.form, self.budget = problem, form, budget
        self.aim = problem.objective.aim(problem.goals[0])

    @abstractmethod
    def pairs(self, low: float, high: float) -> Ints:
        """The most rows with a sum from low to high."""

    def sums(self, window: Window) -> tuple[float, float]:
        return self.form.window(float(window[0][0]), float(window[1][0]))

    def fill(self, window: Window, need: int) -> Solution | None:
        self.budget.spend(1.2e-7 * sum(stock.total for stock in self.problem.stocks))
        found = self.most(window, need)
        return Solution(found.rows) if size_of(found) == need else None

    def most(self, window: Window, cap: int) -> Solution:
        low, high = self.sums(window)
        rows = self.pairs(low, high) if low <= high else self.problem.no_rows()
        spare = max(len(rows) - cap, 0) // 2
        return Solution(rows[spare : spare + cap], bound=min(len(rows), cap))

    def aimed_sum(self, low: float, high: float) -> float:
        return float(np.clip(np.clip(self.form.window(self.aim, self.aim)[0], *self.form.reach), low, high))

    def losses(self, sums: Floats, low: float, high: float) -> Floats:
        results = sums + self.form.offset if self.form.linear else self.form.outer(sums)
        return np.where(
            (sums >= low) & (sums <= high), np.abs(results - self.aim) ** self.problem.objective.power, np.inf
        )

    def proven(self, rows: Ints) -> Solution:
        # Only for a linear formula is the loss convex in the sum, so that crossing never helps.
        exact = self.form.linear and self.problem.objective.additive
        return Solution(rows, bound=value_of(self.problem, rows) if exact else None)


class SortedPairs(_Sorted):
    """Two components; or one, matched against as many zeros."""

    def __init__(self, problem: Problem, form: SumForm, budget: Budget) -> None:
        super().__init__(problem, form, budget)
        x, y = form.low[0], -form.low[1] if len(form.low) == 2 else np.zeros(problem.assemblies)
        self.orders = [np.argsort(x), np.argsort(y)]
        self.x, self.y = x[self.orders[0]], y[self.orders[1]]

    def in_order(self) -> Ints:
        """The middle parts of each, smallest with smallest."""
        n = self.problem.assemblies
        return self.rows(*((len(side) - n) // 2 + np.arange(n) for side in (self.x, self.y)))

    def rows(self, i: Ints, j: Ints) -> Ints:
        return np.column_stack([self.orders[0][i], self.orders[1][j]])[:, : len(self.problem.slots)]

    def pairs(self, low: float, high: float) -> Ints:
        return self.rows(*sweep(self.x, self.y, low, high))

    def cheapest(self, window: Window, known: Solution) -> Solution:
        assert known.rows is not None
        low, high = self.sums(window)
        need = size_of(known)
        if need == len(self.y):
            return self.proven(self.rows(self.mates(self.y, self.x, -1, low, high), np.arange(need)))
        i = np.sort(np.argsort(self.orders[0])[known.rows[:, 0]])
        j = self.mates(self.x[i], self.y, 1, low, high)
        if need == len(self.x):
            return self.proven(self.rows(i, j))
        # Both sides have parts to spare: choosing each for the other in turn is good, but no proof.
        return Solution(self.rows(self.mates(self.y[j], self.x, -1, low, high), j))

    def mates(self, few: Floats, many: Floats, sign: int, low: float, high: float) -> Ints:
        """For all of `few`, the best of `many`, where the sum is sign * (few - many)."""
        steps, spare = np.arange(len(few)), len(many) - len(few)
        above = np.searchsorted(many, few - sign * self.aimed_sum(low, high)) - steps
        # No part goes further from its favourite mate than its neighbours push it.
        first = np.clip(np.minimum.accumulate(above[::-1])[::-1] - 1, 0, spare)
        last = np.clip(np.maximum.accumulate(above), 0, spare)

        def cost(i: int, a: int, b: int) -> Floats:
            return self.losses(sign * (few[i] - many[i + a : i + b]), low, high)

        return steps + rising_offsets(cost, first, last, self.budget)


class FoldedPool(_Sorted):
    """Two parts from one pool: the smallest goes with the largest."""

    def __init__(self, problem: Problem, form: SumForm, budget: Budget) -> None:
        super().__init__(problem, form, budget)
        self.order = np.argsort(form.low[0])
        self.terms = form.low[0][self.order]

    def in_order(self) -> Ints:
        n = self.problem.assemblies
        spare = (len(self.order) - 2 * n) // 2
        return np.column_stack([self.order[spare:][:n], self.order[spare:][n : 2 * n][::-1]])

    def pairs(self, low: float, high: float) -> Ints:
        terms, i, j, found = self.terms.tolist(), 0, len(self.terms) - 1, []
        while i < j:
            total = terms[i] + terms[j]
            if low <= total <= high:
                found.append((i, j))
            i, j = i + (total <= high), j - (total >= low)
        return self.order[np.array(found, dtype=np.int64).reshape(-1, 2)]

    def cheapest(self, window: Window, known: Solution) -> Solution:
        """A dynamic program over the parts skipped at the bottom and at the top."""
        low, high = self.sums(window)
        need, n = size_of(known), len(self.terms)
        skips = np.arange(n - 2 * need + 1)
        if need * len(skips) ** 2 > _MOST_POOL_CELLS:
            raise Undecided
        best = np.where(skips[:, None] + skips < len(skips), 0.0, np.inf)
        barred, tables = best.copy(), []
        for t in range(need):
            self.budget.spend(2e-5 + 2e-8 * best.size)
            sums = self.terms[t + skips][:, None] + self.terms[n - 1 - t - skips]
            tables.append(best + barred + self.losses(sums, low, high))
            best = np.minimum.accumulate(np.minimum.accumulate(tables[-1], axis=0), axis=1)
        bottom = top = len(skips) - 1
        found = []
        for t in reversed(range(need)):
            bottom, top = divmod(int(np.argmin(tables[t][: bottom + 1, : top + 1])), top + 1)
            found.append((t + bottom, n - 1 - t - top))
        return self.proven(self.order[np.array(found[::-1])])
