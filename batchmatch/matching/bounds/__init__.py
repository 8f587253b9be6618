"""Bounds that no part plan can beat, from sorted readings and interval arithmetic. docs/methods/search.md has them."""

import math
from bisect import bisect_left
from functools import partial

import numpy as np

from batchmatch.matching.bounds.intervals import IntervalBounds
from batchmatch.matching.bounds.spreads import SpreadBounds
from batchmatch.matching.bounds.sums import SumBounds
from batchmatch.model.formulas.forms import SpreadForm, form_of
from batchmatch.model.formulas.separable import SumForm
from batchmatch.model.objectives.base import Evidence
from batchmatch.model.problem import Goal, Problem

Bounds = SumBounds | SpreadBounds | IntervalBounds


def bound_of(problem: Problem) -> float:
    """No plan has a lower value, or under yield a higher count. Infinite if no plan meets the hard limits."""
    if problem.assemblies == 0:
        return 0.0
    goals = [(goal, _bounds(problem, goal)) for goal in problem.goals]
    most = _most_good(problem, [(goal, bounds) for goal, bounds in goals if goal.hard])
    if not problem.objective.builds_all:
        return float(most)
    if most < problem.assemblies:
        return math.inf
    evidence = [(goal, _evidence(bounds, problem.assemblies)) for goal, bounds in goals if goal.scored]
    return problem.objective.bound(problem, evidence)


def ends_of(problem: Problem, goal: Goal) -> tuple[float, float]:
    """Every full plan has a result at or below the first figure, and one at or above the second."""
    return _bounds(problem, goal).ends(problem.assemblies)


def _bounds(problem: Problem, goal: Goal) -> Bounds:
    form = form_of(goal.formula, problem.stocks)
    if isinstance(form, SumForm):
        return SumBounds(problem.stocks, form)
    if isinstance(form, SpreadForm):
        return SpreadBounds(problem, goal, form)
    return IntervalBounds(problem, goal)


def _most_good(problem: Problem, hard: list[tuple[Goal, Bounds]]) -> int:
    most = problem.assemblies
    usable = [np.ones(len(stock.counts), dtype=bool) for stock in problem.stocks]
    for goal, bounds in hard:
        low, high = goal.low - 2 * goal.tolerance, goal.high + 2 * goal.tolerance
        most = _most_between(bounds, min(most, bounds.most(low, high)), low, high)
        usable = [so_far & own for so_far, own in zip(usable, bounds.usable(low, high), strict=True)]
    return min(most, *(int(own.sum()) // s.quantity for own, s in zip(usable, problem.stocks, strict=True)))


def _most_between(bounds: Bounds, most: int, low: float, high: float) -> int:
    """Where so many assemblies cannot all be good, nor can more."""

    def impossible(count: int) -> bool:
        bottom, top = bounds.ends(count)
        return bottom < low or top > high

    return bisect_left(range(1, most + 1), True, key=impossible) if most and impossible(most) else most


def _evidence(bounds: Bounds, count: int) -> Evidence:
    return Evidence(
        *bounds.ends(count), bounds.width(count), partial(bounds.loss, count), partial(bounds.distance, count)
    )
