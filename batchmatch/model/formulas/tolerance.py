"""The tolerance with which the solvers compare a formula's results.

It is a multiple of the worst rounding error of any assembly. Limits widened by it therefore admit every assembly that
is truly good, and a bound that is proven for the widened limits holds for the true ones.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from batchmatch.model.formulas.error_bounds import bounded
from batchmatch.model.formulas.forms import by_logarithms, form_of, whole_boxes
from batchmatch.model.formulas.formula import Formula
from batchmatch.model.formulas.random_assembly import sample
from batchmatch.model.problem import Stock

_ROOM = 16  # for the solvers' own arithmetic, which adds and centres terms in other orders
_UNEVEN = 1e3  # times the typical error
_LEAST = 1e-200


def with_tolerance(formula: Formula, stocks: Sequence[Stock]) -> tuple[Formula, float]:
    """Where the worst error has no bound, as near a pole, the formula comes back marked as fragile.

    Its tolerance is then a typical error, and decides only which results are worth working out exactly.
    """
    formula = replace(formula, fragile=False)
    if not all(stock.total for stock in stocks):
        return formula, _LEAST
    whole = whole_boxes(formula, stocks)
    worst, by_sum = (float(bounded(own, whole).error) for own in (formula, by_logarithms(formula)))
    if math.isfinite(worst) and (len(formula.nodes) <= len(formula.variables) + 1 or form_of(formula, stocks)):
        return formula, max(_ROOM * worst, _ROOM * by_sum if math.isfinite(by_sum) else 0.0, _LEAST)
    typical = _typical_error(formula, stocks)
    if worst <= _UNEVEN * typical:
        return formula, max(_ROOM * worst, _LEAST)
    return replace(formula, fragile=True), max(_ROOM * typical, _LEAST)


def _typical_error(formula: Formula, stocks: Sequence[Stock]) -> float:
    halves = {
        (stock.name, feature): float(np.mean(stock.high[:, f] - stock.low[:, f])) / 2
        for stock in stocks
        for f, feature in enumerate(stock.features)
    }
    middles = sample(stocks, 64)
    errors = bounded(formula, {v: (own - halves[v[:2]], own + halves[v[:2]]) for v, own in middles.items()}).error
    errors = errors[(errors > 0) & np.isfinite(errors)]
    return float(np.median(errors)) if errors.size else 0.0
