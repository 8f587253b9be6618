"""Parts sorted into groups."""

import math

import numpy as np

from batchmatch.grouping.spacing import job_edges
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.errors import InputError
from batchmatch.model.groups import Groups
from batchmatch.model.job import Component, Job
from batchmatch.variation.edges import group_count, group_of_parts, intervals_of, shape_of

MAX_GROUPS_OF_COMPONENT = 100_000


def group_job(job: Job) -> dict[str, Groups]:
    """Every component's groups, as a group plan uses them."""
    for component in job.components.values():
        _check(job, component)
    return {name: groups_of(job.components[name], edges) for name, edges in job_edges(job).items()}


def groups_of(component: Component, edges: dict[str, Floats]) -> Groups:
    """The component's measured parts sorted between `edges`, or its counts."""
    if component.ids is None:
        return from_edges(edges, np.array(next(iter(component.features.values())).counts), None)
    of_part = np.where(component.accepted(), group_of_parts(component.readings(), list(edges.values())), -1)
    return from_edges(edges, np.bincount(of_part[of_part >= 0], minlength=math.prod(shape_of(edges.values()))), of_part)


def _check(job: Job, component: Component) -> None:
    features = component.features.values()
    place = f"{job.name}: components.{component.name}"
    if component.ids is None and next(iter(features)).counts is None:
        raise InputError(f"{place} has only a distribution, and a plan needs parts. Give it a file or counts.")
    if not any(map(group_count, features)):
        raise InputError(f"{place} has no groups, which a plan by groups needs. Add groups = 6, say, or edges.")
    if component.ids is not None and not component.accepted().any():
        raise InputError(f"{place} has no part inside its limits, so it has no groups. Check the limits and the unit.")
    check_group_count(job, component)


def check_group_count(job: Job, component: Component) -> None:
    size = math.prod(group_count(f) or 1 for f in component.features.values())
    if size > MAX_GROUPS_OF_COMPONENT:
        raise InputError(
            f"{job.name}: components.{component.name}: its features make {size:,} groups, "
            f"and the limit is {MAX_GROUPS_OF_COMPONENT:,}. Use fewer groups."
        )


def from_edges(edges: dict[str, Floats], counts: Ints, of_part: Ints | None) -> Groups:
    features = list(zip(edges.values(), intervals_of(edges.values()), strict=True))
    low, high = (np.column_stack([own[intervals + side] for own, intervals in features]) for side in (0, 1))
    return Groups(edges, low, high, counts.astype(np.int64), of_part)
