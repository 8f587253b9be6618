"""What a formula gives when parts meet at random. Groups count with their middles."""

import math
from collections.abc import Sequence

import numpy as np

from batchmatch.model.arrays import Floats
from batchmatch.model.formulas.error_bounds import settled
from batchmatch.model.formulas.formula import Formula, Variable
from batchmatch.model.formulas.separable import separate
from batchmatch.model.problem import Stock

_SAMPLE_CELLS = 400_000


def moments(formula: Formula, stocks: Sequence[Stock]) -> tuple[float, float]:
    """The batch's mean and standard deviation. They depend neither on the seed nor on the order of the rows.

    Sums are exact. For a monotone function of a sum the mean is that of perfectly balanced assemblies. Other formulas
    are taken over all combinations, or over a fixed sample where there are too many.
    """
    form = separate(formula, stocks)
    if form is not None:
        mean = variance = 0.0
        for stock, low, high in zip(stocks, form.low, form.high, strict=True):
            middle = (low + high) / 2
            own = float(np.average(middle, weights=stock.counts))
            without_replacement = max(stock.total - stock.quantity, 0) / max(stock.total - 1, 1)
            mean += stock.quantity * own
            variance += stock.quantity * without_replacement * np.average((middle - own) ** 2, weights=stock.counts)
        if form.linear:
            return float(form.outer(mean)), math.sqrt(variance)
    size = max(1_000, _SAMPLE_CELLS // sum(stock.quantity for stock in stocks))
    values, weights = _every_combination(stocks, size) or (sample(stocks, size), np.ones(size))
    points = {variable: (own, own) for variable, own in values.items()}
    results = settled(formula, points, (-math.inf, math.inf)).low if formula.fragile else formula.evaluate(values)
    defined = np.isfinite(results) & (weights > 0)
    if not defined.any():
        return 0.0, 0.0
    results, weights = results[defined], weights[defined]
    average = float(np.average(results, weights=weights))
    sd = math.sqrt(np.average((results - average) ** 2, weights=weights))
    return (average if form is None else float(form.outer(mean))), sd


def sample(stocks: Sequence[Stock], size: int) -> dict[Variable, Floats]:
    """A fixed sample of assemblies, in which each slot takes evenly spaced quantiles of its stock."""
    rng = np.random.default_rng(0)
    values: dict[Variable, Floats] = {}
    for stock in stocks:
        middle = (stock.low + stock.high) / 2
        if stock.total:
            order = np.argsort(middle[:, 0]) if middle.shape[1] == 1 else np.lexsort(middle.T[::-1])
            ranks = (np.arange(size) + 0.5) * stock.total / size
            picks = middle[order[np.searchsorted(np.cumsum(stock.counts[order]), ranks)]]
        else:
            picks = np.full((size, len(stock.features)), np.nan)
        for place in range(stock.quantity):
            drawn = rng.permutation(picks)
            values |= {Variable(stock.name, name, place): drawn[:, f] for f, name in enumerate(stock.features)}
    return values


def _every_combination(stocks: Sequence[Stock], most: int) -> tuple[dict[Variable, Floats], Floats] | None:
    slots = [(stock, place) for stock in stocks for place in range(stock.quantity)]
    if len(slots) > 30 or not 0 < math.prod(len(stock.counts) for stock, _ in slots) <= most:
        return None
    kinds = np.indices([len(stock.counts) for stock, _ in slots]).reshape(len(slots), -1)
    values: dict[Variable, Floats] = {}
    weights = np.ones(kinds.shape[1])
    for s, (stock, place) in enumerate(slots):
        already_drawn = (kinds[s - place : s] == kinds[s]).sum(axis=0)
        weights *= np.maximum(stock.counts[kinds[s]] - already_drawn, 0)
        middle = ((stock.low + stock.high) / 2)[kinds[s]]
        values |= {Variable(stock.name, name, place): middle[:, f] for f, name in enumerate(stock.features)}
    return (values, weights) if weights.any() else None
