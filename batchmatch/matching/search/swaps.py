"""Improving a plan in numpy, by blocks and by many swaps at a time: for when compiling is not worth it or not done."""

from itertools import cycle

import numpy as np

from batchmatch.matching.search.blocks import has_blocks, shuffle_pools, sort_block
from batchmatch.matching.search.space import SPREAD, SearchSpace
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.control import Control

_TRIALS = 1_024  # swaps tried in a round, at least
_MOST_TERMS = 10_000  # of one assembly, over all rounds
_HARD = 1e6  # a broken limit outweighs any gain in value


def descended(space: SearchSpace, rows: Ints, rng: np.random.Generator, control: Control) -> Ints:
    """A plan no worse than `rows`, after a few rounds for each slot."""
    swaps, filling = Swaps(space, rows, rng), not space.problem.objective.builds_all
    while not control.expired() and not space.settled(swaps.score, space.count * filling, filling):
        most = min(space.slots, 12) * (40 if swaps.score.missing and space.count < 2_000 else 10)
        if has_blocks(space) and not swaps.score.missing:  # in a big batch, sorting leaves little to gain
            most = min(most, 1 + 30_000 * (space.slots - 2) // space.count)
        elif not swaps.score.missing and len(space.goals) > 1:  # a round adds up every place of many assemblies
            most = min(most, _MOST_TERMS // (space.slots * len(space.goals)))
        if swaps.idle >= (8 if swaps.score.missing else 1) * space.slots + 2 or swaps.rounds >= most:
            break
        swaps.round()
    return swaps.best


class Swaps:
    """Descends on a smooth stand-in for the value, and keeps the best plan by the true one."""

    def __init__(self, space: SearchSpace, rows: Ints, rng: np.random.Generator) -> None:
        self.space, self.rng = space, rng
        levels = space.levels(rows)
        self.best, self.score = rows, space.score(levels)
        self.pivots = space.pivots(levels)
        gains = space.gains(self.pivots)
        self.gains = gains / max(float((gains * space.noise).max()), 1e-300)
        self.rounds = self.idle = 0
        self.slots = cycle(rng.permutation(space.slots).tolist())
        self._take(rows.copy(), levels)

    def _take(self, rows: Ints, levels: Floats) -> None:
        self.rows, self.levels, self.costs = rows, levels, self._costs(levels)
        self.owner = np.full(self.space.parts, -1)  # assembly * slots + slot
        self.owner[rows.ravel()] = np.arange(rows.size)

    def _costs(self, levels: Floats) -> Floats:
        space = self.space
        with np.errstate(all="ignore"):
            outside = np.maximum(np.maximum(space.low[:, None] - levels, levels - space.high[:, None]), 0.0)
            excess = np.minimum(outside / space.noise[:, None], 1e3).sum(axis=0)
            if not space.problem.objective.builds_all:  # one bad assembly is better than two that nearly pass
                excess = (excess > 0) + excess / (1 + excess)
            costs = (((levels - self.pivots[:, None]) * self.gains[:, None]) ** 2).sum(axis=0) + _HARD * excess
        return np.where(np.isnan(costs), 1e4 * _HARD, costs)

    def round(self) -> None:
        space = self.space
        self.rounds += 1
        # Blocks do all that swaps would for one sum, bar choosing among spares and giving up on some assemblies.
        by_blocks = has_blocks(space) and not self.score.missing and (space.conserved[0] or self.rounds % 2)
        if self._rearrange() if by_blocks else self._swap(next(self.slots)):
            self.idle = 0
            if (score := space.score(self.levels)) < self.score:
                self.best, self.score = self.rows.copy(), score
        else:
            self.idle += 1

    def _rearrange(self) -> bool:
        before, rows = self.levels.var(), self.rows
        for _ in range(2):
            shuffle_pools(self.space, rows, self.rng)
            sort_block(self.space, rows, self.space.levels(rows)[0], self.rng)
        self._take(rows, self.space.levels(rows))
        return bool(self.levels.var() < before * (1 - 1e-12))

    def _swap(self, slot: int) -> bool:
        """Offer other parts to some of the costliest assemblies, and make the best swaps that do not clash."""
        space, rng, count = self.space, self.rng, self.space.count
        width = max(8, min(32, count))
        takers = np.argsort(-self.costs * rng.random(count) ** 2)[
            : max(_TRIALS // width, min(count // 8, 4_096, 40_000 // space.slots))
        ]
        mine, theirs = np.repeat(takers, width), self._offers(takers, slot, width).ravel()
        other, place = np.divmod(self.owner[theirs], space.slots)
        place[other < 0] = slot  # a spare has no assembly: its half of the trial is ignored
        trial = self.rows[np.concatenate([mine, other])]
        trial[np.arange(len(mine)), slot] = theirs
        trial[np.arange(len(mine), len(trial)), place] = self.rows[mine, slot]
        levels = space.levels(trial)
        costs = self._costs(levels)
        change = (
            costs[: len(mine)] - self.costs[mine] + np.where(other < 0, 0.0, costs[len(mine) :] - self.costs[other])
        )
        change[other == mine] = 0.0
        picks = change.reshape(-1, width).argmin(axis=1) + width * np.arange(len(takers))
        picks = picks[change[picks] < -1e-9 * self.costs[mine[picks]]]
        picks = picks[_disjoint(mine[picks], np.where(other[picks] < 0, count + theirs[picks], other[picks]))]
        self.owner[self.rows[mine[picks], slot]] = -1
        picks = np.concatenate([picks, picks[other[picks] >= 0] + len(mine)])
        changed = np.concatenate([mine, other])[picks]
        self.rows[changed], self.levels[:, changed], self.costs[changed] = trial[picks], levels[:, picks], costs[picks]
        self.owner[trial[picks]] = changed[:, None] * space.slots + np.arange(space.slots)
        return len(picks) > 0

    def _offers(self, takers: Ints, slot: int, width: int) -> Ints:
        """[taker, width]: parts near its own in one goal's order, at all distances alike on a log scale."""
        space, rng = self.space, self.rng
        span, g = space.span(space.stock_of[slot]), rng.integers(len(space.goals))
        size = span.stop - span.start
        if size <= width:
            return np.broadcast_to(span.start + np.arange(width) % size, (len(takers), width))
        steps = (size ** rng.random((len(takers), width))).astype(np.int64)
        if space.kind[g] == SPREAD or len(space.goals) > 1:
            steps *= rng.choice([-1, 1], steps.shape)
        else:
            steps *= np.where(self.levels[g, takers] > self.pivots[g], -1, 1)[:, None]
        ranks = space.rank[g, self.rows[takers, slot]][:, None] - span.start + steps
        return np.asarray(space.order[g, span.start + ranks % size])


def _disjoint(first: Ints, second: Ints) -> Ints:
    """The pairs that share neither end with an earlier pair."""
    ends = np.column_stack([first, second]).ravel()
    fresh = np.zeros(len(ends), dtype=bool)
    fresh[np.unique(ends, return_index=True)[1]] = True
    return np.flatnonzero(fresh[::2] & fresh[1::2])
