"""Evening out the bulk of the assemblies of a skewed batch, for one goal.

Outlying assemblies stay as they are. A walk could not put together again an assembly that needs extreme parts in many
slots, so those are fitted first by swaps, whatever that does to the others. The walk then takes the easy ones alone.
"""

import numpy as np

from batchmatch.matching.search.engines import Engines, LevelWindow, SearchTask
from batchmatch.model.arrays import Bools, Floats, Ints


def bulk_window(levels: Floats, cut: float, rng: np.random.Generator) -> tuple[Bools, LevelWindow] | None:
    """Which assemblies are the bulk, and a window for them that is narrower at the end where they crowd."""
    middle = np.median(levels)
    reach = min(middle - levels.min(), levels.max() - middle)
    bulk = np.abs(levels - middle) <= rng.uniform(1, 3) * reach
    if bulk.sum() < 4 or not reach:
        return None
    mean = levels[bulk].mean(keepdims=True)
    room = np.array([mean - levels[bulk].min(), levels[bulk].max() - mean])
    crowded = int(reach < middle - levels.min())
    room[crowded] *= 1 - cut
    if rng.random() < 0.7:  # the other end closes in too, which is harder but leaves no slack unused
        room[1 - crowded] = room[crowded]
    return bulk, LevelWindow(mean - room[0], mean + room[1])


def fit_bulk(
    engines: Engines, rows: Ints, bulk: Bools, window: LevelWindow, patience: float, rng: np.random.Generator
) -> SearchTask:
    space, own = engines.space, rows[bulk]
    shares = (space.rank[0][own] - space.first[space.stock_of] + 0.5) / np.diff(space.first)[space.stock_of]
    hardness = -np.log(shares * (1 - shares)).sum(axis=1)
    hard = own[np.argsort(-hardness)[: 1 + int(len(own) * rng.uniform(0.1, 0.6) ** 2)]]
    among = np.zeros(space.parts, dtype=bool)
    among[own] = True
    hard = yield from engines.repair(hard, window, patience, 10 ** rng.uniform(-1.5, 0.5), among)
    taken = np.zeros(space.parts, dtype=bool)
    taken[hard] = True
    whole = own[~taken[own].any(axis=1)][: len(own) - len(hard)]
    easy = space.completed(whole, len(own) - len(hard), among & ~taken)
    easy = yield from engines.walk(easy, window, patience, weighted=True, closed=True)
    return np.concatenate([rows[~bulk], hard, easy])
