"""Every objective as a search over windows of the characteristics."""

import math
from contextlib import suppress
from dataclasses import replace

from batchmatch.matching.exact.narrowing import Narrowing, extent
from batchmatch.matching.exact.oracle import Budget, Oracle, Undecided, Window
from batchmatch.matching.scoring import best_of, hard_window, is_whole, size_of, value_of
from batchmatch.model.problem import Problem, Solution

_CENTRING_WORK = 3.0
_CENTRING_PRECISION = 0.01  # of large batches only: the centring is no part of the proof


def optimise(problem: Problem, oracle: Oracle, budget: Budget, known: Solution) -> Solution:
    """The optimal plan, or at the end of the budget the best so far. `known` brings a plan or a bound, if any."""
    window = hard_window(problem)
    try:
        if not problem.objective.builds_all:
            known = best_of(problem, replace(oracle.most(window, problem.assemblies), method="exact"), known)
            return _centred(problem, oracle, budget, known)
        if not is_whole(problem, known):
            first = oracle.fill(window, problem.assemblies)
            if first is None:
                return Solution(None, bound=math.inf, method="exact")
            known = replace(first, bound=known.bound, method="exact")
        if problem.objective.additive:
            return best_of(problem, _cheapest(oracle, window, known), known)
    except Undecided:
        return known
    return _narrowest(problem, oracle, budget, known)


def window_of(problem: Problem, plan: Solution) -> Window:
    """A window in which any plan of the same size is as good as `plan`; for loss, just the hard limits."""
    low, high = hard_window(problem)
    if problem.objective.additive or plan.rows is None:
        return low, high
    bottom, top = extent(problem, plan)
    objective = problem.objective
    reach = value_of(problem if objective.builds_all else problem.centring("deviation", size_of(plan)), plan.rows)
    for k, goal in enumerate(problem.goals):
        if goal.scored:
            middle = objective.aim(goal) if objective.uses_target else (bottom[k] + top[k]) / 2
            half = reach * goal.scale / (1 if objective.uses_target else 2) + goal.tolerance / 2
            # The plan's own ends count too, because a far target rounds the window coarsely.
            low[k], high[k] = max(low[k], min(middle - half, bottom[k])), min(high[k], max(middle + half, top[k]))
    return low, high


def _cheapest(oracle: Oracle, window: Window, known: Solution) -> Solution:
    found = oracle.cheapest(window, known)
    return replace(found, method=known.method if found.rows is known.rows else "exact")


def _centred(problem: Problem, oracle: Oracle, budget: Budget, plan: Solution) -> Solution:
    """The worst assembly as near the centre as can be, and then the others."""
    size = size_of(plan)
    if size == 0 or budget.control.expired():
        return plan
    budget.left = min(budget.left, _CENTRING_WORK)
    precision = _CENTRING_PRECISION if len(plan.rows if plan.rows is not None else ()) > 20_000 else 0.0
    step = problem.centring("deviation", size)
    best = _narrowest(step, oracle, budget, replace(plan, bound=None), precision)
    if problem.match == "parts":
        with suppress(Undecided):
            budget.left = _CENTRING_WORK / 3
            best = _cheapest(oracle, window_of(step, best), best)
    return replace(best, bound=plan.bound)


def _narrowest(problem: Problem, oracle: Oracle, budget: Budget, known: Solution, precision: float = 0) -> Solution:
    relaxed = oracle.relaxed()
    if relaxed is not None:
        # The relaxation's best window can nearly always be filled with whole assemblies too.
        with budget.part(0.5):
            ideal = Narrowing(problem, relaxed, budget, known, precision).run()
        known = replace(known, bound=ideal.bound)
        with suppress(Undecided), budget.part(0.5):
            found = None if ideal.rows is known.rows else oracle.fill(window_of(problem, ideal), problem.assemblies)
            known = known if found is None else replace(found, bound=ideal.bound, method="exact")
    return Narrowing(problem, oracle, budget, known, precision).run()
