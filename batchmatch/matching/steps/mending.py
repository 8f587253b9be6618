"""A plan near the start plan, by single swaps: first until every assembly meets the limits, then back towards home."""

import numpy as np

from batchmatch.matching.reductions.sources import holders
from batchmatch.matching.scoring import hard_window, is_whole, spans
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.control import Control
from batchmatch.model.problem import Problem, Solution

HOME = "home in the start plan"

_WORK = 3e8  # operations of formulas
_MOST_OFFERS = 4_000  # parts of one stock that are tried for one assembly
_UNDEFINED = 1e9


def mended(problem: Problem, narrow: Problem, rows: Ints, control: Control, effort: float) -> Solution:
    """`rows` has kinds, or -1 for a place to fill. Its first column is the start plan's row, and stays.

    The swaps keep to the hard limits of `narrow`. The result is a whole plan of `problem`, or has no rows.
    """
    swaps = _Swaps(problem, narrow, rows, _WORK * effort)
    for repairing in (True, False):
        improved = True
        while improved and swaps.work > 0 and not control.expired():
            wanting = np.flatnonzero(swaps.excess if repairing else swaps.moves)
            improved = False
            for row in wanting[np.argsort(-swaps.excess[wanting], kind="stable")].tolist():
                improved |= swaps.work > 0 and not control.expired() and swaps.improve(row, repairing)
        if not swaps.is_valid(swaps.rows):
            return Solution(None)
    return Solution(swaps.rows, method="search")


class _Swaps:
    def __init__(self, problem: Problem, narrow: Problem, rows: Ints, work: float) -> None:
        self.problem, self.narrow, self.work = problem, narrow, work
        self.window = hard_window(narrow)
        widths = self.window[1] - self.window[0]
        self.scales = np.where(np.isfinite(widths) & (widths > 0), widths, [goal.scale for goal in narrow.goals])
        self.locked = [np.zeros(len(stock.counts), dtype=bool) for stock in problem.stocks]
        self.rows = self._filled(rows.copy())
        self.excess, self.moves = self._judged(self.rows)
        self.rng = np.random.default_rng(len(rows))

    def _filled(self, rows: Ints) -> Ints:
        """With the parts that must stay in their rows, and with spare parts or empty places wherever one is missing."""
        problem, open_rows = self.problem, self.problem.open_rows
        for index, stock in list(enumerate(problem.stocks))[1:]:
            own = rows[:, problem.slots_of(index)]
            for pinned in () if open_rows is None else open_rows.rows:
                sources = pinned[problem.slots_of(index)]
                kinds = np.searchsorted(stock.source, sources[sources >= 0])
                self.locked[index][kinds] = True
                at = rows[:, 0] == pinned[0]
                if stock.ordered or not np.isin(kinds, own[at]).all():
                    own[np.isin(own, kinds)] = -1
                    own[np.ix_(at, sources >= 0)] = kinds
            spare = np.setdiff1d(np.flatnonzero(~self.locked[index]), own)
            own[own < 0] = np.resize(spare, (own < 0).sum())
            rows[:, problem.slots_of(index)] = own
        return rows

    def _judged(self, rows: Ints) -> tuple[Floats, Floats]:
        """How far each row is outside the limits, and its moves."""
        self.work -= 1e4 + len(rows) * sum(len(goal.formula.nodes) for goal in self.narrow.goals)
        low, high = spans(self.narrow, rows)
        with np.errstate(invalid="ignore"):
            outside = np.maximum(np.maximum(self.window[0][:, None] - low, high - self.window[1][:, None]), 0.0)
        excess = np.nan_to_num((outside / self.scales[:, None]).sum(axis=0), nan=_UNDEFINED, posinf=_UNDEFINED)
        return excess, low[[goal.scored for goal in self.narrow.goals].index(True)]

    def is_valid(self, rows: Ints) -> bool:
        problem, plan = self.problem, Solution(rows)
        self.work -= 1e4 + rows.size * 10
        each_once = all(
            len(np.unique(own := rows[:, problem.slots_of(i)])) == own.size for i in range(len(problem.stocks))
        )
        return each_once and is_whole(problem, plan) and (problem.sharing is None or holders(problem, plan) is not None)

    def _offers(self, row: int, repairing: bool) -> Ints:
        """[slot, kind, the row that has this kind or -1, its slot there], for each swap that is worth trying."""
        found = [np.zeros((0, 4), dtype=np.int64)]
        for index, stock in list(enumerate(self.problem.stocks))[1:]:
            slots = np.flatnonzero(self.problem.slots_of(index))
            holder = np.full((2, len(stock.counts)), -1)
            holder[0, self.rows[:, slots]], holder[1, self.rows[:, slots]] = np.arange(len(self.rows))[:, None], slots
            at_home = stock.low[:, -1] // (stock.quantity if stock.ordered else 1) == self.rows[row, 0]
            wanted = (
                ~self.locked[index] & (repairing | at_home | (stock.source < 0)) & (stock.ordered | (holder[0] != row))
            )
            kinds = self.rng.permutation(np.flatnonzero(wanted))[: max(_MOST_OFFERS // len(slots), len(slots))]
            for slot in slots[~self.locked[index][self.rows[row, slots]]]:
                found.append(np.column_stack([np.full(len(kinds), slot), kinds, *holder[:, kinds]]))
        return np.vstack(found)

    def improve(self, row: int, repairing: bool) -> bool:
        slot, kind, other, other_slot = self._offers(row, repairing).T
        if not len(slot) or not (self.excess if repairing else self.moves)[row]:
            return False
        trials, each = np.tile(self.rows[row], (len(slot), 1)), np.arange(len(slot))
        trials[each, slot] = kind
        inner, elsewhere = other == row, (other >= 0) & (other != row)
        trials[inner, other_slot[inner]] = self.rows[row, slot[inner]]
        others = self.rows[other]
        others[elsewhere, other_slot[elsewhere]] = self.rows[row, slot[elsewhere]]
        (excess, moves), (their_excess, their_moves) = self._judged(trials), self._judged(others)
        left = excess + elsewhere * their_excess
        added = moves - self.moves[row] + elsewhere * (their_moves - self.moves[other])
        gained = self.excess[row] + elsewhere * self.excess[other] - left
        better = np.flatnonzero(gained > 1e-9 * self.excess[row] if repairing else (left == 0) & (added < 0))
        # A swap that settles the matter with few moves comes first, and otherwise the one that gains most.
        for i in better[np.lexsort((-gained[better], np.where(left == 0, added, np.inf)[better]))][:8].tolist():
            changed = self.rows.copy()
            changed[other[i]] = others[i] if elsewhere[i] else changed[other[i]]
            changed[row] = trials[i]
            if repairing or self.is_valid(changed):
                self.rows, self.excess[row], self.moves[row] = changed, excess[i], moves[i]
                if elsewhere[i]:
                    self.excess[other[i]], self.moves[other[i]] = their_excess[i], their_moves[i]
                return True
        return False
