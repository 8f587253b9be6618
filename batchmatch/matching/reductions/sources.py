"""A plan's rows name kinds, which are places in a problem's stocks, or sources, which are the job's parts or groups."""

from dataclasses import replace

import numpy as np

from batchmatch.model.arrays import Bools, Ints
from batchmatch.model.problem import EMPTY, Problem, Solution
from batchmatch.model.sharing import allot


def as_sources(problem: Problem, solution: Solution) -> Solution:
    """Rows of kinds to rows of indexes among the ids, or of group numbers."""
    if solution.rows is None:
        return solution
    columns = [problem.stocks[slot.stock].source[solution.rows[:, s]] for s, slot in enumerate(problem.slots)]
    return replace(solution, rows=np.maximum(np.column_stack(columns), EMPTY))


def as_kinds(problem: Problem, solution: Solution, strict: bool = True) -> Solution:
    """The reverse, without the rows that need a part which the problem does not have.

    If `strict`, a plan that needs a part twice comes back with no rows.
    """
    if solution.rows is None or not problem.assemblies:
        return Solution(None)
    rows = np.empty_like(solution.rows)
    for s, slot in enumerate(problem.slots):
        source, wanted = problem.stocks[slot.stock].source, solution.rows[:, s]
        at = np.minimum(np.searchsorted(source, wanted), len(source) - 1)
        rows[:, s] = np.where((source[at] == wanted) & (wanted >= 0), at, -1)
    _fill_empty_places(problem, solution.rows == EMPTY, rows)
    usable = (rows >= 0).all(axis=1) & (True if solution.counts is None else solution.counts > 0)
    kinds = Solution(rows[usable], None if solution.counts is None else solution.counts[usable], method="start")
    if strict and (needs_a_part_twice(problem, kinds) or _overdraws(problem, kinds, empty=True)):
        return Solution(None)
    return kinds


def needs_a_part_twice(problem: Problem, plan: Solution) -> bool:
    return _overdraws(problem, plan, empty=False) or (problem.sharing is not None and holders(problem, plan) is None)


def _overdraws(problem: Problem, plan: Solution, empty: bool) -> bool:
    """Of the parts, or of the empty places."""
    stocks = [(i, stock) for i, stock in enumerate(problem.stocks) if not empty or stock.fewest is not None]
    used = uses(problem, plan) if stocks else []
    return any((used[i] > stock.counts)[(stock.source < 0) == empty].any() for i, stock in stocks)


def _fill_empty_places(problem: Problem, empty: Bools, rows: Ints) -> None:
    """A row with too few parts stays unfilled."""
    for index, stock in enumerate(problem.stocks):
        if stock.fewest is not None:
            own = empty & problem.slots_of(index)
            own[own.sum(axis=1) > stock.quantity - stock.fewest] = False
            own[~((rows >= 0) | empty).all(axis=1)] = False
            kinds = np.flatnonzero(stock.source < 0)
            turn = np.arange(own.sum()) if problem.match == "parts" else np.zeros(own.sum(), dtype=np.int64)
            rows[own] = np.append(kinds, -1)[np.minimum(turn, len(kinds))]


def uses(problem: Problem, plan: Solution) -> list[Ints]:
    """By stock, how often each kind is used."""
    assert plan.rows is not None
    used = [np.zeros_like(stock.counts) for stock in problem.stocks]
    for s, slot in enumerate(problem.slots):
        np.add.at(used[slot.stock], plan.rows[:, s], 1 if plan.counts is None else plan.counts)
    return used


def holders(problem: Problem, plan: Solution) -> Ints | None:
    """For each shared part the role in which the plan uses it, or -1. None if the plan needs some part twice."""
    assert problem.sharing is not None
    used = {stock.name: (stock.source, own) for stock, own in zip(problem.stocks, uses(problem, plan), strict=True)}
    size = int(problem.sharing.sources.max(initial=0)) + 1
    wanted = [np.bincount(*used[name], minlength=size).astype(np.int64) for name in problem.sharing.roles]
    return allot(problem.sharing.sources, wanted)
