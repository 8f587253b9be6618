"""Where every part went: used once, or left over for a reason."""

from collections.abc import Iterator, Mapping

import numpy as np

from batchmatch.model.arrays import Bools, Ints, Texts
from batchmatch.model.groups import Groups
from batchmatch.model.job import Component, Job, within
from batchmatch.model.results.plan import Surplus


def blocks(job: Job, rows: Ints) -> Iterator[tuple[Component, Ints]]:
    """Each component with its columns of `rows`."""
    first = 0
    for component in job.components.values():
        yield component, rows[:, first : first + component.quantity]
        first += component.quantity


def uses(block: Ints, counts: Ints, size: int) -> Ints:
    """How often each part or group is used."""
    known = block >= 0
    weights = np.broadcast_to(counts[:, None], block.shape)[known]
    return np.bincount(block[known], weights, minlength=size).astype(np.int64)


def rejections(component: Component, parts: Ints) -> Texts:
    """Why each of these parts cannot be planned, or "" where it can."""
    reasons = np.full(len(parts), "", dtype=object)
    for name, feature in reversed(component.features.items()):
        assert feature.values is not None
        values, (low, high) = feature.values[parts], feature.limits
        subject = f"{name} " if name else ""
        reasons[~within(values, low, np.inf)] = f"rejected: {subject}below its lower limit {low:.12g}"
        reasons[~within(values, -np.inf, high)] = f"rejected: {subject}above its upper limit {high:.12g}"
        reasons[np.isnan(values)] = f"blank reading: {subject}not measured"
    return reasons


def surplus_of(
    job: Job, groups: Mapping[str, Groups], rows: Ints, counts: Ints, usual: str, listed: Mapping[str, Bools]
) -> dict[str, Surplus]:
    """A usable part is left for the `usual` reason, and any other for what is wrong with it.

    `listed` says which parts a component answers for, where it shares them with others.
    """
    surplus = {}
    for component, block in blocks(job, rows):
        own = groups.get(component.name)
        if own is None:
            index = kinds = np.flatnonzero(uses(block, counts, len(component.readings())) == 0)
            left = np.ones(len(index), dtype=np.int64)
        else:
            left = np.maximum(own.counts - uses(block, counts, len(own.counts)), 0)
            if own.of_part is None:
                index = kinds = np.flatnonzero(left)
                left = left[index]
            else:
                index = _last_of_groups(own.of_part, left)
                kinds, left = own.of_part[index], np.ones(len(index), dtype=np.int64)
        if component.name in listed:
            index, kinds, left = (own[listed[component.name][index]] for own in (index, kinds, left))
        reasons = np.full(len(index), usual, dtype=object)
        if component.ids is not None:
            reasons[kinds < 0] = "rejected: outside the edges of the groups"
            rejected = rejections(component, index)
            reasons = np.where(rejected == "", reasons, rejected)
        surplus[component.name] = Surplus(index, left, reasons)
    return surplus


def _last_of_groups(of_part: Ints, left: Ints) -> Ints:
    """Parts in a group are interchangeable, so the last in the file are the ones left, with those in no group."""
    order = np.argsort(of_part, kind="stable")
    group = of_part[order]
    from_end = np.searchsorted(group, group, side="right") - np.arange(len(group))
    return np.sort(order[(group < 0) | (from_end <= left[group])])
