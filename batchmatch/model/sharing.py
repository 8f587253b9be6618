"""Components that read the same parts draw on one stock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from batchmatch.model.arrays import Bools, Ints
from batchmatch.model.groups import Groups
from batchmatch.model.job import Job


@dataclass(frozen=True, eq=False)
class Sharing:
    """A role is one of the components that share parts. The arrays are [physical part, role]."""

    roles: tuple[str, ...]
    parts: Ints  # the part's index among the role's ids; -1 where the role does not read it
    sources: Ints  # that index again, or for a group plan the part's group; -1 where the role cannot use it

    def without(self, gone: Bools) -> "Sharing":
        return replace(self, parts=self.parts[~gone], sources=self.sources[~gone])

    def most_assemblies(self, quantities: Sequence[int], most: int) -> int:
        """How many assemblies the parts are enough for, up to `most`."""
        roles_alone = np.where(self.sources >= 0, 0, -1)
        possible, impossible = 0, most + 1
        while impossible - possible > 1:
            trial = (possible + impossible) // 2
            enough = allot(roles_alone, [np.array([trial * quantity]) for quantity in quantities]) is not None
            possible, impossible = (trial, impossible) if enough else (possible, trial)
        return possible


def sharing_of(job: Job, groups: Mapping[str, Groups]) -> Sharing | None:
    origins = {name: own.origins for name, own in job.components.items() if own.origins is not None}
    if not origins:
        return None
    physical = np.unique(np.concatenate(list(origins.values())))
    parts, sources = np.full((2, len(physical), len(origins)), -1)
    for role, (name, own) in enumerate(origins.items()):
        rows, index = np.searchsorted(physical, own), np.arange(len(own))
        parts[rows, role] = index
        sources[rows, role] = groups[name].of_part if groups else np.where(job.components[name].accepted(), index, -1)
    return Sharing(tuple(origins), parts, sources)


def allot(sources: Ints, wanted: Sequence[Ints]) -> Ints | None:
    """A role for each physical part, or -1, such that role r gets wanted[r][s] parts of source s. None if none exists.

    Of parts that can serve the same sources, the first in the file are taken.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_flow

    patterns, pattern_of, supply = np.unique(sources, axis=0, return_inverse=True, return_counts=True)
    demand = np.concatenate(wanted)
    if demand.sum() > len(sources):
        return None
    # The nodes: a start, the patterns, each role's sources, and an end.
    firsts = 1 + len(patterns) + np.cumsum([0, *map(len, wanted)])
    pattern, role = np.nonzero(patterns >= 0)
    served, end = firsts[role] + patterns[pattern, role], int(firsts[-1])
    tails = np.concatenate([np.zeros_like(supply), 1 + pattern, np.arange(firsts[0], end)])
    heads = np.concatenate([1 + np.arange(len(patterns)), served, np.full(len(demand), end)])
    capacities = np.concatenate([supply, supply[pattern], demand])
    arcs = (capacities.astype(np.int32), (tails.astype(np.int32), heads.astype(np.int32)))
    flow = maximum_flow(csr_array(arcs, shape=(end + 1, end + 1)), 0, end)
    if flow.flow_value < demand.sum():
        return None
    roles = np.full(len(sources), -1)
    if demand.any():
        amounts = np.asarray(flow.flow[1 + pattern, served]).ravel()
        taken = np.repeat(pattern, amounts)
        rank = np.arange(len(taken)) - np.searchsorted(taken, taken)
        by_pattern = np.argsort(pattern_of.ravel(), kind="stable")
        roles[by_pattern[(np.cumsum(supply) - supply)[taken] + rank]] = np.repeat(role, amounts)
    return roles
