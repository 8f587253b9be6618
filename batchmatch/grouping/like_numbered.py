"""Conventional selective assembly: group i of each component meets group i of the others, and the rest is surplus."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from batchmatch.grouping.pairing import Directions
from batchmatch.grouping.spacing import Edges
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.job import Job
from batchmatch.variation.edges import shape_of


def like_numbered(
    job: Job, edges: Edges, amounts: Mapping[str, Floats | Ints], directions: Directions, most: float
) -> tuple[Ints, Floats]:
    """Combinations [row, part of the assembly] -> group, and how often each is built, up to `most` in all.

    `amounts` has the parts in each group: whole parts if its type is whole. Where the numbers of groups differ, those
    at the same fraction of the way meet: of 3 and 6 groups, the first meets the first two.
    """
    owners, orders = [], []
    for name, component in job.components.items():
        grid = np.arange(len(amounts[name])).reshape(shape_of(edges[name].values()))
        for place in range(component.quantity):
            turned = [i for i, feature in enumerate(edges[name]) if directions.from_top(name, feature, place)]
            orders.append(np.flip(grid, tuple(turned)).ravel())
            owners.append(name)
    breaks = np.unique(np.concatenate([np.arange(size + 1) / size for size in set(map(len, orders))]))
    middles = (breaks[:-1] + breaks[1:]) / 2
    rows = np.column_stack([order[(middles * len(order)).astype(np.int64)] for order in orders])
    left = {name: own.tolist() for name, own in amounts.items()}
    whole = {name for name, own in amounts.items() if own.dtype.kind == "i"}
    built = np.zeros(len(rows))
    for i, row in enumerate(rows.tolist()):
        needs = Counter(zip(owners, row, strict=True)).items()
        built[i] = min(left[name][g] // n if name in whole else left[name][g] / n for (name, g), n in needs)
        for (name, group), need in needs:
            left[name][group] -= need * built[i]
    central_first = np.argsort(np.abs(middles - 0.5), kind="stable")
    built[central_first] = np.diff(np.minimum(np.cumsum(built[central_first]), most), prepend=0.0)
    return rows[built > 1e-9], built[built > 1e-9]
