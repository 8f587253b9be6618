"""Rearranging one rotor: its places in blocks, a list of arrangements for each, and the lists joined in pairs.

Two lists of n arrangements hold n * n rotors, and a grid finds the best of them in about n steps. With four or eight
lists, each join keeps the pairs that nearly cancel, so the next join starts from far smaller sums.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchmatch.matching.rotors.layout import Norm, RotorLayout
from batchmatch.matching.rotors.lists import Block, arrange, close_pairs
from batchmatch.model.arrays import Floats, Ints

_MOST_SLOTS = 14  # of a block
_MOST_SPARES = 4
_SLOTS_A_LIST = 5.5
_MOST_LISTS = 8
_FINALISTS = 12
_SAMPLE, _SAMPLE_RANK = 1_500, 12
ROUND_WORK = 6_000  # what Python adds to each list


class Arrangements(NamedTuple):
    block: Block
    points: Floats
    choices: NDArray[Any]

    def put(self, index: int, row: Ints) -> None:
        row[self.block.slots] = self.block.kinds[self.choices[index]]


class _Joined(NamedTuple):
    points: Floats
    pairs: Ints
    first: "Arrangements | _Joined"
    second: "Arrangements | _Joined"

    def put(self, index: int, row: Ints) -> None:
        self.first.put(self.pairs[index, 0], row)
        self.second.put(self.pairs[index, 1], row)


class Blocks:
    def __init__(self, layout: RotorLayout) -> None:
        self.layout, self.tables = layout, layout.tables
        self.dimensions = 2 * len(layout.of(Norm.LENGTH))
        self.work = 0
        self.exhausted = True  # the last list or join left nothing out
        self._entry_slots = np.repeat(np.arange(len(layout.stock_of)), np.diff(self.tables.start))

    @cached_property
    def units(self) -> list[list[int]]:
        """The free slots, joined where a gap ties them to each other."""
        unit_of = {s: [s] for s in self.layout.free.tolist()}
        for channel in (channel for measure in self.layout.of(Norm.LARGEST) for channel in measure.channels):
            joined = sorted({s for slot in channel.terms for s in unit_of[slot]})
            unit_of |= dict.fromkeys(joined, joined)
        return [unit for s, unit in unit_of.items() if s == unit[0]]

    def sums(self, row: Ints, without: Ints) -> Floats:
        """By channel, leaving out the terms of some slots."""
        tables, counted = self.tables, np.ones(len(row))
        counted[without] = 0
        terms = tables.terms[np.arange(len(tables.terms)), row[self._entry_slots]] * counted[self._entry_slots]
        return tables.base + np.bincount(tables.channel, terms, len(tables.base))

    def widest(self, row: Ints | None = None) -> Floats:
        """By channel, the largest gap allowed. A gap that is scored may not grow beyond the largest in `row`."""
        found = np.full(len(self.tables.base), np.inf)
        for record in self.tables.measures[self.tables.measures["norm"] == Norm.LARGEST]:
            own = slice(record.first, record.end)
            found[own] = (record.high - record.offset) / record.factor
            if row is not None and record.weight:
                found[own] = min(found[record.first], np.abs(self.sums(row, row[:0])[own]).max() * (1 + 1e-9))
        return found

    def listed(self, slots: Ints, parts: Ints, widest: Floats, most: int) -> Arrangements:
        """`parts` has a stock and a kind in each row."""
        stocks, kinds = np.ascontiguousarray(parts.T)
        classes = np.array([self.layout.classes[i][kind] * len(self.layout.classes) + i for i, kind in parts.tolist()])
        block = Block(slots, self.layout.stock_of[slots], kinds, stocks, classes, widest)
        most = min(most, math.perm(len(kinds), len(slots)) + 1)
        points, choices = np.empty((most, self.dimensions)), np.empty((most, len(slots)), dtype=np.int16)
        found, work = arrange(self.tables, block, points, choices, 30 * most + 10_000)
        self.work += work * (1 if len(widest) == self.dimensions else 5) + ROUND_WORK
        self.exhausted = found < most and work < 30 * most + 10_000
        return Arrangements(block, points[:found], choices[:found])

    def pairs(self, first: Floats, second: Floats, radius: float, room: int, most_work: int) -> tuple[Ints, Floats]:
        pairs, squares = np.empty((room, 2), dtype=np.int64), np.empty(room)
        # A smaller cell's number would not fit in an integer.
        radius = max(radius, 1e-17 * float(max(np.abs(first[:, :2]).max(), np.abs(second[:, :2]).max())), 1e-150)
        found, work = close_pairs(first, second, radius, pairs, squares, most_work)
        self.work += work + ROUND_WORK
        self.exhausted = work < most_work
        return pairs[:found], squares[:found]

    def candidates(self, row: Ints, spares: Ints, size: int, rng: np.random.Generator) -> Ints:
        """A few well balanced rotors from the parts of `row` and some `spares`, by lists of up to `size` entries."""
        widest = self.widest(row)
        lists = [self.listed(*block, widest, size) for block in self._blocks(row, spares, rng)]
        self.work += ROUND_WORK
        if len(lists) < 2 or not all(len(own.points) for own in lists):
            return row[None][:0]
        level = self._centred(row, lists)
        while len(level) > 1:
            wanted = _FINALISTS if len(level) == 2 else size
            level = [self._joined(level[i], level[i + 1], wanted, rng) for i in range(0, len(level), 2)]
            if not all(len(own.points) for own in level):
                return row[None][:0]
        found = np.tile(row, (len(level[0].points), 1))
        for index, own in enumerate(found):
            level[0].put(index, own)
        return found

    def _blocks(self, row: Ints, spares: Ints, rng: np.random.Generator) -> list[tuple[Ints, Ints]]:
        """Parts of like size share a block, because their arrangements then lie close together."""
        layout = self.layout
        units = [unit for unit in self.units if len(unit) <= _MOST_SLOTS // 2]
        if len(units) < 2:
            return []
        count = sum(map(len, units))
        lists = 2 ** int(math.log2(np.clip(min(count / _SLOTS_A_LIST, len(units)), 2, _MOST_LISTS)))
        if lists > 2 and rng.random() < 0.15:  # ties and gaps shorten the lists
            lists //= 2
        sizes = np.array([layout.sizes[layout.stock_of[unit[0]]][row[unit[0]]] for unit in units])
        blur = len(units) / lists * math.exp(rng.uniform(math.log(0.08), math.log(0.8 if rng.random() < 0.8 else 8)))
        order = np.argsort(np.argsort(np.argsort(sizes)) + blur * rng.normal(size=len(units)))
        spares = spares[rng.permutation(len(spares))[: rng.integers(_MOST_SPARES * lists + 1)]]
        groups = np.array_split(order, lists)
        middles = np.array([sizes[group].mean() for group in groups])
        homes = np.array([np.abs(middles - layout.sizes[i][kind]).argmin() for i, kind in spares.tolist()])
        blocks = []
        for number, group in enumerate(groups):
            chosen = [units[i] for i in (group if rng.random() < 0.5 else group[::-1])]
            chosen = chosen[: max(_MOST_SLOTS // max(map(len, chosen)), 1)]
            slots = np.array([s for unit in chosen for s in unit])
            own = np.column_stack([layout.stock_of[slots], row[slots]])
            blocks.append((slots, np.vstack([own, spares[np.flatnonzero(homes == number)[:_MOST_SPARES]]])))
        return blocks

    def _centred(self, row: Ints, lists: list[Arrangements]) -> list[Arrangements | _Joined]:
        """Scaled, and shifted so that one point of each list should add up to 0. Wider lists take more of the shift."""
        dimensions = self.dimensions
        rest = self.sums(row, np.concatenate([own.block.slots for own in lists]))[:dimensions] - self._aims(row)
        samples = [own.points[:: 1 + len(own.points) // 199] for own in lists]
        means, variances = [own.mean(axis=0) for own in samples], np.array([own.var(axis=0).sum() for own in samples])
        shares = variances / variances.sum() if variances.any() else np.full(len(lists), 1 / len(lists))
        offset = rest + np.sum(means, axis=0)
        for own, mean, share in zip(lists, means, shares, strict=True):
            shift = share * offset - mean
            for d in range(dimensions):
                own.points[:, d] += shift[d]
                if dimensions > 2:
                    own.points[:, d] /= self._steps[d // 2]
        return list(lists)

    @cached_property
    def _steps(self) -> list[float]:
        """For each unbalance, an amount that matters as much as the others' do."""
        found = []
        for measure, record in zip(self.layout.of(Norm.LENGTH), self.tables.measures, strict=False):
            amount = 1 / record.weight if record.weight else record.high - record.offset
            found.append((amount / record.factor) ** (1 / record.power) if 0 < amount < math.inf else measure.step)
        return found

    def _aims(self, row: Ints) -> Floats:
        """Where the unbalances should be: at 0, or at the size of their target in their present direction."""
        found = np.zeros(self.dimensions)
        for m, record in enumerate(self.tables.measures[: self.dimensions // 2].tolist()):
            _, first, end, factor, power, offset, _, _, aim, *_ = record
            if aim > offset:
                now = self.sums(row, row[:0])[first:end]
                angle = math.atan2(now[1], now[0])
                found[2 * m : 2 * m + 2] = ((aim - offset) / factor) ** (1 / power) * np.array(
                    [math.cos(angle), math.sin(angle)]
                )
        return found

    def _joined(
        self, first: Arrangements | _Joined, second: Arrangements | _Joined, wanted: int, rng: np.random.Generator
    ) -> _Joined:
        a, b = first.points, second.points
        sample = a[rng.integers(len(a), size=_SAMPLE)] + b[rng.integers(len(b), size=_SAMPLE)]
        squares = np.sort(np.einsum("ij,ij->i", sample, sample))
        rank = wanted / (len(a) * len(b)) * _SAMPLE  # of the radius that is wanted, among the sample
        radius = math.sqrt(squares[int(np.clip(rank, _SAMPLE_RANK, _SAMPLE - 1))]) * (1 + 1e-9)
        radius *= min(rank / _SAMPLE_RANK, 1.0) ** (1 / self.dimensions)
        pairs, _ = self.pairs(a, b, radius, 2 * wanted, 15 * self.dimensions * (len(a) + len(b) + wanted))
        return _Joined(a.take(pairs[:, 0], axis=0) + b.take(pairs[:, 1], axis=0), pairs, first, second)
