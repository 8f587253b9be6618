"""Group plans that need no solver: groups used up in their order."""

import numpy as np

from batchmatch.grouping.pairing import LADDER, Directions, directions_of
from batchmatch.model.problem import Problem, Solution


def directions(problem: Problem) -> Directions:
    """Which groups are counted from the top, so that like groups offset each other."""
    ladders = {}
    for stock in problem.stocks:
        for name, middles in zip(stock.features, ((stock.low + stock.high) / 2).T, strict=True):
            order = np.argsort(middles)
            ranks = np.searchsorted(np.cumsum(stock.counts[order]), LADDER * stock.total)
            ladders[stock.name, name] = middles[order[ranks]]
    return directions_of([goal.formula for goal in problem.goals], ladders)


def in_order(problem: Problem) -> Solution:
    """A plan that uses each component's kinds in order. Spare parts come off both ends."""
    turned, assemblies = directions(problem), problem.assemblies
    ends, orders = [], []
    for slot in problem.slots:
        stock = problem.stocks[slot.stock]
        own = stock.counts
        order = np.arange(len(own))
        skipped = (stock.total - assemblies * stock.quantity) // 2 + slot.place * assemblies
        if turned.from_top(stock.name, stock.features[0], slot.place):
            order, skipped = order[::-1], stock.total - skipped - assemblies
        ends.append(np.clip(np.cumsum(own[order]) - skipped, 0, assemblies))
        orders.append(order)
    breaks = np.unique(np.concatenate([[0], *ends]))
    columns = [order[np.searchsorted(own, breaks[:-1], side="right")] for own, order in zip(ends, orders, strict=True)]
    return Solution(np.column_stack(columns), np.diff(breaks))
