"""One feature's values as a quantile function, whether they are measured, counted in groups, or a distribution."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.errors import InputError
from batchmatch.model.job import Feature
from batchmatch.variation.edges import given_edges

NATURAL_TAIL = 0.001349898031630093  # the share of a normal distribution beyond 3 standard deviations
_TAIL = 1e-13


@dataclass(frozen=True, eq=False)
class Population:
    """Cells in rising order, each filled evenly. A measured value is a cell of no width."""

    low: Floats
    high: Floats
    shares: Floats  # the share below each cell, and then 1
    support: tuple[float, float]  # no value lies outside; infinite for an open tail
    parts: int | None = None  # how many there are, unless it is a distribution
    law: Any = None  # the frozen scipy distribution, not yet cut to the support

    @property
    def measured(self) -> bool:
        return self.low is self.high

    @cached_property
    def mean(self) -> float:
        return float(np.diff(self.shares) @ (self.low + self.high) / 2)

    @cached_property
    def natural(self) -> tuple[float, float]:
        """The support, with an open tail cut where that of a normal distribution reaches 3 standard deviations."""
        cut = self.exact_quantile(np.array([NATURAL_TAIL, 1 - NATURAL_TAIL]))
        low, high = (end if math.isfinite(end) else float(c) for end, c in zip(self.support, cut, strict=True))
        return low, high

    def quantile(self, shares: Floats) -> Floats:
        cells, into = self._locate(shares)
        return self.low[cells] + into * (self.high[cells] - self.low[cells])

    def exact_quantile(self, shares: Floats) -> Floats:
        return self.quantile(shares) if self.law is None else _cut_quantile(self.law, self.support, shares)

    def share_below(self, values: Floats) -> Floats:
        """For cells with a width. Measured parts are sorted by `group_of`."""
        return np.asarray(np.interp(values, np.append(self.low, self.high[-1]), self.shares))

    def outline(self) -> tuple[Floats, Floats, Ints]:
        """Cells and their counts, for a chart. A distribution's thinnest tails are left out."""
        if self.parts:
            return self.low, self.high, np.rint(np.diff(self.shares) * self.parts).astype(np.int64)
        low, high = self.quantile(np.array([1e-4, 1 - 1e-4]))
        edges = np.linspace(low, high, 241)
        return edges[:-1], edges[1:], np.rint(np.diff(self.share_below(edges)) * 1e9).astype(np.int64)

    def moment(self, shares: Floats, power: int) -> Floats:
        """The integral of (value - mean)**power over the lowest `shares` of the population, for a power of 1 or 2."""
        cells, _ = self._locate(shares)
        partial = _mean_power(self.low[cells] - self.mean, self.quantile(shares) - self.mean, power)
        return self._moments[power - 1][cells] + (shares - self.shares[cells]) * partial

    @cached_property
    def _moments(self) -> list[Floats]:
        low, high = self.low - self.mean, self.high - self.mean
        return [np.append(0.0, np.cumsum(np.diff(self.shares) * _mean_power(low, high, power))) for power in (1, 2)]

    def _locate(self, shares: Floats) -> tuple[Ints, Floats]:
        cells = np.clip(np.searchsorted(self.shares, shares, side="right") - 1, 0, len(self.low) - 1)
        size = np.maximum(self.shares[cells + 1] - self.shares[cells], 1e-300)
        return cells, np.clip((shares - self.shares[cells]) / size, 0.0, 1.0)


def population_of(feature: Feature, values: Floats | None, place: str = "a component") -> Population:
    """From the accepted readings if there are any, else from the counts, else from the distribution."""
    if values is not None and len(values):
        distinct, counts = np.unique(values, return_counts=True)
        return Population(distinct, distinct, _shares(counts), (distinct[0], distinct[-1]), len(values))
    if feature.counts and any(feature.counts) and (edges := given_edges(feature)) is not None:
        ends = (float(edges[0]), float(edges[-1]))
        return Population(edges[:-1], edges[1:], _shares(np.array(feature.counts)), ends, sum(feature.counts))
    if values is not None or feature.distribution is None:
        raise InputError(f"{place} has no part inside its limits, so it has no groups. Check the limits and the unit.")
    return _tabulated(feature.distribution.law(), feature.limits, place)


def _tabulated(law: Any, limits: tuple[float, float], place: str) -> Population:
    bottom, top = law.support()
    support = (max(limits[0], float(bottom)), min(limits[1], float(top)))
    if not (support[0] < support[1] and law.cdf(support[1]) - law.cdf(support[0]) > 1e-9):
        raise InputError(
            f"{place}: its distribution, with a mean of {law.mean():.6g}, puts no parts inside the limits "
            f"[{limits[0]:.6g}, {limits[1]:.6g}]. Check the limits and the unit."
        )
    # Knots evenly spaced in log-odds reach far into the tails, where the outer groups' means are decided.
    knots = _cut_quantile(law, support, 1 / (1 + np.geomspace(1 / _TAIL, _TAIL, 257)))
    knots = np.concatenate([knots, support])
    knots = np.unique(np.clip(knots[np.isfinite(knots)], *support))
    edges = np.unique(np.interp(np.arange(128 * (len(knots) - 1) + 1) / 128, np.arange(len(knots)), knots))
    middles, widths = (edges[:-1] + edges[1:]) / 2, np.diff(edges)
    gauss = widths / math.sqrt(12)
    mass = widths * (law.pdf(middles - gauss) + law.pdf(middles + gauss))
    return Population(edges[:-1], edges[1:], _shares(mass), support, None, law)


def _cut_quantile(law: Any, support: tuple[float, float], shares: Floats) -> Floats:
    first, last = law.cdf(support)
    return np.asarray(law.ppf(first + shares * (last - first)))


def _shares(weights: Floats | Ints) -> Floats:
    running = np.cumsum(weights)
    return np.append(0.0, running / running[-1])


def _mean_power(low: Floats, high: Floats, power: int) -> Floats:
    return (low + high) / 2 if power == 1 else (low * low + low * high + high * high) / 3
