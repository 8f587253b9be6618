"""First plans, by sorting: the rearrangement algorithm for sums, and runs of neighbours for spreads."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import chain

import numpy as np

from batchmatch.matching.search.space import SPREAD, SearchSpace
from batchmatch.matching.sorted_runs import disjoint_runs, least_width, run_widths
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.control import Control

_SWEEPS = 30
_LARGE = 20_000  # parts
_CELLS = 10_000_000  # of an array that is worth making for a first plan
_LEADS = 4  # goals that get a first plan of their own
_MANY_SLOTS = 64


def best_start(space: SearchSpace, given: Ints | None, rng: np.random.Generator, control: Control) -> Ints:
    """The best of the first plans and `given`, which has indexes into the stocks and may be short of rows."""
    if given is None or not len(given):
        plans = starts(space, 0, rng, control)
    else:
        rows = given + space.first[space.stock_of]
        rows = rows[(np.bincount(rows.ravel())[rows] == 1).all(axis=1)]  # the kernels rely on each part being used once
        good = space.good(space.levels(rows))
        whole = len(rows) >= space.count or not space.problem.objective.builds_all
        hurried = control.expired() or (whole and space.parts > _LARGE)  # the search mends a poor plan too
        others = () if hurried else starts(space, int(good.sum()), rng, control)
        plans = chain([space.completed(rows[np.argsort(~good, kind="stable")])], others)
    return min(plans, key=lambda rows: space.score(space.levels(rows)))


def starts(space: SearchSpace, known: int, rng: np.random.Generator, control: Control) -> Iterator[Ints]:
    """Complete plans, each made for one goal, the most pressing goal first. They may break hard limits.

    `known` is how many good assemblies the caller has already.
    """
    with np.errstate(over="ignore"):  # readings that are all 0 have next to no noise
        room = np.minimum(space.high - space.low, np.where(space.scored, space.scale, np.inf)) / space.noise
    leads = _LEADS if space.slots <= _MANY_SLOTS else 1
    for made, g in enumerate(np.lexsort([room, space.kind != SPREAD])[:leads].tolist()):
        if made and control.expired():
            return
        if space.kind[g] == SPREAD:
            yield space.completed(_runs(space, g, rng))
            if len(space.quantity) == 1 and len(space.goals) > 1 and space.parts * space.slots <= _CELLS:
                yield space.completed(_good_runs(space, g))
            continue
        aim = _aim(space, g)
        rows = _rearranged(space, g, space.count, aim, rng, control)
        yield rows
        if not space.problem.objective.builds_all and len(space.goals) == 1:
            yield from _fewer(space, max(known, int(space.good(space.levels(rows)).sum())), aim, rng, control)


def _aim(space: SearchSpace, g: int) -> float:
    """The wanted sum of terms. Terms are centred, so 0 is the batch's mean."""
    middle = np.array([[space.order[g, (space.first[s] + space.first[s + 1]) // 2] for s in space.stock_of]])
    levels = space.levels(middle)
    pivot = space.pivots(levels)[g]
    if not space.problem.objective.builds_all and np.isfinite(space.high[g] - space.low[g]):
        pivot = (space.low[g] + space.high[g]) / 2
    return float(np.nan_to_num(pivot - levels[g, 0]) + space.terms[g, middle].sum())


def _fewer(space: SearchSpace, possible: int, aim: float, rng: np.random.Generator, control: Control) -> Iterator[Ints]:
    """Balancing all parts can put every assembly just outside the limits: bisect on how many to balance."""
    impossible, step = space.count, 1 + space.count // 5_000
    count = possible + 1 + space.count // 1_000  # a given plan is often as good as this gets
    while impossible > count > possible and not control.expired():
        rows = _rearranged(space, 0, count, aim, rng, control)
        possible, impossible = (count, impossible) if space.good(space.levels(rows)).all() else (possible, count)
        count = possible + (impossible - possible) // (2 * step) * step
        yield space.completed(rows)


def _rearranged(space: SearchSpace, g: int, count: int, aim: float, rng: np.random.Generator, control: Control) -> Ints:
    """Sort each slot against the sum of the others, again and again, drawing on spares."""
    terms = space.terms[g]
    rows = _chosen(space, g, count, aim, rng)
    spares, columns = space.spares(rows), rows.T.copy()
    sums, before = terms[columns].sum(axis=0), np.inf
    for _ in range(_SWEEPS):
        for slot in np.flatnonzero(space.involved[g]):
            stock = space.stock_of[slot]
            rest = sums - terms[columns[slot]]
            pool, turn = space.order[g, space.span(stock)], np.argsort(-rest)
            if space.quantity[stock] > 1:
                pool = np.concatenate([columns[slot], spares[stock]])
                pool = pool[np.argsort(terms[pool])]
            if len(pool) > count:
                picks = _nearest(terms[pool], aim - rest[turn])
                pool, spares[stock] = pool[picks], np.delete(pool, picks)
            columns[slot, turn] = pool
            sums = rest + terms[columns[slot]]
        scatter = float(sums.var())
        if scatter >= 0.98 * before or control.expired():
            break
        before = scatter
    return columns.T.copy()


def _nearest(pool: Floats, wanted: Floats) -> Ints:
    """Distinct rising indexes into the sorted `pool`, each near its wanted value."""
    steps = np.arange(len(wanted))
    skipped = np.searchsorted((pool[1:] + pool[:-1]) / 2, wanted) - steps
    skipped = (np.maximum.accumulate(skipped) + np.minimum.accumulate(skipped[::-1])[::-1]) // 2
    return np.asarray(np.clip(skipped, 0, len(pool) - len(wanted)) + steps)


def _chosen(space: SearchSpace, g: int, count: int, aim: float, rng: np.random.Generator) -> Ints:
    """From each stock a run of sorted parts, placed so that the mean sum is near `aim`, in random assemblies."""

    def runs(share: float) -> Iterator[Ints]:
        for stock, size in enumerate(space.quantity * count):
            own = space.order[g, space.span(stock)]
            start = round(share * (len(own) - size))
            yield own[start : start + size]

    share = 0.5
    if space.parts > count * space.slots:
        shares = np.linspace(0, 1, 64)
        share = shares[
            bisect_left(shares[:-1], aim * count, key=lambda s: sum(space.terms[g, r].sum() for r in runs(s)))
        ]
    return np.concatenate([rng.permutation(run).reshape(count, -1) for run in runs(share)], axis=1)


def _runs(space: SearchSpace, g: int, rng: np.random.Generator) -> Ints:
    """Each stock in runs of sorted neighbours, the tightest that there are."""
    blocks = []
    for stock, size in enumerate(space.quantity.tolist()):
        own = space.order[g, space.span(stock)]
        widths = run_widths(space.terms[g, own], size)
        if size == 1 or len(own) == size * space.count:
            firsts = np.linspace(0, len(own) - size, space.count).round().astype(np.int64)
        else:
            firsts = disjoint_runs(widths, size, least_width(widths, size, space.count))[: space.count]
        if not space.problem.objective.builds_all and size > 1:
            within = disjoint_runs(widths, size, space.high[g])
            firsts = within if len(within) < space.count else firsts
        blocks.append(rng.permuted(own[firsts[:, None] + np.arange(size)], axis=1))
    return np.concatenate([block[: min(map(len, blocks))] for block in blocks], axis=1)


def _good_runs(space: SearchSpace, g: int) -> Ints:
    """The most runs of sorted neighbours in the one pool that meet all hard limits."""
    runs = np.lib.stride_tricks.sliding_window_view(space.order[g], space.slots)
    return runs[disjoint_runs(np.where(space.good(space.levels(runs)), 0.0, 1.0), space.slots, 0.0)]
