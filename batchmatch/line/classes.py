"""What a gauge makes of one component's stream of parts: the share of each class, and the parts that land in it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from batchmatch.model.arrays import Floats
from batchmatch.model.job import Component, Feature
from batchmatch.variation.edges import given_edges, group_of, moved

_NODES = 1024  # of a distribution within one class
_NEGLIGIBLE = 1e-12


class Parts(NamedTuple):
    """True values, each with its share of all the parts made."""

    values: Floats  # [part, feature]
    weights: Floats

    def draw(self, chances: Floats) -> Floats:
        """The parts at these quantiles, in [0, 1)."""
        running = np.cumsum(self.weights)
        return np.asarray(self.values[np.searchsorted(running[:-1], chances * running[-1], side="right")])


@dataclass(frozen=True, eq=False)
class Classes:
    """Classes count from 0. With several features a class is one bin of each, and the last feature's counts fastest.

    A part is sorted by its reading, which is its true value plus the gauge's error. Outside the edges it is scrapped.
    """

    component: Component
    edges: dict[str, Floats]  # by feature; the outer ones may be infinite
    parts: list[Parts]  # by class

    def __len__(self) -> int:
        return len(self.parts)

    @cached_property
    def inflow(self) -> Floats:
        """Each class's share of all the parts made."""
        return np.array([own.weights.sum() for own in self.parts])

    @property
    def shares(self) -> Floats:
        """Each class's share of the accepted parts."""
        return np.asarray(self.inflow / self.inflow.sum())

    @property
    def scrap(self) -> float:
        """The share of the parts made that falls outside the limits."""
        rest = 1 - float(self.inflow.sum())
        return rest if rest > _NEGLIGIBLE else 0.0

    @property
    def sorted_features(self) -> list[str]:
        return [name for name, edges in self.edges.items() if len(edges) > 2]

    def merged(self) -> "Classes":
        """All accepted parts in one class."""
        return sort_parts(self.component, {name: edges[[0, -1]] for name, edges in self.edges.items()})

    def shifted(self, by: float) -> "Classes":
        """The same classes when the process mean of the first sorted feature has moved."""
        return sort_parts(self.component, self.edges, dict.fromkeys(self.sorted_features[:1], by))


def sort_parts(component: Component, edges: dict[str, Floats], shifts: dict[str, float] | None = None) -> Classes:
    """Measured parts are resampled. Counts are spread evenly over their groups. Distributions are independent."""
    moves = np.array([(shifts or {}).get(name, 0.0) for name in component.features])
    features = list(zip(component.features.values(), edges.values(), strict=True))
    shape = [len(own) - 1 for own in edges.values()]
    if component.ids is None:
        bins = [_integrated(feature, own, move) for (feature, own), move in zip(features, moves, strict=True)]
        parts = [_joined([own[b] for own, b in zip(bins, at, strict=True)]) for at in np.ndindex(*shape)]
        return Classes(component, edges, parts)
    readings = np.column_stack([moved(own, by) for own, by in zip(component.readings().T, moves, strict=True)])
    values, counts = np.unique(readings[np.isfinite(readings).all(axis=1)], axis=0, return_counts=True)
    chances = [_landing(values[:, f], own, feature.gauge_sd) for f, (feature, own) in enumerate(features)]
    made = counts / max(counts.sum(), 1)
    weights = (
        reduce(np.multiply, (own(b) for own, b in zip(chances, at, strict=True)), made) for at in np.ndindex(*shape)
    )
    return Classes(component, edges, [_kept(values, own) for own in weights])


def _kept(values: Floats, weights: Floats) -> Parts:
    kept = weights > _NEGLIGIBLE * 1e-6
    return Parts(values[kept], weights[kept])


def _landing(values: Floats, edges: Floats, gauge_sd: float) -> Callable[[int], Floats]:
    """For a bin, the chance that each value is read into it."""
    if not gauge_sd:
        bins = group_of(values, edges)
        return lambda b: (bins == b).astype(np.float64)
    from scipy.special import ndtr

    return lambda b: ndtr((edges[b + 1] - values) / gauge_sd) - ndtr((edges[b] - values) / gauge_sd)


def _integrated(feature: Feature, edges: Floats, move: float) -> list[Parts]:
    """Nodes for each bin (Colledani's equations 1 and 3). They crowd at its ends, where the rare failures are."""
    share_below, quantile = _law_of(feature)
    steps = (1 - np.cos(np.linspace(0, math.pi, 2 * _NODES + 1))) / 2
    reach = 6 * feature.gauge_sd
    found = []
    for b in range(len(edges) - 1):
        first, last = share_below(np.array([edges[b] - reach, edges[b + 1] + reach]) - move)
        values = quantile(np.clip(first + (last - first) * steps[1::2], 1e-16, 1 - 1e-16)) + move
        weights = (last - first) * np.diff(steps[::2])
        if reach:
            weights = weights * _landing(values, edges, feature.gauge_sd)(b)
        found.append(_kept(values[:, None], weights * (weights.sum() > _NEGLIGIBLE)))
    total = sum(own.weights.sum() for own in found)
    if reach and total:  # the bins have different nodes, so their sum is made to agree with one integral over all
        whole = _integrated(feature, edges[[0, -1]], move)[0].weights.sum() if len(found) > 1 else total
        found = [Parts(own.values, own.weights * whole / total) for own in found]
    return found


def _law_of(feature: Feature) -> tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]:
    """The distribution function and its inverse."""
    counts = feature.counts or ()
    if feature.distribution is not None and not any(counts):
        law = feature.distribution.law()
        return law.cdf, law.ppf
    edges = given_edges(feature)
    assert edges is not None
    below = np.append(0, np.cumsum(counts)) / max(sum(counts), 1)
    return lambda values: np.interp(values, edges, below), lambda shares: np.interp(shares, below, edges)


def _joined(features: list[Parts]) -> Parts:
    """Independent features as one set of parts."""
    if len(features) == 1:
        return features[0]
    share = math.prod(own.weights.sum() for own in features)
    if not share:
        return Parts(np.empty((0, len(features))), np.empty(0))
    chances = even_points(len(features), 16 * _NODES)
    values = np.hstack([own.draw(column) for own, column in zip(features, chances.T, strict=True)])
    return Parts(values, np.full(len(values), share / len(values)))


def even_points(dimensions: int, most: int) -> Floats:
    """A fixed scrambled Sobol set in the unit cube, of at most `most` points."""
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(dimensions, seed=0).random_base2(int(math.log2(most))))
