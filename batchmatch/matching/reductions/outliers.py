"""A reading that is far larger than the others, such as a meter's overload value, makes every tolerance coarse.

Such parts are nearly always left over, so the batch is planned without them first.
"""

from dataclasses import replace

import numpy as np

from batchmatch.matching.scoring import hard_window, size_of, stock_reach, value_of
from batchmatch.model.arrays import Bools
from batchmatch.model.formulas.tolerance import with_tolerance
from batchmatch.model.problem import Problem, Solution, Stock

_FAR = 100.0  # times the size that nine in ten readings stay below


def without_outliers(problem: Problem) -> Problem | None:
    """None if there are none, or if the plan cannot do without them."""
    far = [_outliers(stock) for stock in problem.stocks]
    if not any(own.any() for own in far):
        return None
    stocks = tuple(stock.select(np.flatnonzero(~own)) for stock, own in zip(problem.stocks, far, strict=True))
    possible = min(stock.total // stock.quantity for stock in stocks)
    if possible < (problem.assemblies if problem.objective.builds_all else 1):
        return None
    goals = []
    for goal in problem.goals:
        formula, tolerance = with_tolerance(goal.formula, stocks)
        goals.append(replace(goal, formula=formula, tolerance=tolerance))
    return replace(problem, stocks=stocks, goals=tuple(goals), assemblies=min(possible, problem.assemblies))


def outliers_may_help(problem: Problem, bulk: Problem, plan: Solution) -> bool:
    """Whether a plan with an outlier in it could be as good as `plan`, which is one for `bulk`."""
    far = [_outliers(stock) for stock in problem.stocks]
    low, high = hard_window(bulk)
    outliers = sum(int(stock.counts[own].sum()) for stock, own in zip(problem.stocks, far, strict=True))
    if problem.objective.builds_all and plan.rows is not None and outliers < problem.assemblies:
        # Some assembly has no outlier. All others lie within this distance of that one, or of the target.
        value = value_of(bulk, plan.rows, plan.counts)
        distance = max(value, (value * size_of(plan)) ** (1 / problem.objective.power))
        for k, goal in enumerate(bulk.goals):
            if goal.scored:
                bottom, top = stock_reach(bulk, goal, 0)
                low[k] = max(low[k], min(bottom.min(), bulk.objective.aim(goal)) - 2 * distance * goal.scale)
                high[k] = min(high[k], max(top.max(), bulk.objective.aim(goal)) + 2 * distance * goal.scale)
    for index, own in enumerate(far):
        for k, goal in enumerate(problem.goals if own.any() else ()):
            bottom, top = stock_reach(problem, goal, index)
            own = own & (bottom <= high[k]) & (top >= low[k])
        if own.any():
            return True
    return False


def _outliers(stock: Stock) -> Bools:
    sizes = np.abs(stock.low) if stock.low is stock.high else np.maximum(-stock.low, stock.high)
    usual = np.quantile(sizes[:: 1 + len(sizes) // 1_000], 0.9, axis=0, method="lower")
    return np.asarray(((sizes > _FAR * usual) & (usual > 0)).any(axis=1))
