"""Where a component's parts come from: distributions or a histogram, or a file's rows."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from batchmatch.cost.posteriors import REACH, continuous_posterior, discrete_posterior
from batchmatch.grouping.population import population_of
from batchmatch.model.arrays import Bools, Floats, Ints
from batchmatch.model.errors import InputError
from batchmatch.model.job import NO_LIMITS, Component, Feature, within
from batchmatch.model.results.cost_policy import Bounds

_KNOTS = 4_096
_TAIL = 1e-7


class Readings(NamedTuple):
    """All that inspection tells of some parts. Mating gets this and nothing else of them."""

    values: Floats  # [..., feature]; nan for a part that was not inspected
    reworked: Bools

    def of(self, replications: slice) -> "Readings":
        return Readings(self.values[replications], self.reworked[replications])


class Supply(ABC):
    """Arrays of parts have their features on the last axis."""

    continuous: ClassVar[bool]
    gauge: Floats  # the standard deviation of each feature's readings about its true value

    @abstractmethod
    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """True values."""

    @abstractmethod
    def inside(self, accept: Bounds, shares: Floats) -> Floats:
        """The supply cut to `accept`, at these `shares` [part, feature] of it."""

    @abstractmethod
    def _update(self, readings: Readings, accept: Bounds, ranks: Ints, out: Floats) -> None:
        """Write the scenarios of the parts that were read with error into `out`."""

    @property
    def belief_work(self) -> float:
        """Rough core-seconds for the scenarios of one part that was read with error."""
        return 8e-7 * len(self.gauge)

    def read(self, values: Floats, rng: np.random.Generator) -> Floats:
        return values + self.gauge * rng.standard_normal(values.shape) if self.gauge.any() else values.copy()

    def scenarios(self, readings: Readings, accept: Bounds, ranks: Ints) -> Floats:
        """[part, scenario, feature]: what each part may truly be. `ranks` [scenario, feature] pairs the quantiles."""
        prior = self.inside((NO_LIMITS,) * len(accept), (ranks + 0.5) / len(ranks))
        out = np.empty((len(readings.values), *prior.shape))
        out[:] = readings.values[:, None]
        out[np.isnan(readings.values[:, 0])] = prior
        if self.gauge.any():
            self._update(readings, accept, ranks, out)
        return out


def meets_all(values: Floats, accept: Bounds) -> Bools:
    return np.asarray(np.logical_and.reduce([within(values[..., f], *pair) for f, pair in enumerate(accept)]))


class Curve(NamedTuple):
    """A feature's distribution function, linear between its knots."""

    knots: Floats
    shares: Floats
    normal: tuple[float, float] | None  # mean and standard deviation, where they give a faster and exact draw

    def quantile(self, shares: Floats) -> Floats:
        return np.asarray(np.interp(shares, self.shares, self.knots))

    def below(self, values: Floats) -> Floats:
        return np.asarray(np.interp(values, self.knots, self.shares))

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        if self.normal is None:
            return self.quantile(rng.random(shape))
        return rng.standard_normal(shape) * self.normal[1] + self.normal[0]


@dataclass(frozen=True, eq=False)
class Distributed(Supply):
    """Features that are independent of each other."""

    continuous = True
    curves: tuple[Curve, ...]
    gauge: Floats

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        columns = [curve.draw(rng, shape) for curve in self.curves]
        return columns[0][..., None] if len(columns) == 1 else np.stack(columns, axis=-1)

    def inside(self, accept: Bounds, shares: Floats) -> Floats:
        out = np.empty_like(shares)
        for f, (curve, pair) in enumerate(zip(self.curves, accept, strict=True)):
            first, last = curve.below(np.array(pair))
            out[:, f] = np.clip(curve.quantile(first + shares[:, f] * (last - first)), *pair)
        return out

    def _update(self, readings: Readings, accept: Bounds, ranks: Ints, out: Floats) -> None:
        for f in np.flatnonzero(self.gauge).tolist():
            first, last = self.curves[f].quantile(np.array([_TAIL, 1 - _TAIL])).tolist()
            below = self.curves[f].below(np.linspace(first, last, _KNOTS))
            values, places = readings.values[:, f].copy(), np.argsort(ranks[:, f])
            continuous_posterior(
                values, readings.reworked, self.gauge[f], (first, last), below, accept[f], places, f, out
            )


@dataclass(frozen=True, eq=False)
class Measured(Supply):
    """Whole rows, drawn with replacement, so that the features keep their relation."""

    continuous = False
    rows: Floats  # distinct, and sorted by `key`: the order of the file does not matter
    counts: Ints
    parts: Floats  # each row as often as it was measured
    key: int  # the feature whose reading says most
    gauge: Floats

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return np.take(self.parts, rng.integers(len(self.parts), size=shape), axis=0)

    def inside(self, accept: Bounds, shares: Floats) -> Floats:
        parts = self.parts[meets_all(self.parts, accept)]
        return np.take(parts, (shares[:, 0] * len(parts)).astype(np.int64), axis=0)

    @property
    def belief_work(self) -> float:
        near = min(1.0, REACH * self.gauge[self.key] / (2 * self.parts[:, self.key].std() or 1.0)) * len(self.rows)
        return float(super().belief_work + 6e-9 * (near if len(self.gauge) > 1 else min(near, 128)))

    def _update(self, readings: Readings, accept: Bounds, ranks: Ints, out: Floats) -> None:
        running = np.zeros((2, len(self.rows) + 1))
        running[:, 1:] = np.cumsum([self.counts, self.counts * meets_all(self.rows, accept)], axis=1)
        discrete_posterior(*readings, self.gauge, self.rows, self.key, running, np.argsort(ranks[:, 0]), out)


def supply_of(component: Component, place: str) -> Supply:
    """The process as it runs, with its parts outside the component's limits: only inspection can find those."""
    gauge = np.array([feature.gauge_sd for feature in component.features.values()])
    if component.ids is None:
        return Distributed(tuple(_curve(feature, place) for feature in component.features.values()), gauge)
    readings = component.readings()
    rows, counts = np.unique(readings[np.isfinite(readings).all(axis=1)], axis=0, return_counts=True)
    if not len(rows):
        raise InputError(f"{place} has no part with all its readings, so none can be drawn. Check the file.")
    spread = rows.std(axis=0)
    key = int(np.argmin(np.where(spread > 0, gauge / np.maximum(spread, 1e-150), np.inf)))
    order = np.argsort(rows[:, key], kind="stable")
    return Measured(rows[order], counts[order], np.repeat(rows[order], counts[order], axis=0), key, gauge)


def _curve(feature: Feature, place: str) -> Curve:
    law = None if feature.counts and any(feature.counts) else feature.distribution
    if law is None and not any(feature.counts or ()):
        raise InputError(f"{place}: all its counts are 0, so no part can be drawn. Give the parts in each group.")
    population = population_of(replace(feature, limits=NO_LIMITS) if law else feature, None, place)
    knots = np.append(population.low, population.high[-1])
    kept = np.unique(np.linspace(0, len(knots) - 1, _KNOTS + 1).round().astype(np.int64))
    normal = (law.mean or 0.0, law.sd or 0.0) if law and law.kind == "normal" else None
    return Curve(knots[kept], population.shares[kept], normal)
