"""Bounds for rotors of any size: from the closest pairs, and from a disc whose unbalance the parts cannot cancel."""

import math

import numpy as np

from batchmatch.matching.rotors.layout import Measure, Norm, RotorLayout
from batchmatch.matching.rotors.pairing import pairing_of
from batchmatch.model.objectives.base import Evidence
from batchmatch.model.problem import Problem

_TURNS = 30
_MOST_CELLS = 300_000


def quick_bound(layout: RotorLayout) -> float | None:
    if not layout.loses_no_plan:
        return None
    problem, found = layout.problem, []
    # These bounds come from floating point, and the tolerance of a fragile formula does not cover that.
    for measure in (measure for measure in layout.measures if measure.whole and not measure.goal.formula.fragile):
        if measure.norm == Norm.LENGTH:
            found.append(bound_from(problem, measure, _least_length(layout, measure), problem.assemblies))
        elif measure.norm == Norm.LARGEST and (pairing := pairing_of(layout, measure)) is not None:
            found.append(bound_from(problem, measure, pairing.least_gap(problem.assemblies), 1))
            if measure.goal.hard and not problem.objective.builds_all:
                widest = (measure.goal.high + measure.goal.tolerance - measure.outer.offset) / measure.outer.factor
                found.append(float(len(pairing.most_pairs(widest)) // len(pairing.slots)))
    return (max if problem.objective.builds_all else min)(found, default=None)


def bound_from(problem: Problem, measure: Measure, size: float, rows: int) -> float:
    """The bound on the plan's value, given that the measure has at least this size in so many rows of a full plan."""
    goal, objective, least = measure.goal, problem.objective, measure.outer.result(size)
    if least == math.inf or (goal.hard and least > goal.high + goal.tolerance):
        return math.inf if objective.builds_all else float(problem.assemblies - rows)
    if not goal.scored:
        return 0.0 if objective.builds_all else float(problem.assemblies)
    share = rows / problem.assemblies
    evidence = Evidence(
        bottom=math.inf,
        top=least,
        width=0.0,
        loss=lambda aim: share * max(least - aim, 0.0) ** 2,
        distance=lambda aim: share * max(least - aim, 0.0),
    )
    return objective.bound(problem, [(goal, evidence)])


def _least_length(layout: RotorLayout, measure: Measure) -> float:
    """No vector is shorter than its shadow in some direction, and the shortest shadow is an assignment problem.

    Frank and Wolfe's method finds the direction: that of the point nearest to 0 among all mixtures of arrangements.
    """
    x, y = measure.channels
    tables = []
    for index, sizes in enumerate(layout.sizes):
        slots, none = [s for s in layout.free.tolist() if layout.stock_of[s] == index], np.zeros(len(sizes))
        if slots:
            tables.append(
                np.array([x.terms.get(s, none)[: len(sizes)] + 1j * y.terms.get(s, none)[: len(sizes)] for s in slots])
            )
    base = complex(x.base, y.base)
    nearest, least = base + sum(complex(table.mean(axis=1).sum()) for table in tables), 0.0
    if abs(nearest) < measure.step or sum(table.size for table in tables) > _MOST_CELLS:
        return 0.0
    from scipy.optimize import linear_sum_assignment

    for _ in range(_TURNS):
        turn = nearest.conjugate() / abs(nearest)
        corner = base + sum(complex(table[linear_sum_assignment((table * turn).real)].sum()) for table in tables)
        least, towards = max(least, (corner * turn).real), corner - nearest
        if not towards:
            break
        nearest += towards * min(max(-(nearest * towards.conjugate()).real / abs(towards) ** 2, 0.0), 1.0)
        if abs(nearest) < measure.step / 100:
            break
    return least
