"""Block rearrangement, for a single sum: sort a random set of slots against the rest.

A step never makes the results less even, by any objective. It reaches along the whole batch, which suits skewed parts.
"""

from collections.abc import Generator

import numpy as np

from batchmatch.matching.search.layout import SUM, Layout
from batchmatch.model.arrays import Ints


def has_blocks(layout: Layout) -> bool:
    return layout.kind.tolist() == [SUM] and layout.slots > 2


def rearrange_blocks(layout: Layout, rows: Ints, work: float, rng: np.random.Generator) -> Generator[int, None, Ints]:
    """A task, as those of engines.py."""
    terms, rows = layout.terms[0], rows.copy()
    sums = terms[rows].sum(axis=1)
    pools = [layout.stock_of == stock for stock in np.flatnonzero(layout.quantity > 1)]
    cost = 25_000 + len(rows) * (50 + 12 * layout.slots)
    for step in range(max(layout.slots, int(work / cost))):
        for pool in pools if step % 2 else ():
            rows[:, pool] = rng.permuted(rows[:, pool], axis=1)
        block = rng.permutation(layout.slots)[: rng.integers(1, layout.slots // 2 + 1)]
        parts = rows[:, block]
        own = np.einsum("ij->i", terms[parts])
        source, to = np.argsort(own), np.argsort(own - sums)
        rows[to[:, None], block] = parts[source]
        sums[to] += own[source] - own[to]
        yield cost
    return rows
