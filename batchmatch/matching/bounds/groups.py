"""What can be said of a group plan's value without solving for it."""

import math
from itertools import product

import numpy as np

from batchmatch.matching.scoring import chunk_size, spans
from batchmatch.model.arrays import Ints
from batchmatch.model.control import Control
from batchmatch.model.formulas.intervals import is_tight
from batchmatch.model.formulas.separable import separate
from batchmatch.model.objectives.base import Evidence
from batchmatch.model.problem import Problem

_MOST_CORNERS = 5_000_000


def trivial_bound(problem: Problem) -> float:
    return 0.0 if problem.objective.builds_all else float(problem.assemblies)


def mean_widths(problem: Problem) -> list[float]:
    """By goal, a width that the combinations' intervals reach on average in any plan; 0 unless the formula is a sum."""
    widths = []
    for goal in problem.goals:
        form, total = separate(goal.formula, problem.stocks), 0.0
        if form is not None and form.linear and is_tight(goal.formula):
            for stock, low, high in zip(problem.stocks, form.low, form.high, strict=True):
                order = np.argsort(high - low)
                used = np.minimum(np.cumsum(stock.counts[order]), problem.assemblies * stock.quantity)
                total += float((high - low)[order] @ np.diff(used, prepend=0)) / problem.assemblies
        widths.append(total)
    return widths


def group_bound(problem: Problem) -> float:
    """No plan is narrower than its combinations are."""
    widths = zip(problem.goals, mean_widths(problem), strict=True)
    return problem.objective.bound(problem, [(goal, _evidence(width)) for goal, width in widths if goal.scored])


def _evidence(width: float) -> Evidence:
    return Evidence(math.inf, -math.inf, width, lambda target: width**2 / 4, lambda target: width / 2)


def overestimates(problem: Problem, control: Control) -> bool:
    """Whether interval arithmetic may give some combination a wider span than its parts can reach.

    Out of time, it may.
    """
    loose = [k for k, goal in enumerate(problem.goals) if not is_tight(goal.formula)]
    if not loose:
        return False
    shape = [len(problem.stocks[slot.stock].counts) for slot in problem.slots]
    if np.log2(shape).sum() + len(problem.columns) > np.log2(_MOST_CORNERS):
        return True
    rows = np.indices(shape).reshape(len(shape), -1).T
    chunks = np.array_split(rows, len(rows) // chunk_size(problem) + 1)
    return any((i and control.expired()) or _too_wide(problem, loose, chunk) for i, chunk in enumerate(chunks))


def _too_wide(problem: Problem, loose: list[int], rows: Ints) -> bool:
    boxes, (low, high) = problem.boxes(rows), spans(problem, rows)
    for k in loose:
        goal = problem.goals[k]
        corners = product(*(boxes[variable] for variable in goal.formula.variables))
        reached = np.array([goal.formula.evaluate(dict(zip(goal.formula.variables, c, strict=True))) for c in corners])
        if not (
            (reached.min(axis=0) - low[k] <= goal.tolerance) & (high[k] - reached.max(axis=0) <= goal.tolerance)
        ).all():
            return True
    return False
