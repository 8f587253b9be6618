"""The chance that a sum over parts from groups meets its limits.

A group's true values are far from normal. The sum's distribution is a Fourier series, whose coefficients are the
products of its parts' characteristic functions. The gauge's error makes that series short.
"""

import math
from collections.abc import Mapping

import numpy as np

from batchmatch.model.arrays import Floats, Ints
from batchmatch.variation.conditions import Condition
from batchmatch.variation.true_values import TrueValues

Place = tuple[str, int]  # a component, and a place in it

_REACH = 6.0  # standard deviations
_MOST_TERMS = 400


class GroupSum:
    def __init__(self, condition: Condition, truths: Mapping[str, TrueValues]) -> None:
        self.low, self.high = condition.low - condition.constant, condition.high - condition.constant
        factors: dict[Place, Floats] = {}
        for (name, feature, place), weight in (condition.weights or {}).items():
            own = factors.setdefault((name, place), np.zeros(len(truths[name].features)))
            own[truths[name].features.index(feature)] = weight
        self._keys = {place: (place[0], own.tobytes()) for place, own in factors.items()}  # a pool's places are alike
        terms = {self._keys[place]: _Term(truths[place[0]], own) for place, own in factors.items()}
        each = [terms[key] for key in self._keys.values()]
        self.reach = sum(own.reach for own in each) + _REACH * math.sqrt(sum(own.variances.max() for own in each))
        least_variance = sum(own.least_variance for own in each)
        # Where the gauge is far finer than the groups, a slight blur stands in for the terms that are left out.
        blur = max((_REACH * self.reach / (math.pi * _MOST_TERMS)) ** 2 - least_variance, 0.0)
        self.size = math.ceil(_REACH * self.reach / (math.pi * math.sqrt(least_variance + blur)))
        self._frequencies = np.arange(1, self.size + 1) * math.pi / self.reach
        self._factors = np.exp(-blur * self._frequencies**2 / 2) / (1j * self._frequencies * self.reach)
        self._centres = {key: own.centres for key, own in terms.items()}
        self._transforms = {key: own.transform(self._frequencies) for key, own in terms.items()}

    def chances(self, sources: Mapping[Place, Ints]) -> Floats:
        centre = sum(self._centres[key][sources[place]] for place, key in self._keys.items())
        low, high = (np.clip(limit - centre, -self.reach, self.reach) for limit in (self.low, self.high))
        chances = np.nan_to_num((high - low) / (2 * self.reach))
        rows = np.flatnonzero((chances > 0) & (chances < 1))
        series = np.exp(-1j * low[rows, None] * self._frequencies) - np.exp(-1j * high[rows, None] * self._frequencies)
        for place, key in self._keys.items():
            series *= self._transforms[key][sources[place][rows]]
        chances[rows] += (series * self._factors).real.sum(axis=1)
        return np.asarray(np.clip(chances, 0.0, 1.0))


class _Term:
    """What one place adds to the sum."""

    def __init__(self, truth: TrueValues, factors: Floats) -> None:
        self.members, used = truth.members, factors != 0
        self.centres = truth.means[:, used] @ factors[used]
        means = self.members.means[:, used] @ factors[used]
        self.offsets = np.nan_to_num(means - np.repeat(self.centres, self.members.sizes))
        self.variances = self.members.sds[:, used] ** 2 @ factors[used] ** 2
        self.reach = float(np.abs(self.offsets).max())
        self.least_variance = float(self.variances[np.isfinite(means)].min(initial=self.variances.max()))

    def transform(self, frequencies: Floats) -> Floats:
        """[source, frequency]: the characteristic function about the source's centre."""
        exponents = (
            1j * self.offsets[own, None] * frequencies - self.variances[own, None] * frequencies**2 / 2
            for own in self.members.of_each_source()
        )
        return np.array([np.exp(own).mean(axis=0) for own in exponents])
