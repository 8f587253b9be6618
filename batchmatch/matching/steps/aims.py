"""The aim beyond all results, by which the solvers see "higher is better" as a distance."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from batchmatch.matching.exact.network import build_network, combinations
from batchmatch.matching.reductions.ties import Ties
from batchmatch.matching.scoring import hard_window, inside, stock_reach
from batchmatch.model.control import Control
from batchmatch.model.formulas.forms import form_of
from batchmatch.model.formulas.random_assembly import sample
from batchmatch.model.formulas.separable import SumForm
from batchmatch.model.problem import Goal, Problem

_MOST_LISTED = 100_000  # combinations
_COARSE = 1e-9  # of the aim: a smaller rounding error is far below what a proof may overlook


def aimed(problem: Problem, built: Mapping[str, tuple[float, float]]) -> tuple[Problem, bool]:
    """The problem with its aims, and whether they are sure to lie beyond all results. If not, no bound holds.

    `built` has the span of each characteristic in the assemblies that are kept.
    """
    objective, sign = problem.objective, problem.objective.direction
    if not sign or objective.counts or not problem.assemblies:
        return problem, True
    if not objective.additive and sum(goal.scored for goal in problem.goals) > 1:
        problem = _without_never_worst(problem, built)
    furthest, sure = {}, True
    for goal in (goal for goal in problem.goals if goal.scored):
        end = _furthest(problem, goal, sign)
        if end == math.inf:  # near a pole
            results = sign * goal.formula.evaluate(sample(problem.stocks, 1_000))
            end, sure = float(np.nanmax(np.where(np.isfinite(results), results, 0.0))), False
        furthest[goal.name] = max([end, *(sign * own for own in built.get(goal.name, ()) if math.isfinite(own))])
    if not objective.additive:  # the worst of several scaled results needs one aim for all
        common = max(furthest[goal.name] / goal.scale for goal in problem.goals if goal.scored)
        furthest = {goal.name: common * goal.scale for goal in problem.goals if goal.scored}
    goals = (replace(goal, centre=sign * furthest[goal.name]) if goal.scored else goal for goal in problem.goals)
    return replace(problem, goals=tuple(goals)), sure


def _without_never_worst(problem: Problem, built: Mapping[str, tuple[float, float]]) -> Problem:
    """A characteristic that is always better than another cannot set the value. It would only push the aim far out."""
    sign, scored = problem.objective.direction, [goal for goal in problem.goals if goal.scored]
    ceilings = {goal.name: _furthest(problem, goal, sign) / goal.scale for goal in scored}
    weakest = min(ceilings, key=ceilings.__getitem__)

    def matters(goal: Goal) -> bool:
        floor = min([-_furthest(problem, goal, -sign), *(sign * end for end in built.get(goal.name, ()))])
        return goal.name == weakest or floor / goal.scale <= ceilings[weakest]

    return replace(problem, goals=tuple(replace(goal, scored=goal.scored and matters(goal)) for goal in problem.goals))


def _furthest(problem: Problem, goal: Goal, sign: int) -> float:
    """The largest that `sign` times the result can be, in an assembly that meets the hard limits."""
    side = int(sign > 0)
    form = form_of(goal.formula, problem.stocks)
    if isinstance(form, SumForm):
        end = sign * float(form.outer(form.reach[side]))
    else:
        end = float((sign * stock_reach(problem, goal, 0)[side]).max())
        merged = Ties(problem).problem if problem.match == "parts" else problem
        network = build_network(merged, Control()) if combinations(merged) <= _MOST_LISTED else None
        if network is not None:
            results = (network.low, network.high)[side][problem.goals.index(goal)]
            allowed = sign * results[inside(network.low, network.high, hard_window(problem))]
            end = float(allowed.max()) if len(allowed) else 0.0
    if goal.tolerance > _COARSE * abs(end):  # an exact result may lie beyond the rounded one, and would seem worse
        end += goal.tolerance
    return min(end, sign * goal.limits[side]) if goal.hard else end
