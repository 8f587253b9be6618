"""range: make the results equal to each other, wherever they lie."""

import math
from collections.abc import Sequence

from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.objectives.base import Evidence, Objective
from batchmatch.model.problem import Goal, Problem


class Range(Objective):
    name = "range"
    value_name = "range"
    uses_target = False

    def value(self, problem: Problem, low: Floats, high: Floats, counts: Ints | None) -> float:
        goals = enumerate(problem.goals)
        return max(_width(goal, low[k].min(), high[k].max()) / goal.scale for k, goal in goals if goal.scored)

    def bound(self, problem: Problem, evidence: Sequence[tuple[Goal, Evidence]]) -> float:
        widths = ((goal, max(_width(goal, own.bottom, own.top), own.width)) for goal, own in evidence)
        return max(width / goal.scale if width > goal.tolerance else 0.0 for goal, width in widths)


def _width(goal: Goal, bottom: float, top: float) -> float:
    """The assemblies that are already built count too."""
    lowest, highest = goal.taken or (math.inf, -math.inf)
    return float(max(top, highest) - min(bottom, lowest))


OBJECTIVE = Range()
