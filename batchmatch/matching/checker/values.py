"""The checker's own reading of each objective."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from batchmatch.matching.checker.figures import Results, meets_limits
from batchmatch.matching.checker.stock import blocks
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.formulas.rounding import EPSILON, significant, tidy
from batchmatch.model.job import Job
from batchmatch.model.problem import EMPTY, Problem, Solution
from batchmatch.model.results.forecast import Forecast


class Value(NamedTuple):
    value: float
    error: float  # as in Result
    float_error: float


class Judged(NamedTuple):
    """A plan, as far as its value depends on it."""

    job: Job
    rows: Ints
    counts: Ints
    results: Results
    numbers: Ints
    start: tuple[Solution, Ints] | None  # the start plan, and its assembly numbers
    expected: Forecast | None = None


class _Scaled(NamedTuple):
    """One characteristic in the rows that are built, divided by its scale."""

    low: Floats
    high: Floats
    counts: Ints
    target: float
    errors: Floats  # the largest `error` and `float_error`

    @property
    def worst(self) -> Floats:
        return np.asarray(np.maximum(np.abs(self.low - self.target), np.abs(self.high - self.target)))


def _loss(own: _Scaled) -> list[float]:
    loss, off = np.average(own.worst**2, weights=own.counts), own.errors + EPSILON * abs(own.target)
    return [loss, *off * (2 * math.sqrt(loss) + off)]


def _total(results: Floats, own: _Scaled) -> list[float]:
    return [math.fsum(results * own.counts), *own.errors * own.counts.sum()]


# For each characteristic its value and two errors; and how the characteristics' values combine.
_READINGS: dict[str, tuple[Callable[[_Scaled], list[float]], Callable[[Floats], float]]] = {
    "range": (lambda own: [own.high.max() - own.low.min(), *2 * own.errors], np.max),
    "deviation": (lambda own: [own.worst.max(), *own.errors + EPSILON * abs(own.target)], np.max),
    "loss": (_loss, np.sum),
    "max-min": (lambda own: [own.low.min(), *own.errors], np.min),
    "min-max": (lambda own: [own.high.max(), *own.errors], np.max),
    "max-sum": (lambda own: _total(own.low, own), np.sum),
    "min-sum": (lambda own: _total(own.high, own), np.sum),
}


def value_of(problem: Problem, plan: Judged) -> Value | None:
    """None where there is no assembly or one has no result."""
    name, built = problem.objective.name, plan.counts > 0
    if name in ("yield", "fewest-parts", "fewest-moves"):
        count = {"yield": _good, "fewest-parts": _parts, "fewest-moves": _moves}[name](problem, plan)
        return None if count is None else Value(count, 0.0, 0.0)
    if name == "expected-yield":
        return _expected_gain(problem, plan)
    reading, combined = _READINGS[name]
    terms = []
    for goal in (goal for goal in problem.goals if goal.scored):
        low, high, *row_errors = (own[built] / goal.scale for own in plan.results[goal.name])
        if not len(low) or not np.isfinite([low, high]).all():
            return None
        errors = np.max(row_errors, axis=1) + EPSILON * max(-low.min(), high.max())
        terms.append(reading(_Scaled(low, high, plan.counts[built], goal.target / goal.scale, errors)))
    values, *errors_by_goal = np.array(terms).T
    value = float(combined(values))
    # Where the worst characteristic sets the value, the errors of those that are far from it do not count.
    deciding = (combined is np.sum) | (
        np.abs(values - value) <= errors_by_goal[-1] + errors_by_goal[-1][values == value].sum()
    )
    return Value(value, *(float(own[deciding].sum()) for own in errors_by_goal))


def _good(problem: Problem, plan: Judged) -> int:
    """As a later step, yield looks at the characteristics that the step names."""
    goals = [goal for goal in problem.goals if goal.scored or not problem.objective.builds_all]
    return int(plan.counts[np.logical_and.reduce([meets_limits(goal, plan.results) for goal in goals])].sum())


def _expected_gain(problem: Problem, plan: Judged) -> Value:
    """A plan counts as optimal if no other gains a ten-millionth of an assembly more, for each assembly."""
    assert plan.expected is not None
    penalty, size = plan.job.plan.penalty, max(problem.assemblies, int(plan.counts.sum()))
    precision = 1e-7 * (1 + penalty) if problem.objective.builds_all else 1e-7 + 2e-11 * (1 + penalty)
    value = plan.expected.in_spec - penalty * plan.expected.out_of_spec
    return Value(value, 1e-12 * size, size * precision + 1e-8 * size * (1 + penalty) * bool(plan.job.plan.then))


def _parts(problem: Problem, plan: Judged) -> int:
    return int((plan.rows != EMPTY).sum(axis=1) @ plan.counts)


def _moves(problem: Problem, plan: Judged) -> int | None:
    """Each assembly is compared with the start plan's assembly of the same number."""
    if plan.start is None or plan.start[0].rows is None:
        return None
    earlier = dict(zip(plan.start[1].tolist(), plan.start[0].rows.tolist(), strict=True))
    before = np.array([earlier.get(number, [EMPTY] * plan.rows.shape[1]) for number in plan.numbers.tolist()])
    moves = 0
    for (component, new), (_, old) in zip(
        blocks(plan.job, plan.rows), blocks(plan.job, before.reshape(plan.rows.shape)), strict=True
    ):
        if component.name in problem.linked:
            moves += int((new != old).sum())
        else:
            staying = ((new[:, :, None] == old[:, None, :]).any(axis=2) & (new >= 0)).sum(axis=1)
            moves += int((np.maximum((new != EMPTY).sum(axis=1), (old != EMPTY).sum(axis=1)) - staying).sum())
    return moves


def reported(value: float, error: float) -> float:
    """A value or a bound without the digits that are rounding errors. A count stays a whole number."""
    return value if isinstance(value, int) else significant(float(tidy(np.array(value), error)), 14)
