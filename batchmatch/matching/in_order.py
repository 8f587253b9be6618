"""Group plans that need no solver: like with like, with or without surplus."""

from collections.abc import Sequence

import numpy as np

from batchmatch.grouping.directions import LADDER, Key, mirrored_features
from batchmatch.model.arrays import Ints
from batchmatch.model.problem import Problem


def mirrored(problem: Problem) -> set[Key]:
    """The features whose groups are counted from the top, so that like groups offset each other."""
    ladders = {}
    for stock in problem.stocks:
        for name, middles in zip(stock.features, ((stock.low + stock.high) / 2).T, strict=True):
            order = np.argsort(middles)
            ranks = np.searchsorted(np.cumsum(stock.counts[order]), LADDER * stock.total)
            ladders[stock.name, name] = middles[order[ranks]]
    return mirrored_features([goal.formula for goal in problem.goals], ladders)


def in_order(problem: Problem, counts: Sequence[Ints], assemblies: int) -> tuple[Ints, Ints]:
    """Combinations and their repeats that use the `counts` of each kind in order. Spare parts come off both ends."""
    turned = mirrored(problem)
    ends, orders = [], []
    for slot in problem.slots:
        stock, own = problem.stocks[slot.stock], counts[slot.stock]
        order = np.arange(len(own))[:: -1 if (stock.name, stock.features[0]) in turned else 1]
        skipped = (int(own.sum()) - assemblies * stock.quantity) // 2 + slot.place * assemblies
        ends.append(np.clip(np.cumsum(own[order]) - skipped, 0, assemblies))
        orders.append(order)
    breaks = np.unique(np.concatenate([[0], *ends]))
    columns = [order[np.searchsorted(own, breaks[:-1], side="right")] for own, order in zip(ends, orders, strict=True)]
    return np.column_stack(columns), np.diff(breaks)
