"""deviation: bring the worst result as near to its target as possible."""

import math
from collections.abc import Sequence
from typing import ClassVar

from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.objectives import ObjectiveName
from batchmatch.model.objectives.base import Evidence, Objective, distances, least_distance
from batchmatch.model.problem import Goal, Problem


class Deviation(Objective):
    name: ClassVar[ObjectiveName] = "deviation"
    value_name = "worst deviation"

    def value(self, problem: Problem, low: Floats, high: Floats, counts: Ints | None) -> float:
        return float(distances(problem, low, high).max())

    def bound(self, problem: Problem, evidence: Sequence[tuple[Goal, Evidence]]) -> float:
        worst = (
            (goal, max(least_distance(self.aim(goal), own), math.sqrt(own.loss(self.aim(goal)))))
            for goal, own in evidence
        )
        return max(distance / goal.scale if distance > goal.tolerance else 0.0 for goal, distance in worst)


OBJECTIVE = Deviation()
