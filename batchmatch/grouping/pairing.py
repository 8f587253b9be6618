"""Which group meets which: like with like, unless another order makes the results scatter less.

`directions_of` needs only each feature's quantiles, and can only reverse an order. A line knows the parts in each
group, so `suited_rows` can try any order, and keeps one only if it loses no yield.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.formulas.formula import Formula, Variable
from batchmatch.variation.samples import even_points, even_shares, fixed_rng
from batchmatch.variation.yields import Quality

FeatureKey = tuple[str, str]  # a component and one of its features

LADDER = even_shares(64)
_SAMPLE = 4096
_STARTS = 8
_WORK = 3e8  # part values that the search may evaluate
_WORTHWHILE = 0.02  # of the variance under random assembly
_YIELD_NOISE = 0.002


class Directions(NamedTuple):
    mirrored: frozenset[FeatureKey] = frozenset()  # counted from the top: none for `bore - shaft`, one for `a + b`
    folded: frozenset[str] = frozenset()  # pools in which every second part is, as for `sum(cell)`

    def from_top(self, component: str, feature: str, place: int) -> bool:
        return ((component, feature) in self.mirrored) != (place % 2 == 1 and component in self.folded)


def directions_of(formulas: Sequence[Formula], ladders: Mapping[FeatureKey, Floats]) -> Directions:
    """Turn one thing round after another while that narrows the results. `ladders` has the quantiles at LADDER."""
    variables = {variable for formula in formulas for variable in formula.variables}
    pools = sorted({variable.component for variable in variables if variable.place})

    def variances(way: Directions) -> Floats:
        values: dict[Variable, Floats] = {v: ladders[v[:2]][:: -1 if way.from_top(*v) else 1] for v in variables}
        results = (formula.evaluate(values) for formula in formulas)
        return np.array([r[np.isfinite(r)].var() if np.isfinite(r).any() else 0.0 for r in results])

    def neighbours(way: Directions) -> list[Directions]:
        mirrored = [way._replace(mirrored=way.mirrored ^ {key}) for key in reversed(list(ladders))]
        return [way, *mirrored, *(way._replace(folded=way.folded ^ {pool}) for pool in pools)]

    best = Directions()
    scales = np.max([variances(way) for way in neighbours(best)], axis=0) + 1e-300
    for _ in range(len(ladders) + len(pools)):
        ways = neighbours(best)
        turned = ways[int(np.argmin([(variances(way) / scales).sum().round(6) for way in ways]))]
        if turned == best:
            break
        best = turned
    return best._replace(mirrored=frozenset(ladders) - best.mirrored) if next(iter(ladders)) in best.mirrored else best


def suits_reversed(quality: Quality) -> bool:
    """Whether the first two components go weak with strong. They meet quantile by quantile, whatever their groups."""
    first, second = quality.components[:2]
    rising, falling = quality.at_random(_SAMPLE), quality.at_random(_SAMPLE)
    for s, (own, _) in enumerate(quality.slots):
        if own is first or own is second:
            rising[s] = own.accepted.quantile(even_shares(_SAMPLE))
            falling[s] = rising[s][::-1] if own is second else rising[s]
    return _Scatter(quality).prefers(falling, rising)


def suited_rows(quality: Quality) -> Ints:
    """As many combinations as there are groups, in which every slot takes each group once: [row, slot].

    Components have the same number of groups, or one.
    """
    size = max(len(own) for own in quality.components)
    rows = np.column_stack([np.arange(size) % len(own) for own, _ in quality.slots])
    free = [s for s, (own, _) in enumerate(quality.slots) if len(own) > 1]
    if len(free) < 2 or not quality.job.characteristics:
        return rows
    scatter = _Scatter(quality)
    if len(free) == 2 and all(len(own.sorted_features) <= 1 for own in quality.components):
        rival = rows.copy()
        rival[:, free[1]] = rows[::-1, free[1]]
    else:
        rival = _rearranged(scatter, _sample(quality, 256 // size), rows, free, fixed_rng())
    sample = _sample(quality, 4 * _SAMPLE // size)
    return rival if scatter.prefers(_parts(sample, rival), _parts(sample, rows)) else rows


def _sample(quality: Quality, size: int) -> list[Floats]:
    """[slot][group, part, feature]: the same few parts for every order, so that orders are compared without noise."""
    return [
        np.array([(group if len(group.weights) else own.accepted).quantile(shares) for group in own.parts])
        for (own, _), shares in zip(quality.slots, even_points(len(quality.slots), max(size, 32)).T, strict=True)
    ]


def _parts(sample: list[Floats], rows: Ints) -> list[Floats]:
    return [own[rows[:, s]] for s, own in enumerate(sample)]


class _Scatter:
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

    def squares(self, parts: list[Floats]) -> Floats:
        """Each assembly's squared distance from the centre."""
        results = self._results(parts)
        centres = np.where(self.from_zero, 0.0, [own.mean() for own in results])
        return np.asarray(((results.T - centres) ** 2 / self.scales).T.sum(axis=0))

    def prefers(self, rival: list[Floats], usual: list[Floats]) -> bool:
        narrower = self.squares(rival).mean() < self.squares(usual).mean() - _WORTHWHILE
        return bool(narrower and self.quality.good(rival).mean() >= self.quality.good(usual).mean() - _YIELD_NOISE)

    def _results(self, parts: list[Floats]) -> Floats:
        """Undefined results take their characteristic's mean: the yield, not the scatter, answers for them."""
        results = self.quality.results(parts)
        for own in results:
            known = np.isfinite(own)
            own[~known] = own[known].mean() if known.any() else 0.0
        return results


def _rearranged(scatter: _Scatter, sample: list[Floats], rows: Ints, free: list[int], rng: np.random.Generator) -> Ints:
    """Give one slot at a time the order that best offsets the others, from several starts."""
    from scipy.optimize import linear_sum_assignment

    steps = max(int(_WORK / (sample[free[0]].size * (len(rows) + 100) * len(sample))), len(free))
    best, least = rows, np.inf
    for start in range(_STARTS):
        trial = rows.copy()
        for s in free if start else ():
            trial[:, s] = rng.permutation(len(rows))
        before, unchanged, turn = scatter.squares(_parts(sample, trial)).mean(), 0, 0
        while unchanged < len(free) and steps > 0:
            steps, turn, unchanged = steps - 1, turn + 1, unchanged + 1
            s = free[-turn % len(free)]
            crossed = [sample[s][None] if i == s else own[:, None] for i, own in enumerate(_parts(sample, trial))]
            moved = trial.copy()
            moved[:, s] = linear_sum_assignment(scatter.squares(crossed).mean(axis=2))[1]
            if (after := scatter.squares(_parts(sample, moved)).mean()) < before - 1e-9:
                trial, before, unchanged = moved, after, 0
        if before < least - 1e-4:
            best, least = trial, before
    return best[np.argsort(best[:, free[0]])]
