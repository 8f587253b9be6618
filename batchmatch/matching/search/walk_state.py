"""What the ejection walk remembers, and the steps that keep it in order."""

from typing import NamedTuple

from batchmatch.matching.search.primitives import FREE, step
from batchmatch.matching.search.tables import Tables
from batchmatch.model.arrays import Floats, Ints

# The tally: assemblies now, at best and in `kept`; work since MOST rose; moves, and the tries that they took; tries
# since the last move, and since the last new assembly; the part being rescued, and the tries left for that.
BUILT, MOST, KEPT, IDLE, MOVES, TRIES, WAITED, FRUITLESS, URGENT, RESCUE = range(10)


class Walk(NamedTuple):
    rows: Ints  # the first tally[BUILT] are assemblies
    kept: Ints  # the most assemblies so far, copied before giving one up
    tally: Ints
    owner: Ints
    free: Ints  # each stock's free parts, from its first part's place on. They begin with the hand
    free_count: Ints
    place: Ints  # of a free part in `free`
    weight: Floats  # grows while a part is free, so that awkward parts get placed and stay so
    growth: Floats  # by stock
    low: Floats
    high: Floats
    key: Ints  # by stock: the goal to look parts up by, or -1
    middle: Floats  # by goal: the sum of terms of an assembly in the middle of the window
    owed: Floats  # the free parts' terms, less `middle` for each missing assembly
    steer: Floats  # 1 / the span of sums that fit the window, or 0 where `owed` does not matter
    seen: Ints  # hashes of assemblies built lately; the length is a power of two
    hand: Ints
    sums: Floats  # of the hand
    registers: Floats
    dice: Ints
    freed: Ints  # the move at which each part was last set free
    patience: Floats  # by the number of missing assemblies: the fruitless tries that exhaust the free parts


@step
def seat(t: Tables, slot: int) -> int:
    """Where the hand's part for `slot` stands in the free list."""
    return int(t.first[t.stock_of[slot]] + slot - t.first_slot[t.stock_of[slot]])


@step
def take_hand(t: Tables, w: Walk) -> None:
    for slot in range(len(w.hand)):
        w.hand[slot] = w.free[seat(t, slot)]
    for g in range(len(w.sums)):
        w.sums[g] = 0.0
        for slot in range(len(w.hand)):
            w.sums[g] += t.terms[w.hand[slot], g]


@step
def hold(t: Tables, w: Walk, slot: int, part: int) -> None:
    for g in range(len(w.sums)):
        w.sums[g] += t.terms[part, g] - t.terms[w.hand[slot], g]
    w.hand[slot] = part


@step
def seat_at(w: Walk, place: int, part: int) -> None:
    """Move a free part to `place`, in exchange for the part there."""
    other = w.free[place]
    w.free[w.place[part]], w.place[other] = other, w.place[part]
    w.free[place], w.place[part] = part, place


@step
def is_new(w: Walk) -> bool:
    """Whether the hand has not been built lately. A walk that goes round in circles is as stuck as one that stands."""
    code = 0
    for slot in range(len(w.hand)):
        mixed = (w.hand[slot] + 1) * 6364136223846793005
        code += mixed ^ (mixed >> 29)
    place = (code >> 20) & (len(w.seen) - 1)
    new, w.seen[place] = w.seen[place] != code, code
    return bool(new)


@step
def _account(t: Tables, w: Walk, row: Ints, sign: float) -> None:
    for g in range(len(w.sums)):
        if w.steer[g] > 0:
            w.owed[g] -= sign * w.middle[g]
            for slot in range(len(row)):
                w.owed[g] += sign * t.terms[row[slot], g]


@step
def keep(w: Walk) -> None:
    w.tally[KEPT] = w.tally[BUILT]
    for i in range(w.tally[BUILT]):
        for slot in range(len(w.hand)):
            w.kept[i, slot] = w.rows[i, slot]


@step
def give_up(t: Tables, w: Walk, owner: int) -> None:
    built = w.tally[BUILT]
    _account(t, w, w.rows[owner], 1.0)
    for slot in range(len(w.hand)):
        stock, freed = t.stock_of[slot], w.rows[owner, slot]
        w.place[freed] = t.first[stock] + w.free_count[stock]
        w.free[w.place[freed]] = freed
        w.free_count[stock] += 1
        w.rows[owner, slot] = w.rows[built - 1, slot]
        w.owner[w.rows[owner, slot]] = owner
        w.owner[freed], w.freed[freed] = FREE, w.tally[MOVES]
    w.tally[BUILT] = built - 1


@step
def build(t: Tables, w: Walk) -> None:
    built = w.tally[BUILT]
    for slot in range(len(w.hand)):
        stock, used = t.stock_of[slot], w.hand[slot]
        w.free_count[stock] -= 1
        seat_at(w, t.first[stock] + w.free_count[stock], used)
        w.rows[built, slot], w.owner[used] = used, built
    _account(t, w, w.hand, -1.0)
    w.tally[BUILT] = built + 1
