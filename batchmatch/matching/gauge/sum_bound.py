"""A bound for any number of components, from one limit on a sum.

An assembly's worth lies below a plane over its mean and its variance. On a plane, a plan's total depends only on which
parts it uses, so sorting finds the most. The plane is tilted until that is least.
"""

import math

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtri

from batchmatch.matching.gauge.sums import BENDS, NormalSum
from batchmatch.matching.gauge.worth import Worth
from batchmatch.model.arrays import Floats

_REACH, _STEP = 8.0, 0.005  # in standard deviations
_VARIANCE_RATIO = 1.01
_MOST_VARIANCES = 40


def likely_size(worth: Worth, total: NormalSum) -> int:
    """How many assemblies are best, if the best parts for that number could be matched to equal results."""
    sizes, variance = np.arange(1, worth.problem.assemblies + 1), 0.0
    lowest, highest = np.zeros((2, len(sizes)))
    for stock, terms in zip(worth.problem.stocks, total.terms, strict=True):
        means = np.sort(terms.means)
        lowest += np.cumsum(means)[stock.quantity * sizes - 1] / sizes
        highest += np.cumsum(means[::-1])[stock.quantity * sizes - 1] / sizes
        variance += stock.quantity * float(terms.variances.mean())
    chances = total.chance(np.asarray(np.clip((total.low + total.high) / 2, lowest, highest)), variance)
    worths = np.where(chances >= worth.confidence, worth.slope * chances + worth.base, 0.0)
    return int(np.argmax(sizes * worths)) + 1


def sum_bound(worth: Worth, total: NormalSum) -> float:
    """On the total worth of any plan."""
    problem, (least, most) = worth.problem, total.variances
    pairs = list(zip(problem.stocks, total.terms, strict=True))
    lowest, highest = (sum(s.quantity * float(end(t.means)) for s, t in pairs) for end in (np.min, np.max))
    if (needed := max(-worth.base / worth.slope, worth.confidence)) > 0:  # further out, no assembly is built
        beyond = -float(ndtri(needed)) * math.sqrt(most if needed < 0.5 else least)
        lowest, highest = max(lowest, total.low - beyond), min(highest, total.high + beyond)
        if lowest > highest:
            return 0.0
    steps = min(math.ceil(math.log(most / least, _VARIANCE_RATIO)), _MOST_VARIANCES)
    variances = np.geomspace(least, most, steps + 1)[:, None]
    offsets = np.arange(-_REACH, _REACH + _STEP, _STEP) * np.sqrt(variances)
    ends = np.broadcast_to([lowest, highest], (len(variances), 2))
    means = np.clip(np.hstack([total.low + offsets, total.high + offsets, ends]), lowest, highest)
    # What the grid's points can miss between them.
    missed = BENDS[0] * _STEP**2 / 8 + BENDS[2] / 4 * ((most / least) ** (1 / max(steps, 1)) - 1) ** 2 / 8
    worths = worth.slope * (total.chance(means, variances) + missed) + worth.base

    def bound(by_mean: float, by_variance: float) -> float:
        each: Floats = np.full(problem.assemblies, (worths - by_mean * means - by_variance * variances).max())
        for stock, terms in pairs:
            gains = np.sort(by_mean * terms.means + by_variance * terms.variances)[::-1]
            each += gains[: problem.assemblies * stock.quantity].reshape(-1, stock.quantity).sum(axis=1)
        return float(np.maximum(each, 0.0).sum())

    def least_along(by_variance: float) -> tuple[float, float]:
        """The least bound, and its tilt by the mean."""
        steepest = 0.4 * worth.slope / math.sqrt(least)
        found = minimize_scalar(lambda x: bound(x * steepest, by_variance), bounds=(-1, 1), options={"xatol": 1e-7})
        return float(found.fun), found.x * steepest

    best, by_mean = least_along(0.0)
    if steps > 1:
        by_variance = minimize_scalar(lambda x: bound(by_mean, x * worth.slope / least), bounds=(-0.25, 0.25)).x
        best = min(best, least_along(by_variance * worth.slope / least)[0])
    return min(best, bound(0.0, 0.0))
