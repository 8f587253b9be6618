"""Parts with equal readings merged into kinds, so that a coarsely measured batch is a small problem."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from batchmatch.model.arrays import Ints
from batchmatch.model.problem import Problem, Solution


class Ties:
    def __init__(self, parts: Problem, apart: Mapping[str, Ints] | None = None) -> None:
        """`apart` has, by stock, a number for each part. Parts with different numbers are never merged."""
        used = {(v.component, v.feature) for goal in parts.goals for v in goal.formula.variables}
        self._kind_of: list[Ints] = []
        stocks = []
        for stock in parts.stocks:
            values = stock.low[:, [(stock.name, feature) in used for feature in stock.features]]
            if apart and stock.name in apart:
                values = np.column_stack([values, apart[stock.name]])
            keys, axis = (values, 0) if values.shape[1] > 1 else (values.sum(axis=1), None)
            _, first, kind_of, counts = np.unique(keys, True, True, True, axis=axis)
            self._kind_of.append(kind_of.ravel())
            stocks.append(replace(stock.select(first), counts=counts))
        self.problem = replace(parts, stocks=tuple(stocks))

    def merge(self, solution: Solution) -> Solution:
        if solution.rows is None:
            return solution
        columns = [self._kind_of[slot.stock][solution.rows[:, s]] for s, slot in enumerate(self.problem.slots)]
        return replace(solution, rows=np.column_stack(columns))

    def expand(self, solution: Solution) -> Solution:
        """Rows of kinds to rows of parts. Equal parts are used in the order of their file."""
        if solution.rows is None:
            return solution
        rows = solution.rows if solution.counts is None else np.repeat(solution.rows, solution.counts, axis=0)
        blocks, first = [], 0
        for stock, kind_of in zip(self.problem.stocks, self._kind_of, strict=True):
            wanted = rows[:, first : first + stock.quantity].ravel()
            blocks.append(dealt(wanted, kind_of, np.argsort(kind_of, kind="stable")).reshape(-1, stock.quantity))
            first += stock.quantity
        return replace(solution, rows=np.hstack(blocks), counts=None)


def dealt(wanted: Ints, kind_of: Ints, parts: Ints) -> Ints:
    """A different part for each wanted kind. `parts` lists them by rising kind, in the order in which to take them."""
    order = np.argsort(wanted, kind="stable")
    rank = np.arange(len(wanted)) - np.searchsorted(wanted[order], wanted[order])
    found = np.empty_like(wanted)
    found[order] = parts[np.searchsorted(kind_of[parts], wanted[order]) + rank]
    return found
