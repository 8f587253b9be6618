"""How far the true results of a plan's assemblies will spread. It comes from a fixed sample of true values."""

import math

import numpy as np

from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.formulas.formula import Formula
from batchmatch.model.results.forecast import TrueSpread
from batchmatch.variation.plan_chances import PlanChances
from batchmatch.variation.samples import fixed_rng

_CELLS = 3_000_000  # rows times draws times operations
_MOST_DRAWS = 50_000


def true_spread(chances: PlanChances, formula: Formula, rows: Ints, counts: Ints, cells: int = _CELLS) -> TrueSpread:
    """Each row is built `counts` times. Rows and draws with no result are left out."""
    if not counts.any():
        return TrueSpread(math.nan, math.nan, math.nan)
    results, counts = _true_results(chances, formula, rows[counts > 0], cells), counts[counts > 0]
    defined = np.isfinite(results)
    usable = defined.any(axis=1)
    if not usable.any():
        return TrueSpread(math.nan, math.nan, math.nan)
    results, defined, counts = results[usable], defined[usable], counts[usable]
    means = np.mean(results, axis=1, where=defined)
    results = np.where(defined, results, means[:, None])
    within = float(np.average(results.var(axis=1), weights=counts))
    between = float(np.average((means - np.average(means, weights=counts)) ** 2, weights=counts))
    sd = math.sqrt(between + within * (1 - 1 / counts.sum()))
    return TrueSpread(sd, max(_highest(results, counts) + _highest(-results, counts), 0.0), math.sqrt(within))


def _true_results(chances: PlanChances, formula: Formula, rows: Ints, cells: int) -> Floats:
    """[row, draw]. The draws come in opposite pairs, so that a sum's mean is exact."""
    rng, variables = fixed_rng(), formula.variables
    half = min(max(cells // (2 * len(rows) * len(formula.nodes)), 2), _MOST_DRAWS // 2)
    size, found = max(_CELLS // (2 * half * len(formula.nodes)), 1), []
    places = dict.fromkeys(variable[::2] for variable in variables if chances.by_groups)
    for start in range(0, len(rows), size):
        own = rows[start : start + size]
        shares = {place: rng.uniform(1e-9, 1, (len(own), half)) for place in places}
        errors = {v: rng.standard_normal((len(own), half)) for v in variables if chances.is_gauged(v)}
        values = chances.draws(
            variables,
            chances.sources(own),
            {place: np.hstack([share, 1 - share]) for place, share in shares.items()},
            {variable: np.hstack([error, -error]) for variable, error in errors.items()},
        )
        found.append(np.broadcast_to(formula.evaluate(values), (len(own), 2 * half if shares or errors else 1)))
    return np.vstack(found)


def _highest(results: Floats, counts: Ints) -> float:
    """The expected highest result. The chance that none exceeds a level is the product of each assembly's chance."""
    results, draws = np.sort(results, axis=1), results.shape[1]
    floor = results[:, 0].max()  # some row is always at or above this
    row, rank = np.nonzero(results > floor)
    order = np.argsort(-results[row, rank])
    row, rank = row[order], rank[order]
    levels = np.append(results[row, rank], floor)
    none_above = np.exp(np.cumsum(counts[row] * np.log(rank / (rank + 1)))) if draws > 1 else np.zeros(0)
    return float(levels[0] + none_above @ np.diff(levels))
