"""Formulas that act like a spread without being one, as in spread(q) / mean(q) or max(q) / min(q).

The search gets the plain spread as a further goal, which tells it to sort by that reading and where to look.
"""

import math
from dataclasses import replace

import numpy as np

from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.formulas.forms import SpreadForm, form_of
from batchmatch.model.formulas.formula import Formula, Node
from batchmatch.model.problem import Goal, Problem


def with_hints(problem: Problem, start: Ints | None) -> Problem:
    """The problem with its hints, none of which rules out a good assembly of `start`."""
    hints = [hint for goal in problem.goals if (hint := _hint(problem, goal, start))]
    return replace(problem, goals=(*problem.goals, *hints)) if hints else problem


def _hint(problem: Problem, goal: Goal, start: Ints | None) -> Goal | None:
    variables = goal.formula.variables
    if (
        not 2 <= len(variables) <= 64
        or len({v[:2] for v in variables}) > 1
        or isinstance(form_of(goal.formula, problem.stocks), SpreadForm)
    ):
        return None
    slot, feature = problem.columns[variables[0]]
    readings = np.quantile(problem.stocks[problem.slots[slot].stock].low[:, feature], np.linspace(0, 1, 33))
    gaps = np.ptp(readings) * np.append(0.0, np.geomspace(1e-6, 1, 160))
    results = _least_results(goal.formula, readings[:, None], gaps)
    if not np.isfinite(results).all():
        return None
    if not (np.ptp(results[:, 0]) <= goal.tolerance and (results[:, -1] > results[:, 0] + goal.tolerance).all()):
        return None
    nodes = (*(Node("variable", variable=v) for v in variables), Node("spread", tuple(range(len(variables)))))
    spread, widest = Formula("", nodes), math.inf
    too_wide = np.flatnonzero(np.minimum.accumulate(results.min(axis=0)[::-1])[::-1] > goal.high + goal.tolerance)
    if goal.hard and len(too_wide):
        widest = float(gaps[too_wide[0]])
        if start is not None:
            values = {variable: box[0] for variable, box in problem.boxes(start).items()}
            good = goal.formula.evaluate(values) <= goal.high + goal.tolerance
            widest = float(spread.evaluate(values)[good].max(initial=widest))
    tolerance = 1e-13 * float(np.abs(readings).max())
    return Goal("", spread, -math.inf, widest, 0.0, 0.0, 1.0, tolerance, hard=math.isfinite(widest), scored=False)


def _least_results(formula: Formula, lowest: Floats, gaps: Floats) -> Floats:
    """[lowest reading, gap]: the result with two parts that far apart, and the rest at either end or between."""
    first, second, *rest = formula.variables
    ends = {first: lowest + 0 * gaps, second: lowest + gaps}
    fills = [formula.evaluate(ends | dict.fromkeys(rest, lowest + share * gaps)) for share in (0.0, 0.5, 1.0)]
    return np.asarray(np.min(fills, axis=0))
