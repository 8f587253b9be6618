"""Block rearrangement, for a single sum: sort a random set of slots against the rest.

A step never makes the results less even, by any objective. It reaches along the whole batch, which suits skewed parts.
"""

from collections.abc import Generator

import numpy as np

from batchmatch.matching.search.layout import SUM, Layout
from batchmatch.model.arrays import Floats, Ints


def has_blocks(layout: Layout) -> bool:
    return layout.kind.tolist() == [SUM] and layout.slots > 2


def shuffle_pools(layout: Layout, rows: Ints, rng: np.random.Generator) -> None:
    """Within each assembly, so that the next block holds other parts."""
    for stock in np.flatnonzero(layout.quantity > 1):
        rows[:, layout.stock_of == stock] = rng.permuted(rows[:, layout.stock_of == stock], axis=1)


def sort_block(layout: Layout, rows: Ints, sums: Floats, rng: np.random.Generator) -> None:
    """One step, which changes `rows` and their `sums`."""
    block = rng.permutation(layout.slots)[: rng.integers(1, layout.slots // 2 + 1)]
    parts = rows[:, block]
    own = np.einsum("ij->i", layout.terms[0][parts])
    source, to = np.argsort(own), np.argsort(own - sums)
    rows[to[:, None], block] = parts[source]
    sums[to] += own[source] - own[to]


def rearrange_blocks(layout: Layout, rows: Ints, work: float, rng: np.random.Generator) -> Generator[int, None, Ints]:
    """A task, as those of engines.py."""
    rows, sums = rows.copy(), layout.levels(rows)[0]
    cost = 30_000 + len(rows) * (50 + 12 * layout.slots)
    for step in range(max(3, int(work / cost))):
        if step % 2:
            shuffle_pools(layout, rows, rng)
        sort_block(layout, rows, sums, rng)
        yield cost
    return rows
