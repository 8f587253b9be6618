"""yield: build as many assemblies as possible inside all limits, and then centre them."""

from collections.abc import Sequence

import numpy as np

from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.objectives.base import AssemblyCount, Evidence, Objective
from batchmatch.model.objectives.directed import Total
from batchmatch.model.problem import Goal, Problem


class Yield(AssemblyCount):
    name = "yield"
    value_name = "assemblies inside the limits"

    def value(self, problem: Problem, low: Floats, high: Floats, counts: Ints | None) -> float:
        return float(low.shape[1] if counts is None else counts.sum())

    def margin(self, value: float, noise: float) -> float:
        return 0.0

    def as_later_step(self) -> Objective:
        return AS_LATER_STEP


class YieldOfAll(Total):
    """yield as a later step, where the number of assemblies is settled: each one outside the limits costs 1."""

    name = Yield.name
    value_name = Yield.value_name
    maximises = True
    unit_power = 0

    def costs(self, problem: Problem, low: Floats, high: Floats) -> Floats:
        outside = [(low[k] < g.low) | (high[k] > g.high) for k, g in enumerate(problem.goals) if g.scored]
        return np.asarray(np.any(outside, axis=0), dtype=np.float64)

    def bound(self, problem: Problem, evidence: Sequence[tuple[Goal, Evidence]]) -> float:
        return 0.0

    def margin(self, value: float, noise: float) -> float:
        return 1e-9 * value


OBJECTIVE = Yield()
AS_LATER_STEP = YieldOfAll()
