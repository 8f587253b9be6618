"""The one place that picks a method for a problem."""

import math

import numpy as np

from batchmatch.matching.random_plan import random_plan
from batchmatch.model.control import Control
from batchmatch.model.problem import Problem, Solution

STAGED_METHODS = ("ga", "ga-window", "stages")
METHODS = ("auto", "exact", "search", *STAGED_METHODS, "random")

NO_START = Solution(None)


def solve(
    problem: Problem, method: str, seed: int, control: Control, start: Solution = NO_START, effort: float = 1.0
) -> Solution:
    """Solve by "auto", "exact", "search" or "random". `effort` scales the budget of work."""
    if problem.assemblies == 0:
        counts = np.zeros(0, dtype=np.int64) if problem.match == "groups" else None
        if problem.objective == "yield":
            return Solution(problem.no_rows(), counts, 0.0, "exact")
        return Solution(None, bound=math.inf, method="exact")
    if method == "random":
        return random_plan(problem, seed)
    if problem.match == "groups":
        from batchmatch.matching.groups.strategy import plan_groups

        return plan_groups(problem, seed, control, effort * (60.0 if method == "exact" else 30.0), start)
    from batchmatch.matching.parts.strategy import PartPlanner

    return PartPlanner(problem, seed, control, start, effort).run(method)


def quick_bound(problem: Problem, control: Control) -> float | None:
    """A bound to set beside a plan that came with none."""
    if problem.match == "groups" or problem.assemblies == 0:
        return solve(problem, "auto", 0, control, effort=0.2).bound
    from batchmatch.matching.parts.strategy import PartPlanner

    return PartPlanner(problem, 0, control, NO_START, 0.5).bound().bound
