"""The best single rotor under any formulas and objective, by judging every arrangement. Nothing has to be compiled."""

import math
from collections.abc import Iterator

import numpy as np

from batchmatch.matching.exact.network import open_kinds, order_matters
from batchmatch.matching.reductions.ties import Ties
from batchmatch.matching.scoring import hard_window, inside, spans, value_of
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.control import Control
from batchmatch.model.objectives.base import distances
from batchmatch.model.problem import Problem, Solution

_CHUNK = 100_000  # rows times kinds


def arrangements(problem: Problem) -> float:
    """At most so many rows are looked at."""
    merged, total, beginnings = Ties(problem).problem, 1, 1
    for stock, ordered in zip(merged.stocks, order_matters(merged), strict=True):
        counts, size = stock.counts.tolist(), stock.quantity
        if not ordered:  # it is listed in rising order, and most beginnings lead nowhere
            beginnings = max(beginnings, total * min(math.prod(c + 1 for c in counts), len(counts) ** size))
            total *= min(math.comb(stock.total, size), math.comb(len(counts) + size - 1, size))
        else:
            of_all = (
                math.factorial(stock.total) // math.prod(map(math.factorial, counts))
                if stock.total < 2_000
                else 10**100
            )
            total *= min(math.perm(stock.total, size), len(counts) ** size, of_all)
    return float(min(max(total, beginnings), 10**100))


def best_listed(problem: Problem, control: Control) -> Solution:
    """With a bound, unless the time ran out."""
    ties = Ties(problem)
    merged, best, record = ties.problem, None, (math.inf, math.inf)
    for rows in _completed(merged, np.zeros((1, 0), dtype=np.int64)):
        low, high = spans(merged, rows)
        good = inside(low, high, hard_window(merged))
        if good.any():
            values, closeness = _ranks(merged, low[:, good])
            ties_for_best = np.flatnonzero(values == values.min())
            i = ties_for_best[closeness[ties_for_best].argmin()]
            if (values[i], closeness[i]) < record:
                best, record = rows[good][i : i + 1], (values[i], closeness[i])
        if control.expired():
            return ties.expand(Solution(best, method="search"))
    if best is None:
        every = problem.objective.builds_all
        return Solution(None if every else problem.no_rows(), bound=math.inf if every else 0.0, method="exact")
    return ties.expand(Solution(best, bound=value_of(merged, best), method="exact"))


def _completed(problem: Problem, rows: Ints) -> Iterator[Ints]:
    if rows.shape[1] == len(problem.slots):
        yield rows
        return
    kinds = len(problem.stocks[problem.slots[rows.shape[1]].stock].counts)
    for chunk in np.array_split(rows, min(len(rows) * kinds // _CHUNK + 1, len(rows))):
        i, kind = np.nonzero(open_kinds(problem, chunk))
        if len(i):
            yield from _completed(problem, np.column_stack([chunk[i], kind]))


def _ranks(problem: Problem, results: Floats) -> tuple[Floats, Floats]:
    """The value of each row as a plan of its own, and for ties its squared distances from the aims."""
    objective, apart = problem.objective, distances(problem, results, results)
    values = np.zeros(results.shape[1])
    if objective.additive:
        values = objective.costs(problem, results, results)
    elif objective.builds_all and objective.uses_target:
        values = apart.max(axis=0)
    elif objective.builds_all:
        for goal, own in zip(problem.goals, results, strict=True):
            if goal.scored and goal.taken:
                values = np.maximum(
                    values, (np.maximum(own, goal.taken[1]) - np.minimum(own, goal.taken[0])) / goal.scale
                )
    return values, (apart**2).sum(axis=0)
