"""`prefer`: where there are more parts than needed, plan with the preferred ones."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from batchmatch.matching.scoring import size_of
from batchmatch.model.arrays import Ints
from batchmatch.model.control import Control
from batchmatch.model.job import Job
from batchmatch.model.problem import Problem, Solution, Stock

_SHARES_OF_SPARES = (0, 1 / 32, 1 / 8, 1 / 4, 1 / 2, 1)


def solve_preferring(
    job: Job, problem: Problem, control: Control, solve: Callable[[Problem, Control], Solution]
) -> tuple[Problem, Solution]:
    """The narrowest choice of parts tried that builds as many assemblies as any, and its plan.

    It starts from just enough of the preferred parts, and admits more only while hard limits are not met.
    """
    orders = [_order(job, stock) for stock in problem.stocks]
    tried: list[tuple[Problem, Solution]] = []
    last_sizes = None
    for share in _SHARES_OF_SPARES if any(order is not None for order in orders) else ():
        stocks = tuple(
            _best(s, order, problem.assemblies, share) for s, order in zip(problem.stocks, orders, strict=True)
        )
        sizes = [stock.total for stock in stocks]
        if sizes != last_sizes:
            narrowed, last_sizes = replace(problem, stocks=stocks), sizes
            may_fail = share < 1 and any(goal.hard for goal in problem.goals)
            tried.append((narrowed, solve(narrowed, control.share(0.5 if may_fail else 1.0))))
            if size_of(tried[-1][1]) == problem.assemblies:
                return tried[-1]
    if not tried:
        return problem, solve(problem, control)
    narrowed, best = max(reversed(tried) if problem.objective.builds_all else tried, key=lambda t: size_of(t[1]))
    return narrowed, replace(best, bound=tried[-1][1].bound)


def _order(job: Job, stock: Stock) -> Ints | None:
    for f, feature in enumerate(job.components[stock.name].features.values()):
        if feature.prefer:
            return np.argsort(stock.low[:, f] * (-1 if feature.prefer == "highest" else 1), kind="stable")
    return None


def _best(stock: Stock, order: Ints | None, assemblies: int, share: float) -> Stock:
    if order is None:
        return stock
    needed = assemblies * stock.quantity
    admitted = needed + int(np.ceil(share * (stock.total - needed)))
    counts = np.zeros_like(stock.counts)
    counts[order] = np.diff(np.minimum(np.cumsum(stock.counts[order]), admitted), prepend=0)
    return replace(stock, counts=counts).select(np.flatnonzero(counts))
