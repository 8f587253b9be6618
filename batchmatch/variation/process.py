"""The process that makes a component's parts, with its gauge. Each way to describe a process is a subclass."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np

from batchmatch.model.arrays import Bools, Floats, Ints
from batchmatch.model.job import NO_LIMITS, FeatureLimits, within
from batchmatch.variation.edges import group_of

NEGLIGIBLE = 1e-12  # as a share of the parts


class GaugeReadings(NamedTuple):
    """All that is known of some parts."""

    values: Floats  # [..., feature]; nan for a part that was not measured
    reworked: Bools  # such a part is truly inside the accept limits

    def of(self, batches: slice) -> "GaugeReadings":
        return GaugeReadings(self.values[batches], self.reworked[batches])


class WeightedParts(NamedTuple):
    """True values, each with its share of all the parts made."""

    values: Floats  # [part, feature]
    weights: Floats

    def quantile(self, shares: Floats) -> Floats:
        """The parts at these shares, in [0, 1), of the total weight."""
        running = np.cumsum(self.weights)
        return np.asarray(self.values[np.searchsorted(running[:-1], shares * running[-1], side="right")])

    def significant(self) -> "WeightedParts":
        kept = self.weights > NEGLIGIBLE * 1e-6
        return WeightedParts(self.values[kept], self.weights[kept])


class GroupContents(NamedTuple):
    """What each group holds under a perfect gauge."""

    shares: Floats  # of all the parts made
    mean: Floats  # [group, feature]
    variance: Floats
    quantile: Callable[[Ints, Floats], Floats]  # a part from each of these groups, at these shares [part, feature]


class Process(ABC):
    """Arrays of parts have their features on the last axis. A reading is the true value plus a normal error.

    With several features, a group is one interval of each, and the last feature's interval counts fastest.
    """

    continuous: ClassVar[bool]  # the values have a density
    gauge_sd: Floats  # by feature

    @abstractmethod
    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """True values."""

    @abstractmethod
    def quantile(self, shares: Floats, limits: FeatureLimits) -> Floats:
        """The true values at these `shares` [part, feature] of the process cut to `limits`."""

    @abstractmethod
    def contents(self, edges: list[Floats]) -> GroupContents:
        """The groups between each feature's `edges` in closed form, which leaves out the gauge's error."""

    @abstractmethod
    def sort(self, edges: list[Floats], shifts: list[float]) -> list[WeightedParts]:
        """For each group, the parts whose readings fall in it, when each feature's mean has moved by its shift."""

    @abstractmethod
    def _apply_bayes(self, readings: GaugeReadings, accept: FeatureLimits, ranks: Ints, out: Floats) -> None:
        """Write the scenarios of the parts that were read with error into `out`."""

    @property
    def posterior_work(self) -> float:
        """Rough core-seconds for the scenarios of one part that was read with error."""
        return 8e-7 * len(self.gauge_sd)

    def read(self, values: Floats, rng: np.random.Generator) -> Floats:
        return values + self.gauge_sd * rng.standard_normal(values.shape) if self.gauge_sd.any() else values.copy()

    def posterior(self, readings: GaugeReadings, accept: FeatureLimits, ranks: Ints) -> Floats:
        """[..., scenario, feature]: what each part may truly be, as equally likely quantiles.

        `ranks` [scenario, feature] says which quantile goes into which scenario.
        """
        prior = self.quantile((ranks + 0.5) / len(ranks), (NO_LIMITS,) * len(accept))
        flat = GaugeReadings(readings.values.reshape(-1, len(accept)), readings.reworked.ravel())
        out = np.empty((len(flat.values), *prior.shape))
        out[:] = flat.values[:, None]
        out[np.isnan(flat.values[:, 0])] = prior
        if self.gauge_sd.any():
            self._apply_bayes(flat, accept, ranks, out)
        return out.reshape(*readings.reworked.shape, *prior.shape)


def inside_limits(values: Floats, limits: FeatureLimits) -> Bools:
    return np.asarray(np.logical_and.reduce([within(values[..., f], *pair) for f, pair in enumerate(limits)]))


def landing_chances(values: Floats, edges: Floats, gauge_sd: float) -> Callable[[int], Floats]:
    """For a group, the chance that each true value is read into it."""
    if not gauge_sd:
        groups = group_of(values, edges)
        return lambda group: (groups == group).astype(np.float64)
    from scipy.special import ndtr

    return lambda group: ndtr((edges[group + 1] - values) / gauge_sd) - ndtr((edges[group] - values) / gauge_sd)
