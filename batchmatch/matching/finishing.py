"""The time that a large plan needs after its solver: for the checker, the explanation and the random baseline."""

from batchmatch.model.control import Control
from batchmatch.model.problem import Problem

_SECONDS_A_STEP = 3e-7  # for each row of the plan
_FIXED_SECONDS_A_STEP = 2e-5  # however few the rows: it counts for assemblies of hundreds of places
_MISFIT_SECONDS_A_STEP = 1e-5  # for each component
_GROUP_ROWS = 5_000
_MOST_HELD_BACK = 0.6


def solver_control(problem: Problem, control: Control) -> Control:
    """The share of the time limit that leaves enough to finish."""
    steps = len(problem.slots) + sum(len(goal.formula.nodes) for goal in problem.goals)
    rows = problem.assemblies if problem.match == "parts" else min(problem.assemblies, _GROUP_ROWS)
    seconds = _SECONDS_A_STEP * steps * rows + _FIXED_SECONDS_A_STEP * steps
    if any(goal.hard for goal in problem.goals):
        seconds += _MISFIT_SECONDS_A_STEP * steps * len(problem.stocks)
    remaining = control.remaining()
    return control.share(1 - min(seconds / remaining, _MOST_HELD_BACK)) if remaining else control
