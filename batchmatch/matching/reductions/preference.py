"""`prefer`: where there are more parts than needed, plan with the preferred ones."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from batchmatch.matching.scoring import size_of
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.control import Control
from batchmatch.model.job import Job
from batchmatch.model.problem import Problem, Solution, Stock

_SHARES_OF_SPARES = (0, 1 / 32, 1 / 8, 1 / 4, 1 / 2, 1)


class Preferred(NamedTuple):
    problem: Problem  # with the parts that were admitted
    plan: Solution
    settled: bool  # it uses the very best parts, and no others are as good


def prefers(job: Job) -> bool:
    return any(feature.prefer for component in job.components.values() for feature in component.features.values())


def solve_preferring(
    job: Job, problem: Problem, control: Control, solve: Callable[[Problem, Control], Solution]
) -> Preferred:
    """The narrowest choice of parts tried that builds as many assemblies as any, and its plan.

    It starts from just enough of the preferred parts, and admits more only while hard limits are not met.
    """
    orders = [_order(job, stock) for stock in problem.stocks]
    tried: list[tuple[Problem, Solution]] = []
    last_sizes = None
    for share in _SHARES_OF_SPARES:
        stocks = tuple(
            _best(s, order, problem.assemblies, share) for s, order in zip(problem.stocks, orders, strict=True)
        )
        sizes = [stock.total for stock in stocks]
        if sizes != last_sizes:
            narrowed, last_sizes = replace(problem, stocks=stocks), sizes
            may_fail = share < 1 and any(goal.hard for goal in problem.goals)
            tried.append((narrowed, solve(narrowed, control.share(0.5 if may_fail else 1.0))))
            if size_of(tried[-1][1]) == problem.assemblies:
                pairs = zip(problem.stocks, stocks, strict=True)
                return Preferred(*tried[-1], not share and not any(_is_tied(job, *pair) for pair in pairs))
    narrowed, best = max(reversed(tried) if problem.objective.builds_all else tried, key=lambda t: size_of(t[1]))
    return Preferred(narrowed, replace(best, bound=tried[-1][1].bound), False)


def _merit(job: Job, stock: Stock) -> Floats | None:
    for f, feature in enumerate(job.components[stock.name].features.values()):
        if feature.prefer:
            return stock.low[:, f] * (1 if feature.prefer == "highest" else -1)
    return None


def _order(job: Job, stock: Stock) -> Ints | None:
    merit = _merit(job, stock)
    return None if merit is None else np.argsort(-merit, kind="stable")


def _is_tied(job: Job, stock: Stock, admitted: Stock) -> bool:
    """Whether a part that was left out is as good as one that was admitted, but differs in another feature."""
    merit, admitted_merit = _merit(job, stock), _merit(job, admitted)
    if merit is None or admitted_merit is None or not len(admitted_merit):
        return False
    tied, least = merit == admitted_merit.min(), admitted_merit == admitted_merit.min()
    return bool(stock.counts[tied].sum() > admitted.counts[least].sum() and np.ptp(stock.low[tied], axis=0).any())


def _best(stock: Stock, order: Ints | None, assemblies: int, share: float) -> Stock:
    if order is None:
        return stock
    needed = assemblies * stock.quantity
    admitted = needed + int(np.ceil(share * (stock.total - needed)))
    counts = np.zeros_like(stock.counts)
    counts[order] = np.diff(np.minimum(np.cumsum(stock.counts[order]), admitted), prepend=0)
    return replace(stock, counts=counts).select(np.flatnonzero(counts))
