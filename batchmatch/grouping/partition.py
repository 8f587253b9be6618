"""The cuts that give a row of places the highest total gain, by dynamic programming."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from batchmatch.model.arrays import Floats, Ints

Gain = Callable[[Ints, Ints], Floats]  # of the groups that run from these places to those; arrays broadcast

_GRID = 1_024
_MOST_ON_GRID = 64
_REACH = np.arange(-8, 9)
_MOST_ROUNDS = 10_000  # groups times rounds of refinement


def best_cuts(places: int, size: int, gain: Gain) -> Ints:
    """`size` + 1 rising places from 0 to `places`, which is at least `size`.

    This is exact up to 1,024 places and 64 groups. Beyond, the best cuts on a grid are refined until none moves.
    """
    grid = np.unique(np.linspace(0, places, _GRID + 1).round().astype(np.int64))
    cuts = _on_grid(grid, min(size, _MOST_ON_GRID), gain)
    if size > _MOST_ON_GRID:
        spread = np.interp(np.linspace(0, _MOST_ON_GRID, size + 1), np.arange(len(cuts)), cuts)
        cuts = rising(spread.round().astype(np.int64), places)
    elif places <= _GRID:
        return cuts
    step = max(1, places // _GRID // 4)
    for _ in range(_MOST_ROUNDS // size):
        options = [cuts[:1], *np.clip(cuts[1:-1, None] + step * _REACH, 0, places), cuts[-1:]]
        moved = _best_path(options, [_gains(before, after, gain) for before, after in pairwise(options)])
        if gain(moved[:-1], moved[1:]).sum() > gain(cuts[:-1], cuts[1:]).sum():
            cuts = moved
        elif step == 1:
            break
        else:
            step = max(1, step // 4)
    return cuts


def rising(cuts: Ints, places: int) -> Ints:
    """The cuts, from 0 to `places`, pushed apart where they coincide."""
    steps = np.arange(len(cuts))
    return np.asarray(np.minimum(np.maximum.accumulate(cuts - steps), places - steps[-1]) + steps)


def _on_grid(grid: Ints, size: int, gain: Gain) -> Ints:
    table = _gains(grid, grid, gain)
    if size == 1:
        return grid[[0, -1]]
    return _best_path([grid[:1], *[grid] * (size - 1), grid[-1:]], [table[:1], *[table] * (size - 2), table[:, -1:]])


def _gains(before: Ints, after: Ints, gain: Gain) -> Floats:
    with np.errstate(all="ignore"):
        return np.where(before[:, None] < after, gain(before[:, None], after[None, :]), -np.inf)


def _best_path(options: Sequence[Ints], tables: Sequence[Floats]) -> Ints:
    best, sources = np.zeros(1), []
    for table in tables:
        totals = best[:, None] + table
        sources.append(totals.argmax(axis=0))
        best = totals.max(axis=0)
    path = [0]
    for source in reversed(sources):
        path.append(int(source[path[-1]]))
    return np.array([own[i] for own, i in zip(options, reversed(path), strict=True)])
