"""First plans, by sorting: the rearrangement algorithm for sums, and runs of neighbours for spreads."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import chain

import numpy as np

from batchmatch.matching.search.layout import SPREAD, Layout
from batchmatch.matching.sorted_runs import disjoint_runs, least_width, run_widths
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.control import Control

_SWEEPS = 30
_LARGE = 20_000  # parts
_CELLS = 10_000_000  # of an array that is worth making for a first plan
_LEADS = 4  # goals that get a first plan of their own


def best_start(layout: Layout, given: Ints | None, rng: np.random.Generator, control: Control) -> Ints:
    """The best of the first plans and `given`, which has indexes into the stocks and may be short of rows."""
    if given is None or not len(given):
        plans = starts(layout, 0, rng, control)
    else:
        rows = given + layout.first[layout.stock_of]
        rows = rows[(np.bincount(rows.ravel())[rows] == 1).all(axis=1)]  # the kernels rely on each part being used once
        good = layout.good(layout.levels(rows))
        whole = len(rows) >= layout.count or not layout.problem.objective.builds_all
        hurried = control.expired() or (whole and layout.parts > _LARGE)  # the search mends a poor plan too
        others = () if hurried else starts(layout, int(good.sum()), rng, control)
        plans = chain([layout.completed(rows[np.argsort(~good, kind="stable")])], others)
    return min(plans, key=lambda rows: layout.score(layout.levels(rows)))


def starts(layout: Layout, known: int, rng: np.random.Generator, control: Control) -> Iterator[Ints]:
    """Complete plans, each made for one goal, the most pressing goal first. They may break hard limits.

    `known` is how many good assemblies the caller has already.
    """
    with np.errstate(over="ignore"):  # readings that are all 0 have next to no noise
        room = np.minimum(layout.high - layout.low, np.where(layout.scored, layout.scale, np.inf)) / layout.noise
    for g in np.lexsort([room, layout.kind != SPREAD])[:_LEADS].tolist():
        if layout.kind[g] == SPREAD:
            yield layout.completed(_runs(layout, g, rng))
            if len(layout.quantity) == 1 and len(layout.goals) > 1 and layout.parts * layout.slots <= _CELLS:
                yield layout.completed(_good_runs(layout, g))
            continue
        aim = _aim(layout, g)
        rows = _rearranged(layout, g, layout.count, aim, rng, control)
        yield rows
        if not layout.problem.objective.builds_all and len(layout.goals) == 1:
            yield from _fewer(layout, max(known, int(layout.good(layout.levels(rows)).sum())), aim, rng, control)


def _aim(layout: Layout, g: int) -> float:
    """The wanted sum of terms. Terms are centred, so 0 is the batch's mean."""
    middle = np.array([[layout.order[g, (layout.first[s] + layout.first[s + 1]) // 2] for s in layout.stock_of]])
    levels = layout.levels(middle)
    pivot = layout.pivots(levels)[g]
    if not layout.problem.objective.builds_all and np.isfinite(layout.high[g] - layout.low[g]):
        pivot = (layout.low[g] + layout.high[g]) / 2
    return float(np.nan_to_num(pivot - levels[g, 0]) + layout.terms[g, middle].sum())


def _fewer(layout: Layout, possible: int, aim: float, rng: np.random.Generator, control: Control) -> Iterator[Ints]:
    """Balancing all parts can put every assembly just outside the limits: bisect on how many to balance."""
    impossible, step = layout.count, 1 + layout.count // 5_000
    count = possible + 1 + layout.count // 1_000  # a given plan is often as good as this gets
    while impossible > count > possible and not control.expired():
        rows = _rearranged(layout, 0, count, aim, rng, control)
        possible, impossible = (count, impossible) if layout.good(layout.levels(rows)).all() else (possible, count)
        count = possible + (impossible - possible) // (2 * step) * step
        yield layout.completed(rows)


def _rearranged(layout: Layout, g: int, count: int, aim: float, rng: np.random.Generator, control: Control) -> Ints:
    """Sort each slot against the sum of the others, again and again, drawing on spares."""
    terms = layout.terms[g]
    rows = _chosen(layout, g, count, aim, rng)
    spares, columns = layout.spares(rows), rows.T.copy()
    sums, before = terms[columns].sum(axis=0), np.inf
    for _ in range(_SWEEPS):
        for slot in np.flatnonzero(layout.involved[g]):
            stock = layout.stock_of[slot]
            rest = sums - terms[columns[slot]]
            pool, turn = layout.order[g, layout.span(stock)], np.argsort(-rest)
            if layout.quantity[stock] > 1:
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


def _chosen(layout: Layout, g: int, count: int, aim: float, rng: np.random.Generator) -> Ints:
    """From each stock a run of sorted parts, placed so that the mean sum is near `aim`, in random assemblies."""

    def runs(share: float) -> Iterator[Ints]:
        for stock, size in enumerate(layout.quantity * count):
            own = layout.order[g, layout.span(stock)]
            start = round(share * (len(own) - size))
            yield own[start : start + size]

    share = 0.5
    if layout.parts > count * layout.slots:
        shares = np.linspace(0, 1, 64)
        share = shares[
            bisect_left(shares[:-1], aim * count, key=lambda s: sum(layout.terms[g, r].sum() for r in runs(s)))
        ]
    return np.concatenate([rng.permutation(run).reshape(count, -1) for run in runs(share)], axis=1)


def _runs(layout: Layout, g: int, rng: np.random.Generator) -> Ints:
    """Each stock in runs of sorted neighbours, the tightest that there are."""
    blocks = []
    for stock, size in enumerate(layout.quantity.tolist()):
        own = layout.order[g, layout.span(stock)]
        widths = run_widths(layout.terms[g, own], size)
        if size == 1 or len(own) == size * layout.count:
            firsts = np.linspace(0, len(own) - size, layout.count).round().astype(np.int64)
        else:
            firsts = disjoint_runs(widths, size, least_width(widths, size, layout.count))[: layout.count]
        if not layout.problem.objective.builds_all and size > 1:
            within = disjoint_runs(widths, size, layout.high[g])
            firsts = within if len(within) < layout.count else firsts
        blocks.append(rng.permuted(own[firsts[:, None] + np.arange(size)], axis=1))
    return np.concatenate([block[: min(map(len, blocks))] for block in blocks], axis=1)


def _good_runs(layout: Layout, g: int) -> Ints:
    """The most runs of sorted neighbours in the one pool that meet all hard limits."""
    runs = np.lib.stride_tricks.sliding_window_view(layout.order[g], layout.slots)
    return runs[disjoint_runs(np.where(layout.good(layout.levels(runs)), 0.0, 1.0), layout.slots, 0.0)]
