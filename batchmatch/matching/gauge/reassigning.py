"""Improving a plan part by part: in a block of assemblies, one slot's parts are dealt out anew in the best way."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from batchmatch.matching.exact.oracle import Budget, Undecided
from batchmatch.matching.gauge.worth import Worth, is_ordered
from batchmatch.matching.reductions.shared import divided
from batchmatch.matching.reductions.sources import as_kinds, as_sources, uses
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.problem import Solution

_BLOCKS = (8, 160)  # the fewest and the most assemblies in one
_ROUNDS = 6  # over all slots, which the budget should allow
_SETTLED = 2e-6  # a round's gain, for each assembly
_PATIENCE = 3
_NEARLY = 1e-3  # the share of its worth with which an assembly that is not worth building still counts


def reassigned(worth: Worth, plan: Solution, rng: np.random.Generator, budget: Budget) -> Solution:
    """It may come out worse where chances are sampled, for it steers by rough ones."""
    problem = worth.problem
    if problem.sharing is not None:
        own = divided(problem, plan, rng)
        first = as_kinds(own, as_sources(problem, plan))
        found = plan if first.rows is None else reassigned(Worth(own), first, rng, budget)
        return plan if found is plan else replace(as_kinds(problem, as_sources(own, found)), method=found.method)
    dealer = _Dealer(worth, plan, rng, budget)
    with suppress(Undecided):
        idle = 0
        while idle < _PATIENCE:
            idle = idle + 1 if dealer.round() < _SETTLED * problem.assemblies else 0
    return worth.trimmed(Solution(dealer.rows, method="search"))


class _Dealer:
    """`rows` has as many assemblies as the problem allows, whether they are worth building or not."""

    def __init__(self, worth: Worth, plan: Solution, rng: np.random.Generator, budget: Budget) -> None:
        assert plan.rows is not None
        self.worth, self.problem, self.rng, self.budget = worth, worth.problem, rng, budget
        missing, columns = self.problem.assemblies - len(plan.rows), []
        self.spares = []
        for stock, used in zip(self.problem.stocks, uses(self.problem, plan), strict=True):
            spare = rng.permutation(np.flatnonzero(used == 0))
            columns.append(spare[: missing * stock.quantity].reshape(missing, stock.quantity))
            self.spares.append(spare[missing * stock.quantity :])
        self.rows = np.vstack([plan.rows, np.hstack(columns)])
        before, sample = worth.chances.work, self.rows[:: len(self.rows) // 500 + 1]
        worth.of(sample, rough=True)
        each = (worth.chances.work - before) / len(sample) + 2e-8 * len(self.problem.slots)
        work = min(budget.left, budget.control.remaining())
        self.size = int(np.clip(work / (_ROUNDS * self.rows.size * each), *_BLOCKS))

    def round(self) -> float:
        """The gain."""
        for index, stock in enumerate(self.problem.stocks):
            if stock.quantity > 1 and not is_ordered(self.problem, stock):
                slots = self.problem.slots_of(index)
                self.rows[:, slots] = self.rng.permuted(self.rows[:, slots], axis=1)
        return sum(self._deal(slot) for slot in self.rng.permutation(self.rows.shape[1]).tolist())

    def _deal(self, slot: int) -> float:
        spares, count = self.spares[self.problem.slots[slot].stock], -(-len(self.rows) // self.size)
        offered = self.rng.permutation(len(spares))[: count * max(self.size, _BLOCKS[1] ** 2 // len(self.rows) // 4)]
        blocks = np.array_split(self.rng.permutation(len(self.rows)), count)
        gain = 0.0
        for block, extra in zip(blocks, np.array_split(offered, count), strict=True):
            parts = np.append(self.rows[block, slot], spares[extra])
            table = self._table(block, slot, parts)
            self.budget.charge(2e-4 + 3e-8 * table.size)
            chosen = linear_sum_assignment(table, maximize=True)[1]
            gain += table[np.arange(len(block)), chosen].sum() - np.trace(table)
            self.rows[block, slot], spares[extra] = parts[chosen], np.delete(parts, chosen)
        return gain

    def _table(self, block: Ints, slot: int, parts: Ints) -> Floats:
        """[assembly, part]."""
        trials = np.repeat(self.rows[block], len(parts), axis=0)
        trials[:, slot] = np.tile(parts, len(block))
        worths = self.worth.of(trials, self.budget, rough=True).reshape(len(block), len(parts))
        return np.where(worths > 0, worths, _NEARLY * np.maximum(worths / self.worth.slope, -1.0))
