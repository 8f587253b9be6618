"""The parts that fit no mate."""

import math

import numpy as np

from batchmatch.matching.scoring import hard_window, inside, spans, stock_reach
from batchmatch.model.arrays import Texts
from batchmatch.model.problem import Problem

_MOST_LISTED = 600_000


def misfits(problem: Problem) -> list[Texts]:
    """By stock, for each kind: why it fits no mate at all, or "" if it does or that is too costly to settle."""
    reasons = [np.full(len(stock.counts), "", dtype=object) for stock in problem.stocks]
    if not problem.assemblies or not any(goal.hard for goal in problem.goals):
        return reasons
    shape = [len(problem.stocks[slot.stock].counts) for slot in problem.slots]
    if len(shape) < 30 and math.prod(shape) <= _MOST_LISTED:
        rows = np.indices(shape).reshape(len(shape), -1).T
        for s, slot in enumerate(problem.slots):  # a part is not its own mate
            repeats = (rows[:, s - slot.place : s] == rows[:, s, None]).sum(axis=1)
            rows = rows[repeats < problem.stocks[slot.stock].counts[rows[:, s]]]
        rows = rows[inside(*spans(problem, rows), hard_window(problem))]
        for i, own in enumerate(reasons):
            fitting = rows[:, [slot.stock == i for slot in problem.slots]]
            own[np.bincount(fitting.ravel(), minlength=len(own)) == 0] = "fits no mate within the limits"
    for goal in (goal for goal in problem.goals if goal.hard):
        for i, own in enumerate(reasons):
            low, high = stock_reach(problem, goal, i)
            own[low > goal.high] = f"fits no mate: {goal.name} is always above its upper limit"
            own[high < goal.low] = f"fits no mate: {goal.name} is always below its lower limit"
    for stock, own in zip(problem.stocks, reasons, strict=True):
        if problem.sharing is not None and stock.name in problem.sharing.roles:  # it may fit in another role
            sources = problem.sharing.sources
            own[
                np.isin(stock.source, sources[(sources >= 0).sum(axis=1) > 1, problem.sharing.roles.index(stock.name)])
            ] = ""
        own[stock.source < 0] = ""
    return reasons
