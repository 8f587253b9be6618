"""What a plan's assemblies come to."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from batchmatch.model.arrays import Bools, Floats, Ints
from batchmatch.model.formulas.error_bounds import bounded, settled
from batchmatch.model.formulas.formula import Variable
from batchmatch.model.formulas.intervals import Boxes
from batchmatch.model.formulas.rounding import EPSILON, significant, tidy
from batchmatch.model.groups import Groups
from batchmatch.model.job import Characteristic, Job
from batchmatch.model.objectives.base import Objective
from batchmatch.model.problem import Goal
from batchmatch.model.results.plan import Outcome, Statistics

_MOST_REFINED = 20_000  # rows times operations: up to here, a result that has lost many digits is worked out exactly


class Result(NamedTuple):
    """One characteristic in each row. `low` and `high` compare with its limits as the exact results do."""

    low: Floats
    high: Floats
    error: Floats  # how far they may be from the exact results
    float_error: Floats  # how far plain floating point may be, as the solvers use it


Results = dict[str, Result]


def results_of(job: Job, groups: Mapping[str, Groups], rows: Ints) -> Results:
    """`rows` holds indexes among the ids, or with `groups` group numbers. A row with a -1 has no result."""
    boxes: dict[Variable, tuple[Floats, Floats]] = {}
    slot = 0
    for name, component in job.components.items():
        ends = (groups[name].low, groups[name].high) if groups else (component.readings(),)
        padded = [np.vstack([end, np.full(end.shape[1], np.nan)]) for end in ends]
        for place in range(component.quantity):
            picked = [end[rows[:, slot]] for end in padded]
            for f, feature in enumerate(component.features):
                low = picked[0][:, f]
                boxes[Variable(name, feature, place)] = (low, picked[1][:, f] if groups else low)
            slot += 1
    return {name: _result(c, boxes, len(rows)) for name, c in job.characteristics.items()}


def _result(characteristic: Characteristic, boxes: Boxes, size: int) -> Result:
    formula = characteristic.formula
    accuracy = math.ulp(0.0) if size * len(formula.nodes) <= _MOST_REFINED else math.inf
    rough = bounded(formula, boxes)
    low, high, error = settled(formula, boxes, characteristic.limits, accuracy, rough)
    return Result(low, high, error, np.where(np.isfinite(rough.error), rough.error, error))


def meets_limits(goal: Goal, results: Results) -> Bools:
    return (results[goal.name].low >= goal.low) & (results[goal.name].high <= goal.high)


def outcome_of(goals: Sequence[Goal], results: Results, counts: Ints) -> Outcome:
    low, high, statistics = {}, {}, {}
    for goal in goals:
        own = results[goal.name]
        low[goal.name] = _shown(own.low, own.error, goal)
        high[goal.name] = low[goal.name] if own.high is own.low else _shown(own.high, own.error, goal)
        statistics[goal.name] = _statistics(low[goal.name], high[goal.name], own.error, counts)
    in_spec = np.logical_and.reduce([meets_limits(goal, results) for goal in goals])
    return Outcome(low, high, counts, np.asarray(in_spec), statistics)


def _shown(results: Floats, error: Floats, goal: Goal) -> Floats:
    """Without the digits that are rounding errors, unless that would carry a result across a limit."""
    short = tidy(results, error)
    crossed = ((short < goal.low) != (results < goal.low)) | ((short > goal.high) != (results > goal.high))
    return np.where(crossed, results, short)


def _statistics(low: Floats, high: Floats, error: Floats, counts: Ints) -> Statistics:
    defined = np.isfinite(low) & np.isfinite(high) & (counts > 0)
    if not defined.all():
        low, high, error, counts = low[defined], high[defined], error[defined], counts[defined]
    if not len(counts):
        return Statistics(*[math.nan] * 5)
    middle = (low + high) / 2
    mean = np.average(middle, weights=counts)
    sd = math.sqrt(np.average((middle - mean) ** 2, weights=counts))
    derived = tidy(np.array([high.max() - low.min(), mean, sd]), 2 * error.max())
    return Statistics(float(low.min()), float(high.max()), *derived.tolist())


class Value(NamedTuple):
    value: float
    error: float  # as in Result
    float_error: float


def value_of(objective: Objective, goals: Sequence[Goal], results: Results, outcome: Outcome) -> Value | None:
    """None where there is no assembly or one has no result. This is the checker's own reading of each objective."""
    if objective.name == "yield":
        return Value(outcome.good, 0.0, 0.0)
    built = outcome.counts > 0
    terms = []
    for goal in (goal for goal in goals if goal.scored):
        low, high, *row_errors = (own[built] / goal.scale for own in results[goal.name])
        if not len(low) or not np.isfinite([low, high]).all():
            return None
        target = goal.target / goal.scale
        errors = np.max(row_errors, axis=1) + EPSILON * max(-low.min(), high.max())
        worst, off = np.maximum(np.abs(low - target), np.abs(high - target)), errors + EPSILON * abs(target)
        if objective.name == "range":
            terms.append([high.max() - low.min(), *2 * errors])
        elif objective.name == "deviation":
            terms.append([worst.max(), *off])
        elif objective.name == "loss":
            loss = np.average(worst**2, weights=outcome.counts[built])
            terms.append([loss, *off * (2 * math.sqrt(loss) + off)])
        else:
            raise NotImplementedError(f"the checker has no reading of the objective {objective.name}")
    return Value(*(np.sum if objective.name == "loss" else np.max)(terms, axis=0).tolist())


def reported(value: float, error: float) -> float:
    """A value or a bound without the digits that are rounding errors. A count stays a whole number."""
    return value if isinstance(value, int) else significant(float(tidy(np.array(value), error)), 14)
