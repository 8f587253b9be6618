"""Parts sorted into groups."""

import math

import numpy as np

from batchmatch.grouping.edges import edges_of
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.errors import InputError
from batchmatch.model.groups import Groups
from batchmatch.model.job import Component, Job, within
from batchmatch.model.rounding import RELATIVE_NOISE

MAX_GROUPS_OF_COMPONENT = 100_000


def group_job(job: Job) -> dict[str, Groups]:
    """Every component's groups, as a group plan uses them."""
    return {name: _group(job, component) for name, component in job.components.items()}


def bins_of(values: Floats, edges: Floats) -> Ints:
    """Each value's group from 0, or -1 outside the edges. A value on an inner edge belongs to the upper group."""
    inner = edges[1:-1] - RELATIVE_NOISE * np.abs(edges[1:-1])
    return np.where(within(values, edges[0], edges[-1]), np.searchsorted(inner, values, side="right"), -1)


def _group(job: Job, component: Component) -> Groups:
    features = component.features
    place = f"{job.name}: components.{component.name}"
    counts = next(iter(features.values())).counts
    if component.ids is None and counts is None:
        raise InputError(f"{place} has only a distribution, and a plan needs parts. Give it a file or counts.")
    if not any(f.groups or f.edges or f.counts for f in features.values()):
        raise InputError(f"{place} has no groups, which a plan by groups needs. Add groups = 6, say, or edges.")
    if counts is not None:
        return _from_edges({name: edges_of(f, None) for name, f in features.items()}, np.array(counts), None)
    accepted, readings = component.accepted(), component.readings()
    if not accepted.any():
        raise InputError(f"{place} has no part inside its limits, so it has no groups. Check the limits and the unit.")
    edges = {name: edges_of(f, readings[accepted, i]) for i, (name, f) in enumerate(features.items())}
    shape = [len(own) - 1 for own in edges.values()]
    if math.prod(shape) > MAX_GROUPS_OF_COMPONENT:
        raise InputError(
            f"{place}: its features make {math.prod(shape):,} groups, and the limit is {MAX_GROUPS_OF_COMPONENT:,}. "
            "Use fewer groups."
        )
    bins = np.array([bins_of(readings[:, i], own) for i, own in enumerate(edges.values())])
    placed = accepted & (bins >= 0).all(axis=0)
    of_part = np.where(placed, np.ravel_multi_index(tuple(bins), shape, mode="clip"), -1)
    return _from_edges(edges, np.bincount(of_part[placed], minlength=math.prod(shape)), of_part)


def _from_edges(edges: dict[str, Floats], counts: Ints, of_part: Ints | None) -> Groups:
    bins = np.indices([len(own) - 1 for own in edges.values()]).reshape(len(edges), -1)
    low, high = (
        np.column_stack([own[b + side] for own, b in zip(edges.values(), bins, strict=True)]) for side in (0, 1)
    )
    return Groups(edges, low, high, counts.astype(np.int64), of_part)
