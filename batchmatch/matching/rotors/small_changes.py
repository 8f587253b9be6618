"""Two small changes to a rotor that cancel its unbalance together, for a limit that a few moves cannot meet."""

import math
from functools import lru_cache

import numpy as np

from batchmatch.matching.rotors.annealing import judge_rows
from batchmatch.matching.rotors.blocks import Blocks
from batchmatch.matching.rotors.layout import Norm, RotorLayout
from batchmatch.model.arrays import Floats, Ints

MOST_MOVES = 7  # in each of the two changes
_CHANGES = 40_000
_PLACES = (4, 6, 9, 13, 18, 26, 36)  # among which one change is made
_FINALISTS = 400


class SmallChanges:
    """For a layout whose first measure is an unbalance with a hard limit."""

    def __init__(self, layout: RotorLayout, rng: np.random.Generator) -> None:
        self.layout, self.blocks, self.rng = layout, Blocks(layout), rng
        record = layout.tables.measures[0]
        self.radius = (max(record.high - record.offset, 0.0) / record.factor) ** (1 / record.power)

    def inside_limits(self, row: Ints, slots: Ints, moves: int) -> Ints:
        """Rows that meet all limits, with up to so many of these slots changed. They belong to one pool."""
        rng, counts = self.rng, (moves // 2, moves - moves // 2)
        choices = [
            size for size in (*_PLACES, len(slots) // 2) if counts[1] <= size <= min(len(slots) // 2, _PLACES[-1])
        ]
        self.blocks.work += 20_000
        if not choices or counts[0] < 2:
            return row[None][:0]
        size = int(rng.choice(choices[-3:]))
        # Changes among parts of like size lie close together, and those among all parts reach further.
        ranks = np.argsort(np.argsort(self.layout.sizes[self.layout.stock_of[slots[0]]][row[slots]]))
        order = slots[np.argsort(ranks + rng.normal(size=len(slots)) * len(slots) * 10 ** rng.uniform(-1.5, 0.5))]
        first = rng.integers(len(slots) - 2 * size + 1)
        halves = [rng.permutation(own) for own in order[first : first + 2 * size].reshape(2, size)]
        templates = [_template(size, count) for count in counts]
        a, b = (self._effects(row, own, template) for own, template in zip(halves, templates, strict=True))
        now = self.blocks.sums(row, row[:0])[:2]
        pairs, _ = self.blocks.pairs(a + now, b, self.radius, _FINALISTS, 20 * _CHANGES)
        found, each = np.tile(row, (len(pairs), 1)), np.arange(len(pairs))[:, None]
        for own, template, chosen in zip(halves, templates, pairs.T, strict=True):
            places, sources = np.divmod(template[:, chosen].T, size)
            found[each, own[places]] = row[own[sources]]
        verdicts = np.empty((len(found), 2))
        judge_rows(self.layout.tables, found, verdicts)
        return np.asarray(found[verdicts[:, 0] == 0])

    def _effects(self, row: Ints, slots: Ints, template: Ints) -> Floats:
        self.blocks.work += template.size // 2
        found = []
        for channel in self.layout.of(Norm.LENGTH)[0].channels:
            terms = np.array(
                [channel.terms[s][row[slots]] if s in channel.terms else 0.0 * slots for s in slots.tolist()]
            )
            found.append((terms - terms.diagonal()[:, None]).take(template).sum(axis=0))
        return np.column_stack(found)


@lru_cache(maxsize=16)
def _template(size: int, moves: int) -> Ints:
    """[move, change]: a place times `size`, plus the place whose part goes there. No two changes are the same."""
    rng = np.random.default_rng([size, moves])  # the places are shuffled for each use, so one sample serves every seed
    count = min(_CHANGES, 3 * math.perm(size, moves))
    places = np.sort(rng.random((count, size)).argpartition(moves - 1, axis=1)[:, :moves], axis=1)
    cycle = rng.permuted(np.tile(np.arange(moves), (count, 1)), axis=1)
    cut = rng.choice([moves, *range(2, moves - 1)], (count, 1))  # into one cycle or two
    index = np.arange(moves)
    following = np.where(index == cut - 1, 0, np.where(index == moves - 1, cut, index + 1))
    sources = np.empty_like(places)
    np.put_along_axis(sources, cycle, np.take_along_axis(places, np.take_along_axis(cycle, following, 1), 1), 1)
    return np.ascontiguousarray(np.unique(places * size + sources, axis=0).T)
