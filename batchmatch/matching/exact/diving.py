"""Whole assemblies from the relaxation: fix its whole part, or one large share, and solve the rest again."""

from contextlib import suppress

import numpy as np

from batchmatch.matching.exact.oracle import Undecided
from batchmatch.matching.exact.relaxation import Relaxation
from batchmatch.model.arrays import Ints
from batchmatch.model.problem import Solution

_ATTEMPTS = 12
_SECOND_CHOICES = 4


def whole_plan(relaxed: Relaxation, cap: int, hoped: int) -> Solution:
    """Up to `cap` assemblies from the solved relaxation. Short of `hoped`, it takes some apart and tries again."""
    best = _dive(relaxed, np.zeros(0, dtype=np.int64), cap, hoped, 0.0)
    # With few columns CP-SAT settles the matter sooner.
    with suppress(Undecided):
        for attempt in range(_ATTEMPTS if len(relaxed.columns) > 100 else 0):
            if best.sum() >= hoped:
                break
            kept = np.maximum(best - (relaxed.rng.random(len(best)) < 0.4 + 0.1 * attempt) * 2 ** (attempt // 2), 0)
            if _solve_rest(relaxed, kept, cap, 1) > best.sum():
                best = max(_dive(relaxed, kept, cap, hoped, 0.5), best, key=np.sum)
    return Solution(relaxed.rows()[np.flatnonzero(best)], best[best > 0])


def _left(relaxed: Relaxation, built: Ints) -> Ints:
    left = relaxed.counts.copy()
    used = np.flatnonzero(built)
    np.subtract.at(left, relaxed.rows()[used] + relaxed.offsets, built[used, None])
    return left


def _solve_rest(relaxed: Relaxation, built: Ints, cap: int, hoped: int) -> float:
    """The most assemblies that a plan which includes `built` could have."""
    done = int(built.sum())
    if done < cap:
        relaxed.solve(_left(relaxed, built), cap - done, max(hoped - done, 1))
    return done + (relaxed.most if done < cap else 0)


def _dive(relaxed: Relaxation, built: Ints, cap: int, hoped: int, noise: float) -> Ints:
    while built.sum() < cap and relaxed.most >= 1:
        amounts = relaxed.amounts()
        built = np.pad(built, (0, len(amounts) - len(built)))
        whole = np.floor(amounts + 1e-6).astype(np.int64)
        shares = np.argsort(-amounts * (1 + noise * relaxed.rng.random(len(amounts))))[: (amounts > 1e-6).sum()]
        steps = [whole] if whole.any() else (np.arange(len(amounts)) == column for column in shares)
        options = []
        for option in (built + step for step in steps):
            if option.sum() <= cap and (_left(relaxed, option) >= 0).all():
                options.append(option)
                if _solve_rest(relaxed, option, cap, hoped) >= hoped:
                    built = option
                    break
                if len(options) > _SECOND_CHOICES:
                    break
        if not options:
            break
        if built is not options[-1]:
            built = options[0]
            hoped = int(_solve_rest(relaxed, built, cap, 1))
    return built
