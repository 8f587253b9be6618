"""A first plan for a few components under one sum, from the exact plan for a few kinds of similar parts.

It finds which parts must go together where the results cannot all be made equal, as in batches with two peaks.
"""

from dataclasses import replace

import numpy as np

from batchmatch.matching.exact.oracle import Budget
from batchmatch.matching.gauge.knots import knots_of
from batchmatch.matching.gauge.listing import all_rows
from batchmatch.matching.gauge.packing import best_counts
from batchmatch.matching.gauge.sums import NormalSum
from batchmatch.matching.gauge.worth import Worth
from batchmatch.matching.reductions.ties import dealt
from batchmatch.model.problem import Solution

_SIZES = (160, 100, 60, 44, 30, 20, 14)  # of the knots, finest first
_MOST_ROWS = 120_000


def coarse_plan(worth: Worth, total: NormalSum, rng: np.random.Generator, budget: Budget) -> Solution:
    """Its rows may include some that are not worth building, until their parts are assigned anew."""
    problem = worth.problem
    for size in _SIZES:
        knots = [knots_of(terms, size) for terms in total.terms]
        stocks = tuple(
            replace(stock.select(own.parts), counts=np.bincount(own.nearest, minlength=len(own.parts)))
            for stock, own in zip(problem.stocks, knots, strict=True)
        )
        coarse = replace(problem, stocks=stocks)
        if (rows := all_rows(coarse, _MOST_ROWS)) is not None:
            break
    else:
        return Solution(None)
    plan = best_counts(Worth(coarse), rows, budget, whole=False)
    assert plan.rows is not None and plan.counts is not None
    rows = np.repeat(plan.rows, plan.counts, axis=0)
    for index, own in enumerate(knots):
        slots, parts = problem.slots_of(index), np.lexsort((rng.random(len(own.nearest)), own.nearest))
        rows[:, slots] = dealt(rows[:, slots].ravel(), own.nearest, parts).reshape(len(rows), slots.sum())
    return Solution(rows, method="search")
