"""The parts that fit no mate."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from batchmatch.matching.explanation.near_misses import MOST_MISSES, Assemblies, described, nearest, searched
from batchmatch.matching.scoring import hard_window, inside, spans, stock_reach
from batchmatch.model.arrays import Floats, Ints, Texts
from batchmatch.model.formulas.separable import separate
from batchmatch.model.job import Job
from batchmatch.model.problem import Goal, Problem, Stock
from batchmatch.model.results.plan import NearMiss

_MOST_LISTED = 600_000
_MOST_MERGED = 20_000  # parts of one component
_MOST_OPERATIONS = 20_000  # of a formula that is no sum, over all the components that are looked at
_MOST_SEARCHED = 8  # components


class Misfits(NamedTuple):
    """Of one stock."""

    reasons: Texts  # for each kind: why it fits no mate at all, or "" if it does or that is too costly to settle
    misses: dict[int, NearMiss]  # by source


def misfits(job: Job, problem: Problem, wanted: Collection[int]) -> list[Misfits]:
    """For each stock. Only the `wanted` stocks are looked at."""
    if not problem.assemblies or not any(goal.hard for goal in problem.goals):
        return [Misfits(np.full(len(stock.counts), "", dtype=object), {}) for stock in problem.stocks]
    stocks, kinds_of = zip(*(_merged(problem, stock) for stock in problem.stocks), strict=True)
    merged = replace(problem, stocks=stocks)
    reasons = [np.full(len(stock.counts), "", dtype=object) for stock in stocks]
    assemblies = Assemblies(job, merged)
    listed = _listed(assemblies)
    if listed is not None:
        fitting = listed[inside(*spans(merged, listed), hard_window(merged))]
        for i in wanted:
            uses = np.bincount(fitting[:, merged.slots_of(i)].ravel(), minlength=len(reasons[i]))
            reasons[i][uses == 0] = "fits no mate within the limits"
    for goal in (goal for goal in merged.goals if goal.hard):
        for i, low, high in _reaches(merged, goal, wanted):
            reasons[i][low > goal.high] = f"fits no mate: {goal.name} is always above its upper limit"
            reasons[i][high < goal.low] = f"fits no mate: {goal.name} is always below its lower limit"
    found, searches = [], _MOST_SEARCHED
    for i, (stock, own, kind_of) in enumerate(zip(stocks, reasons, kinds_of, strict=True)):
        own[(stock.source < 0) | np.isin(stock.source, _with_other_roles(problem, stock))] = ""
        kinds, misses = _likeliest(stock, np.flatnonzero(own != "")), {}
        if len(kinds) and (listed is not None or searches):
            searches -= listed is None
            rows = searched(assemblies, i, kinds) if listed is None else nearest(assemblies, i, kinds, listed)
            by_kind = described(assemblies, i, rows, proven=listed is not None)
            parts = np.flatnonzero(np.isin(kind_of, list(by_kind)))
            sources = problem.stocks[i].source[parts].tolist()
            misses = {source: by_kind[kind] for source, kind in zip(sources, kind_of[parts].tolist(), strict=True)}
        found.append(Misfits(own[kind_of], misses))
    return found


def _merged(problem: Problem, stock: Stock) -> tuple[Stock, Ints]:
    """Parts with equal readings as one kind, and each part's kind. Shared parts stay apart, so that they are known."""
    shared = problem.sharing is not None and stock.name in problem.sharing.roles
    if problem.match == "groups" or shared or len(stock.counts) > _MOST_MERGED:
        return stock, np.arange(len(stock.counts))
    keys, axis = (stock.low, 0) if stock.low.shape[1] > 1 else (stock.low[:, 0], None)
    _, first, kind_of, counts = np.unique(keys, True, True, True, axis=axis)
    return replace(stock.select(first), counts=counts), kind_of.ravel()


def _listed(assemblies: Assemblies) -> Ints | None:
    """Every assembly that can be built, or None if there are too many."""
    problem = assemblies.problem
    shape = [len(problem.stocks[slot.stock].counts) for slot in problem.slots]
    if len(shape) >= 30 or math.prod(shape) > _MOST_LISTED:
        return None
    rows = np.indices(shape).reshape(len(shape), -1).T
    return rows[assemblies.possible(rows)]


def _reaches(problem: Problem, goal: Goal, wanted: Collection[int]) -> Iterator[tuple[int, Floats, Floats]]:
    """For each wanted stock, limits on the result that each of its kinds can give."""
    few = len(wanted) * len(goal.formula.nodes) <= _MOST_OPERATIONS // 100
    form = None if few else separate(goal.formula, problem.stocks)
    if form is None:
        for i in list(wanted)[: max(_MOST_OPERATIONS // len(goal.formula.nodes), 1)]:
            yield i, *stock_reach(problem, goal, i)
        return
    room = 4 * goal.tolerance
    for i in wanted:  # in a sum, the other parts add the same extremes to every kind
        low, high = form.low[i] - form.low[i].min(), form.high[i] - form.high[i].max()
        yield i, form.outer(form.reach[0] + low) - room, form.outer(form.reach[1] + high) + room


def _with_other_roles(problem: Problem, stock: Stock) -> Ints:
    """The sources that may fit in another role."""
    sharing = problem.sharing
    if sharing is None or stock.name not in sharing.roles:
        return stock.source[:0]
    in_several = (sharing.sources >= 0).sum(axis=1) > 1
    return np.asarray(sharing.sources[in_several, sharing.roles.index(stock.name)])


def _likeliest(stock: Stock, kinds: Ints) -> Ints:
    """Where there are too many, those nearest to the batch's mean: they are likely to miss by least."""
    if len(kinds) <= MOST_MISSES:
        return kinds
    spreads = stock.low.std(axis=0)
    away = np.abs(stock.low[kinds] - stock.low.mean(axis=0)) / np.where(spreads > 0, spreads, 1.0)
    return kinds[np.argpartition(away.max(axis=1), MOST_MISSES)[:MOST_MISSES]]
