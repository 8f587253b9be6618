"""A first plan for rotors, with nothing to compile."""

import numpy as np

from batchmatch.matching.rotors.layout import Norm, RotorLayout
from batchmatch.matching.rotors.pairing import pairing_of
from batchmatch.model.arrays import Ints
from batchmatch.model.control import Control

_MOST_CELLS = 3e6  # swaps that are looked at


def descended(layout: RotorLayout, rows: Ints, control: Control) -> Ints:
    """The best swap in each rotor, until none lowers the first unbalance. With gaps, only facing parts are swapped."""
    rows, lengths = rows.copy(), layout.of(Norm.LENGTH)
    if not lengths:
        return rows
    x, y = lengths[0].channels
    slots, none = layout.free, np.zeros(max(map(len, layout.sizes)))
    terms = np.array([x.terms.get(s, none) + 1j * y.terms.get(s, none) for s in slots.tolist()])
    allowed = layout.stock_of[slots][:, None] == layout.stock_of[slots]
    if gaps := layout.of(Norm.LARGEST):
        facing = np.zeros((len(layout.stock_of),) * 2, dtype=bool)
        for channel in gaps[0].channels:
            facing[np.ix_(list(channel.terms), list(channel.terms))] = True
        allowed &= facing[np.ix_(slots, slots)]
    for row in rows:
        for _ in range(min(int(_MOST_CELLS / allowed.size / len(rows)) + 1, 2 * len(slots))):
            placed = terms[:, row[slots]]  # [slot, the slot whose part it takes]
            now, change = complex(x.base, y.base) + placed.trace(), placed - placed.diagonal()[:, None]
            after = np.where(allowed, np.abs(now + change + change.T), np.inf)
            if after.min() >= abs(now) * (1 - 1e-9) or control.expired():
                break
            pair = slots[list(divmod(int(after.argmin()), len(slots)))]
            row[pair] = row[pair[::-1]]
    return rows


def first_rows(layout: RotorLayout, rng: np.random.Generator) -> Ints:
    """The extreme parts stay spare, and opposite places get the closest pairs."""
    problem = layout.problem
    rows = np.zeros((problem.assemblies, len(problem.slots)), dtype=np.int64)
    for index, stock in enumerate(problem.stocks):
        slots, needed = problem.slots_of(index), problem.assemblies * stock.quantity
        if layout.frozen is not None and int(slots.argmax()) in layout.fixed and stock.quantity > 1:
            rows[:, slots] = layout.frozen
        else:
            middle = np.argsort(layout.sizes[index], kind="stable")[(stock.total - needed) // 2 :][:needed]
            rows[:, slots] = rng.permuted(_dealt(layout, middle), axis=1)
    for measure in layout.of(Norm.LARGEST)[:1]:
        if (pairing := pairing_of(layout, measure)) is not None:
            pairs = pairing.most_pairs(pairing.least_gap(len(rows)))
            needed = len(rows) * len(pairing.slots)
            pairs = pairs[(len(pairs) - needed) // 2 :][:needed]
            rest = np.setdiff1d(np.flatnonzero(layout.stock_of == layout.stock_of[pairing.slots[0, 0]]), pairing.slots)
            rows[:, pairing.slots] = pairs[_dealt(layout, np.arange(needed))]
            unpaired = np.setdiff1d(np.arange(len(pairing.values)), pairs)
            rows[:, rest] = unpaired[: len(rows) * len(rest)].reshape(len(rows), len(rest))
    return rows


def _dealt(layout: RotorLayout, rising: Ints) -> Ints:
    """[row, item]. Each rotor gets items of like size. If their totals matter, they are dealt there and back."""
    count = layout.problem.assemblies
    if not layout.of(Norm.TOTAL):
        return rising.reshape(count, -1)
    rounds = rising.reshape(-1, count).copy()
    rounds[1::2] = rounds[1::2, ::-1].copy()
    return rounds.T
