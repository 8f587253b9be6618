"""expected-yield: the most good assemblies to expect, less a penalty for each bad one."""

from collections.abc import Sequence

import numpy as np

from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.objectives.base import AssemblyCount, Evidence, Objective
from batchmatch.model.objectives.directed import Total
from batchmatch.model.problem import Goal, Problem


class ExpectedYield(AssemblyCount):
    name = "expected-yield"
    value_name = "expected gain"
    by_chances = True

    def value(self, problem: Problem, low: Floats, high: Floats, counts: Ints | None) -> float:
        """`low` has the rows' chances."""
        assert problem.risk is not None
        gains = low - problem.risk.penalty * (1 - low)
        return float(gains.sum() if counts is None else gains @ counts)

    def margin(self, value: float, noise: float) -> float:
        return 1e-9 * abs(value)

    def as_later_step(self) -> Objective:
        return AS_LATER_STEP


class ExpectedYieldOfAll(Total):
    """As a later step, where the number of assemblies is settled: each costs what it gains less than a sure one."""

    name = ExpectedYield.name
    value_name = ExpectedYield.value_name
    maximises = True
    by_chances = True
    unit_power = 0

    def value(self, problem: Problem, low: Floats, high: Floats, counts: Ints | None) -> float:
        assert problem.risk is not None
        return (1 + problem.risk.penalty) * float(np.average(1 - low, weights=counts))

    def bound(self, problem: Problem, evidence: Sequence[tuple[Goal, Evidence]]) -> float:
        return 0.0

    def margin(self, value: float, noise: float) -> float:
        return 1e-9 * value


OBJECTIVE = ExpectedYield()
AS_LATER_STEP = ExpectedYieldOfAll()
