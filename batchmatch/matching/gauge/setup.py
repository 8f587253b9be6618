"""What the solvers must know of the gauge."""

from dataclasses import replace

import numpy as np

from batchmatch.matching.random_plan import random_assemblies
from batchmatch.matching.reductions.sources import as_sources
from batchmatch.model.job import NO_LIMITS, Job
from batchmatch.model.problem import Problem, Risk
from batchmatch.variation.plan_chances import PlanChances
from batchmatch.variation.true_spread import true_spread

_TYPICAL_ROWS = 200
_CELLS = 200_000


def with_gauge(job: Job, problem: Problem, chances: PlanChances) -> Problem:
    """Each goal with its typical error, and the chances if the plan depends on them."""
    goals = problem.goals
    if problem.assemblies:
        few = replace(problem, assemblies=min(problem.assemblies, _TYPICAL_ROWS))
        drawn = as_sources(few, random_assemblies(few, 0))
        assert drawn.rows is not None
        counts = np.ones(len(drawn.rows), dtype=np.int64) if drawn.counts is None else drawn.counts
        errors = (true_spread(chances, goal.formula, drawn.rows, counts, _CELLS).error for goal in goals)
        goals = tuple(replace(g, error=float(np.nan_to_num(error))) for g, error in zip(goals, errors, strict=True))
    limited = tuple(goal for goal in goals if goal.limits != NO_LIMITS)
    risk = Risk(chances, limited, len(problem.slots), job.plan.penalty, job.plan.confidence or 0.0)
    return replace(problem, goals=goals, risk=risk if job.plan.uses_chances else None)
