"""What a plan's assemblies come to."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from batchmatch.model.arrays import Bools, Floats, Ints
from batchmatch.model.formulas.formula import Variable
from batchmatch.model.formulas.intervals import enclose
from batchmatch.model.formulas.rounding import significant, tidy
from batchmatch.model.groups import Groups
from batchmatch.model.job import Job
from batchmatch.model.objectives.base import Objective
from batchmatch.model.problem import Goal
from batchmatch.model.results.plan import Outcome, Statistics

Results = dict[str, tuple[Floats, Floats]]  # by characteristic: each row's lowest and highest


def results_of(job: Job, groups: Mapping[str, Groups], rows: Ints) -> Results:
    """`rows` holds indexes among the ids, or with `groups` group numbers. A row with a -1 has no result."""
    boxes: dict[Variable, tuple[Floats, Floats]] = {}
    slot = 0
    for name, component in job.components.items():
        ends = (groups[name].low, groups[name].high) if groups else (component.readings(),)
        padded = [np.vstack([end, np.full(end.shape[1], np.nan)]) for end in ends]
        for place in range(component.quantity):
            picked = [end[rows[:, slot]] for end in padded]
            boxes |= {
                Variable(name, feature, place): (picked[0][:, f], picked[-1][:, f])
                for f, feature in enumerate(component.features)
            }
            slot += 1
    if groups:
        return {name: enclose(c.formula, boxes) for name, c in job.characteristics.items()}
    values = {variable: box[0] for variable, box in boxes.items()}
    return {name: (own := c.formula.evaluate(values), own) for name, c in job.characteristics.items()}


def meets_limits(goal: Goal, results: Results) -> Bools:
    low, high = results[goal.name]
    defined = np.isfinite(low) & np.isfinite(high)
    return defined & (low >= goal.low - goal.tolerance) & (high <= goal.high + goal.tolerance)


def outcome_of(goals: Sequence[Goal], results: Results, counts: Ints) -> Outcome:
    low, high, statistics = {}, {}, {}
    for goal in goals:
        bottom, top = results[goal.name]
        low[goal.name] = tidy(bottom, goal.tolerance)
        high[goal.name] = low[goal.name] if top is bottom else tidy(top, goal.tolerance)
        statistics[goal.name] = _statistics(low[goal.name], high[goal.name], counts, goal.tolerance)
    in_spec = np.logical_and.reduce([meets_limits(goal, results) for goal in goals])
    return Outcome(low, high, counts, np.asarray(in_spec), statistics)


def _statistics(low: Floats, high: Floats, counts: Ints, tolerance: float) -> Statistics:
    defined = np.isfinite(low) & np.isfinite(high) & (counts > 0)
    if not defined.all():
        low, high, counts = low[defined], high[defined], counts[defined]
    if not len(counts):
        return Statistics(*[math.nan] * 5)
    middle = (low + high) / 2
    mean = np.average(middle, weights=counts)
    sd = math.sqrt(np.average((middle - mean) ** 2, weights=counts))
    return Statistics(*tidy(np.array([low.min(), high.max(), high.max() - low.min(), mean, sd]), tolerance).tolist())


def value_of(objective: Objective, goals: Sequence[Goal], results: Results, outcome: Outcome) -> float | None:
    """The objective's value on `results`, or None where there is no assembly or one has no result."""
    if objective.name == "yield":
        return outcome.good
    built = outcome.counts > 0
    terms = []
    for goal in (goal for goal in goals if goal.scored):
        low, high = (end[built] for end in results[goal.name])
        if not len(low) or not np.isfinite([low, high]).all():
            return None
        worst = np.maximum(np.abs(low - goal.target), np.abs(high - goal.target))
        if objective.name == "loss":
            terms.append(float(np.average((worst / goal.scale) ** 2, weights=outcome.counts[built])))
        else:
            terms.append(float(high.max() - low.min() if objective.name == "range" else worst.max()) / goal.scale)
    return sum(terms) if objective.name == "loss" else max(terms)


def reported(value: float, objective: Objective, goals: Sequence[Goal]) -> float:
    """A value or bound without the digits that are rounding errors."""
    if objective.name == "yield":
        return int(value)
    noise = max(goal.tolerance / goal.scale for goal in goals if goal.scored)
    if objective.name == "loss":
        noise = max(noise * (2 * math.sqrt(value) + noise), 1e-300)
    return significant(float(tidy(np.array(value), noise)), 14)
