"""Which classes suit each other: like with like, unless another order narrows the results and loses no yield."""

import numpy as np

from batchmatch.line.quality import Quality, all_parts
from batchmatch.model.arrays import Floats, Ints

_SAMPLE = 4096
_STARTS = 8
_WORK = 3e8  # part values that the search may evaluate
_WORTHWHILE = 0.02  # of the variance under random assembly
_YIELD_NOISE = 0.002


def suits_reversed(quality: Quality) -> bool:
    """Whether the first two components go weak with strong. They meet quantile by quantile, whatever their classes."""
    first, second = quality.components[:2]
    ladder = (np.arange(_SAMPLE) + 0.5) / _SAMPLE
    at_random = quality.at_random(_SAMPLE)
    rising, falling = (
        [
            all_parts(own).draw(ladder if own is first else order) if own is first or own is second else parts
            for (own, _), parts in zip(quality.slots, at_random, strict=True)
        ]
        for order in (ladder, ladder[::-1])
    )
    return _Yardstick(quality).prefers(falling, rising)


def suited_rows(quality: Quality) -> Ints:
    """As many combinations as there are classes, in which every slot takes each class once: [row, slot].

    Components have the same number of classes, or one.
    """
    size = max(len(own) for own in quality.components)
    rows = np.column_stack([np.arange(size) % len(own) for own, _ in quality.slots])
    free = [s for s, (own, _) in enumerate(quality.slots) if len(own) > 1]
    if len(free) < 2 or not quality.job.characteristics:
        return rows
    yardstick = _Yardstick(quality)
    if len(free) == 2 and all(len(own.sorted_features) <= 1 for own in quality.components):
        rival = rows.copy()
        rival[:, free[1]] = rows[::-1, free[1]]
    else:
        rival = _rearranged(yardstick, _Sample(quality, 256 // size), rows, free)
    fine = _Sample(quality, 4 * _SAMPLE // size)
    return rival if yardstick.prefers(fine.parts(rival), fine.parts(rows)) else rows


class _Sample:
    """The same few parts of each class for each slot, so that orders are compared without noise."""

    def __init__(self, quality: Quality, size: int) -> None:
        self.drawn = [  # [slot][class, part, feature]
            np.array([p.draw(c) if len(p.weights) else all_parts(own).draw(c) for p in own.parts])
            for (own, _), c in zip(quality.slots, quality.chances(max(size, 32)), strict=True)
        ]

    def parts(self, rows: Ints) -> list[Floats]:
        return [own[rows[:, s]] for s, own in enumerate(self.drawn)]


class _Yardstick:
    """The scatter of all characteristics, each against its variance under random assembly.

    A magnitude such as spread(cell) or abs(x - y) is measured from 0: it should be small, not merely steady.
    """

    def __init__(self, quality: Quality) -> None:
        self.quality = quality
        results = self._results(quality.at_random(256))
        variances = results.var(axis=1)
        self.scales = np.where(variances > 0, variances, 1.0)
        allows_zero = [c.limits[0] <= 0 and not c.target for c in quality.job.characteristics.values()]
        near_zero = (results >= 0).all(axis=1) & (results.mean(axis=1) ** 2 < 100 * variances)
        self.from_zero = near_zero & np.array(allows_zero, dtype=np.bool_)

    def misses(self, parts: list[Floats]) -> Floats:
        """Each assembly's squared distance from the centre."""
        results = self._results(parts)
        centres = np.where(self.from_zero, 0.0, [own.mean() for own in results])
        return np.asarray(((results.T - centres) ** 2 / self.scales).T.sum(axis=0))

    def prefers(self, rival: list[Floats], usual: list[Floats]) -> bool:
        narrower = self.misses(rival).mean() < self.misses(usual).mean() - _WORTHWHILE
        return bool(narrower and self.quality.good(rival).mean() >= self.quality.good(usual).mean() - _YIELD_NOISE)

    def _results(self, parts: list[Floats]) -> Floats:
        """Undefined results take their characteristic's mean: the yield, not the scatter, answers for them."""
        results = self.quality.results(parts)
        for own in results:
            known = np.isfinite(own)
            own[~known] = own[known].mean() if known.any() else 0.0
        return results


def _rearranged(yardstick: _Yardstick, sample: _Sample, rows: Ints, free: list[int]) -> Ints:
    """Give one slot at a time the order that best offsets the others, from several starts."""
    from scipy.optimize import linear_sum_assignment

    rng = np.random.default_rng(0)
    steps = max(int(_WORK / (sample.drawn[free[0]].size * (len(rows) + 100) * len(sample.drawn))), len(free))
    best, least = rows, np.inf
    for start in range(_STARTS):
        trial = rows.copy()
        for s in free if start else ():
            trial[:, s] = rng.permutation(len(rows))
        scatter, calm, turn = yardstick.misses(sample.parts(trial)).mean(), 0, 0
        while calm < len(free) and steps > 0:
            steps, turn = steps - 1, turn + 1
            s = free[-turn % len(free)]
            crossed = [sample.drawn[s][None] if i == s else own[:, None] for i, own in enumerate(sample.parts(trial))]
            moved = trial.copy()
            moved[:, s] = linear_sum_assignment(yardstick.misses(crossed).mean(axis=2))[1]
            after = yardstick.misses(sample.parts(moved)).mean()
            trial, scatter, calm = (moved, after, 0) if after < scatter - 1e-9 else (trial, scatter, calm + 1)
        if scatter < least - 1e-4:
            best, least = trial, scatter
    return best[np.argsort(best[:, free[0]])]
