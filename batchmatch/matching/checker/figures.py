"""What a plan's assemblies come to."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from batchmatch.model.arrays import Bools, Floats, Ints
from batchmatch.model.formulas.error_bounds import bounded, settled
from batchmatch.model.formulas.formula import USED, Variable
from batchmatch.model.formulas.intervals import Boxes
from batchmatch.model.formulas.rounding import tidy
from batchmatch.model.groups import Groups
from batchmatch.model.job import Characteristic, Job
from batchmatch.model.problem import EMPTY, Goal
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
    """`rows` holds indexes among the ids, or with `groups` group numbers. A row that lacks a part has no result."""
    boxes: dict[Variable, tuple[Floats, Floats]] = {}
    slot = 0
    for name, component in job.components.items():
        ends = (groups[name].low, groups[name].high) if groups else (component.readings(),)
        missing = np.full((2, ends[0].shape[1]), np.nan)  # for UNKNOWN and EMPTY
        if component.fewest is not None:  # any usable part's readings will do, for the formulas leave the place out
            usable = np.flatnonzero(groups[name].counts if groups else component.accepted())
            missing[EMPTY] = ends[0][usable[0]] if len(usable) else 1.0
        padded = [np.vstack([end, missing]) for end in ends]
        for place in range(component.quantity):
            picked = [end[rows[:, slot]] for end in padded]
            for f, feature in enumerate(component.features):
                low = picked[0][:, f]
                boxes[Variable(name, feature, place)] = (low, picked[1][:, f] if groups else low)
            if component.fewest is not None:
                used = (rows[:, slot] != EMPTY).astype(np.float64)
                boxes[Variable(name, USED, place)] = (used, used)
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
