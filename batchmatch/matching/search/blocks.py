"""Block rearrangement, for a single sum: sort a random set of slots against the rest.

A step never makes the results less even, by any objective. It reaches along the whole batch, which suits skewed parts.
"""

from collections.abc import Generator

import numpy as np

from batchmatch.matching.search.space import SUM, SearchSpace
from batchmatch.model.arrays import Floats, Ints


def has_blocks(space: SearchSpace) -> bool:
    return space.kind.tolist() == [SUM] and space.slots > 2


def shuffle_pools(space: SearchSpace, rows: Ints, rng: np.random.Generator) -> None:
    """Within each assembly, so that the next block holds other parts."""
    for stock in np.flatnonzero(space.quantity > 1):
        rows[:, space.stock_of == stock] = rng.permuted(rows[:, space.stock_of == stock], axis=1)


def sort_block(space: SearchSpace, rows: Ints, sums: Floats, rng: np.random.Generator) -> None:
    """One step, which changes `rows` and their `sums`."""
    block = rng.permutation(space.slots)[: rng.integers(1, space.slots // 2 + 1)]
    parts = rows[:, block]
    own = np.einsum("ij->i", space.terms[0][parts])
    source, to = np.argsort(own), np.argsort(own - sums)
    rows[to[:, None], block] = parts[source]
    sums[to] += own[source] - own[to]


def rearrange_blocks(
    space: SearchSpace, rows: Ints, work: float, rng: np.random.Generator
) -> Generator[int, None, Ints]:
    """A task, as those of engines.py."""
    rows, sums = rows.copy(), space.levels(rows)[0]
    cost = 30_000 + len(rows) * (50 + 12 * space.slots)
    for step in range(max(3, int(work / cost))):
        if step % 2:
            shuffle_pools(space, rows, rng)
        sort_block(space, rows, sums, rng)
        yield cost
    return rows
