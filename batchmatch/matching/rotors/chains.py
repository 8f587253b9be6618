"""The kernel that tries every way to change a few places of one rotor."""

import math
from typing import NamedTuple

import numpy as np

from batchmatch.compiling import compiled
from batchmatch.matching.rotors.annealing import add_part, fill_sums, judge
from batchmatch.matching.rotors.layout import RotorTables
from batchmatch.matching.search.primitives import borrowed, step
from batchmatch.model.arrays import Bools, Floats, Ints


class Changes(NamedTuple):
    """The parts of all stocks are numbered in one list. Those of the row come first, by slot."""

    row: Ints  # kinds. A place whose part is gone has any kind
    stock_of: Ints  # by part
    kinds: Ints  # by part
    gone: Bools  # by slot
    movable: Bools  # by slot
    reach: Floats  # by measure: the most by which one move changes its size


@compiled
def change_places(
    owned: RotorTables, given: Changes, moves: int, first: int, best: Ints, record: Floats, most_work: int
) -> int:
    """Looks at each row with exactly so many changed places, and returns the work.

    A move fills an open place, and may open another by taking its part. When no place is open, a new chain begins
    at a later slot than the last one did. Only rows whose first move has the number `first` are looked at.
    `best` and `record` keep the row with the least excess, and then the least distance.
    """
    tables, changes = borrowed(owned), borrowed(given)
    slots, parts = len(changes.row), len(changes.kinds)
    row, sums = changes.row.copy(), np.empty((moves + 1, len(tables.base)))
    fill_sums(tables, row, sums[0])
    opened, taken = changes.gone.copy(), np.zeros(parts, np.bool_)
    queue = np.zeros(moves + 2, np.int64)  # the places that are open or filled anew, in turn
    length = 0
    for slot in range(slots):
        if changes.gone[slot]:
            queue[length], taken[slot] = slot, True
            length += 1
    lengths, tried = np.full(moves + 1, length), np.full(moves + 1, -1)  # by depth
    starts = np.full(moves + 2, -1)  # by depth: where the latest chain began
    depth = work = 0
    while depth >= 0 and work < most_work:
        begins = lengths[depth] == depth
        if tried[depth] >= 0:  # take the last move back
            slot, part = queue[depth], tried[depth] % parts
            row[slot], taken[part] = changes.row[slot], False
            for i in range(lengths[depth], lengths[depth + 1]):
                opened[queue[i]] = False
        move = max(tried[depth] + 1, (starts[depth] + 1) * parts if begins else 0, first * (depth == 0))
        end = first + 1 if depth == 0 else slots * parts if begins else parts
        slot, part = (move // parts if begins else queue[depth]), move % parts
        opens = found = False
        while move < end and not found:
            work += 1
            opens = part < slots and not opened[part]
            found = (
                not taken[part]
                and part != slot
                and changes.stock_of[part] == changes.stock_of[slot]
                and (not opens or changes.movable[part])
                and (not begins or (changes.movable[slot] and not opened[slot]))
                and lengths[depth] + begins + opens <= moves
            )
            if not found:
                # With no place left to open, only the parts that are loose can serve.
                skip = lengths[depth] + begins == moves and part < slots
                following = (
                    _next_loose(queue, lengths[depth], part, slot if begins else slots, slots) if skip else part + 1
                )
                move, part = move + following - part, following
                if part == parts:
                    slot, part = slot + 1, 0
        if not found:
            tried[depth] = -1
            depth -= 1
            continue
        tried[depth], length, starts[depth + 1] = move, lengths[depth], slot if begins else starts[depth]
        if begins:
            queue[length], opened[slot] = slot, True
            length += 1
        if opens:
            queue[length], opened[part] = part, True
            length += 1
        lengths[depth + 1], taken[part], row[slot] = length, True, changes.kinds[part]
        own = sums[depth + 1]
        for c in range(len(own)):
            own[c] = sums[depth, c]
        add_part(tables, own, slot, changes.row[slot], row[slot])
        work += 2 + len(own) // 2
        if depth + 1 == moves:
            excess, distance = judge(tables, own)
            if excess < record[0] or (excess == record[0] and distance < record[1]):
                record[0], record[1] = excess, distance
                for s in range(slots):
                    best[s] = row[s]
        elif _may_fit(tables, changes, own, moves - depth - 1):
            depth += 1
    return work


@step
def _next_loose(queue: Ints, length: int, part: int, also: int, slots: int) -> int:
    """The next part after this one whose place is in the queue, or else the first spare."""
    following = also if also > part else slots
    for i in range(length):
        if part < queue[i] < following:
            following = queue[i]
    return following


@step
def _may_fit(tables: RotorTables, changes: Changes, sums: Floats, moves: int) -> bool:
    for m in range(len(changes.reach)):
        measure = tables.measures[m]
        size = max(math.sqrt(sums[measure.first] ** 2 + sums[measure.first + 1] ** 2) - moves * changes.reach[m], 0.0)
        if measure.factor * (size if measure.power == 1 else size * size) + measure.offset > measure.high:
            return False
    return True
