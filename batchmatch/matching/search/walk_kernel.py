"""The ejection walk: every assembly stays inside a window, and the free parts wander until they fit each other.

The hand holds a free part for each slot. A try changes one of them, and looks up a part for another slot that would
make the hand fit. If that part is free, there is one assembly more. If not, its mates and the hand change places.
"""

import math
from typing import NamedTuple

from batchmatch.matching.search.layout import SPREAD, SUM
from batchmatch.matching.search.primitives import (
    FREE,
    below,
    crossing,
    extremes,
    kernel,
    level_of,
    locate,
    step,
    uniform,
)
from batchmatch.matching.search.tables import Tables
from batchmatch.model.arrays import Floats, Ints

# The tally: assemblies now, at best and in `kept`; work since MOST rose; moves, and the tries that they took; tries
# since the last move, and since the last new assembly; the part being rescued, and the tries left for that.
BUILT, MOST, KEPT, IDLE, MOVES, TRIES, WAITED, FRUITLESS, URGENT, RESCUE = range(10)
_LOOKS = 12  # candidates examined in a try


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
    owed: Floats  # by goal: the free parts' total, less what the missing assemblies take at the window's middle
    steer: Floats  # by goal: 1 / the window's width, or 0 where `owed` does not matter
    seen: Ints  # hashes of assemblies built lately; the length is a power of two
    hand: Ints
    sums: Floats  # of the hand
    registers: Floats
    dice: Ints
    freed: Ints  # the move at which each part was last set free
    patience: Floats  # by the number of missing assemblies: the fruitless tries that exhaust the free parts
    depth: int  # how many assemblies it may give up
    overdue: float  # moves, for each missing assembly, after which a free part is rescued
    bonus: float


@kernel
def walk(t: Tables, w: Walk, budget: int) -> int:
    """Walk until every row is built or the budget is spent. Returns the work done."""
    slots, tally = len(w.hand), w.tally
    work, risen, moved = 0, -tally[IDLE], True
    while work < budget and tally[BUILT] < len(w.rows):
        if moved:
            _take_hand(t, w)
            work += 100 + 6 * t.row_cost
        drawn = _slot_but(w, -1)
        _draw(t, w, drawn)
        loan = FREE
        if _is_stuck(t, w, drawn):  # borrow a built assembly's part as well, at the price of one assembly
            drawn = _slot_but(w, -1)
            loan = w.rows[below(w.dice, tally[BUILT]), drawn]
            _hold(t, w, drawn, loan)
        slot = _slot_but(w, drawn if slots > 1 else -1)
        part, cost = _mate(t, w, slot, loan)
        work += cost
        moved = part >= 0
        if moved:
            w.hand[slot] = part
            _move(t, w, part, loan)
            if tally[BUILT] > tally[MOST]:
                tally[MOST], risen = tally[BUILT], work
        elif loan >= 0:
            _hold(t, w, drawn, w.free[_seat(t, drawn)])
    tally[IDLE] = work - risen
    return work


@step
def _slot_but(w: Walk, taken: int) -> int:
    """Any other slot whose part is not being rescued."""
    slot = below(w.dice, len(w.hand))
    while slot == taken or w.hand[slot] == w.tally[URGENT]:
        slot = below(w.dice, len(w.hand))
    return slot


@step
def _is_stuck(t: Tables, w: Walk, drawn: int) -> bool:
    """Count a try, and say whether the free parts are exhausted or one of them needs help."""
    tally, part = w.tally, w.hand[drawn]
    missing, given_up = len(w.rows) - tally[BUILT], tally[MOST] - tally[BUILT]
    tally[WAITED] += 1
    tally[FRUITLESS] += 1
    if tally[BUILT] < 2:
        return False
    if tally[URGENT] >= 0:
        tally[RESCUE] -= 1
        if tally[RESCUE] > 0:
            return True
        tally[URGENT] = FREE
    elif tally[MOVES] - w.freed[part] > w.overdue * missing and given_up < 2 * w.depth and len(w.hand) > 2:
        w.freed[part] = tally[MOVES]
        if w.growth[t.stock_of[drawn]] > 0:
            w.weight[part] += w.bonus
            tally[URGENT], tally[RESCUE] = part, 2 * len(w.rows) + 4 * tally[TRIES] // tally[MOVES]
    if given_up >= w.depth:
        return False
    exhausted = tally[FRUITLESS] > w.patience[min(missing, len(w.patience) - 1)]
    return bool(exhausted or tally[FRUITLESS] * tally[MOVES] > 20 * tally[TRIES] + 2_000 * tally[MOVES])


@step
def _move(t: Tables, w: Walk, part: int, loan: int) -> None:
    """Build the hand, and take apart the assemblies that held `part` and `loan`."""
    tally = w.tally
    if _is_new(w) or loan >= 0:
        tally[FRUITLESS] = 0
    tally[MOVES], tally[TRIES], tally[WAITED] = tally[MOVES] + 1, tally[TRIES] + tally[WAITED], 0
    tally[URGENT] = FREE
    if loan >= 0 and tally[BUILT] > tally[KEPT]:
        _keep(w)
    for turn in range(2):
        taken = part if turn else loan
        if taken >= 0 and w.owner[taken] >= 0:
            _give_up(t, w, w.owner[taken])
    _build(t, w)


@step
def _seat(t: Tables, slot: int) -> int:
    """Where the hand's part for `slot` stands in the free list."""
    return int(t.first[t.stock_of[slot]] + slot - t.first_slot[t.stock_of[slot]])


@step
def _take_hand(t: Tables, w: Walk) -> None:
    for slot in range(len(w.hand)):
        w.hand[slot] = w.free[_seat(t, slot)]
    for g in range(len(w.sums)):
        w.sums[g] = 0.0
        for slot in range(len(w.hand)):
            w.sums[g] += t.terms[w.hand[slot], g]


@step
def _hold(t: Tables, w: Walk, slot: int, part: int) -> None:
    for g in range(len(w.sums)):
        w.sums[g] += t.terms[part, g] - t.terms[w.hand[slot], g]
    w.hand[slot] = part


@step
def _seat_at(w: Walk, place: int, part: int) -> None:
    """Move a free part to `place`, in exchange for the part there."""
    other = w.free[place]
    w.free[w.place[part]], w.place[other] = other, w.place[part]
    w.free[place], w.place[part] = part, place


@step
def _draw(t: Tables, w: Walk, slot: int) -> None:
    """Put another free part in the hand; seldom one that takes a spread further out of its window."""
    stock = t.stock_of[slot]
    index = below(w.dice, w.free_count[stock])
    part = w.free[t.first[stock] + index]
    w.weight[part] += w.growth[stock]
    if part == w.tally[URGENT]:
        return
    for g in range(len(w.sums)):
        if t.kind[g] == SPREAD and t.involved[g, slot]:
            least, most = extremes(t, w.hand, g, slot)
            away = abs(2 * t.terms[part, g] - least - most)
            further = away > max(2 * w.high[g] - (most - least), abs(2 * t.terms[w.hand[slot], g] - least - most))
            if further and uniform(w.dice) * len(w.hand) * (len(w.rows) - w.tally[BUILT]) > 0.3:
                return
    if index < t.first_slot[stock + 1] - t.first_slot[stock]:
        _hold(t, w, t.first_slot[stock] + index, w.hand[slot])
    _hold(t, w, slot, part)
    _seat_at(w, _seat(t, slot), part)


@step
def _is_new(w: Walk) -> bool:
    """Whether the hand has not been built lately. A walk that goes round in circles is as stuck as one that stands."""
    code = 0
    for slot in range(len(w.hand)):
        mixed = (w.hand[slot] + 1) * 6364136223846793005
        code += mixed ^ (mixed >> 29)
    place = (code >> 20) & (len(w.seen) - 1)
    new, w.seen[place] = w.seen[place] != code, code
    return bool(new)


@step
def _ranks(t: Tables, w: Walk, slot: int) -> tuple[int, int, int]:
    """The ranks, in the key goal's order, of the parts that could complete the hand; and the work to find them."""
    stock, own = t.stock_of[slot], w.hand[slot]
    for g in range(len(w.sums)):
        if t.kind[g] == SUM and not t.involved[g, slot] and not w.low[g] <= w.sums[g] <= w.high[g]:
            return 0, 0, 0
    g = w.key[stock]
    if g < 0:
        return t.first[stock], t.first[stock + 1], 0
    if t.kind[g] == SUM:
        rest = w.sums[g] - t.terms[own, g]
        low, high, cost = w.low[g] - rest, w.high[g] - rest, 0
    elif t.kind[g] == SPREAD:
        least, most = extremes(t, w.hand, g, slot)
        low, high, cost = most - w.high[g], least + w.high[g] if most - least <= w.high[g] else -math.inf, 20
    else:
        first = crossing(t, w.hand, slot, g, w.low[g], w.registers)
        return first, crossing(t, w.hand, slot, g, w.high[g], w.registers), 20 * t.row_cost
    first = locate(t, g, stock, low)
    if first == t.first[stock + 1] or t.ordered[g, first] > high:
        return 0, 0, cost
    return first, locate(t, g, stock, high), cost + 20


@step
def _mate(t: Tables, w: Walk, slot: int, loan: int) -> tuple[int, int]:
    """A part that completes the hand at `slot` and is worth taking, or -1; and the work done."""
    stock, own = t.stock_of[slot], w.hand[slot]
    first, end, work = _ranks(t, w, slot)
    work += 36 + 4 * len(w.sums)
    size, free = end - first, w.free_count[stock]
    if size <= 0:
        return -1, work
    looks = min(size, _LOOKS)
    offset, free_offset = below(w.dice, size), below(w.dice, free)
    best, merit = -1, math.inf
    for look in range(looks + (min(free, _LOOKS) if size > _LOOKS else 0)):
        if look < looks:
            part = t.order[max(w.key[stock], 0), first + (offset + look) % size]
        else:  # among many candidates, the free ones would be missed
            part = w.free[t.first[stock] + (free_offset + look) % free]
        work += 8
        if not _may_fit(t, w, own, part):
            continue
        owner = w.owner[part]
        if owner == FREE:
            held = w.place[part] - t.first[stock] < t.first_slot[stock + 1] - t.first_slot[stock]
            if held and part != own:
                continue
        elif owner < 0 or (loan >= 0 and owner == w.owner[loan]):
            continue
        w.hand[slot] = part
        work += 3 * t.row_cost
        loss = _loss(t, w, owner, loan)
        w.hand[slot] = own
        if loss < merit:
            best, merit = part, loss
            if owner == FREE:
                break
    if best >= 0 and merit > 0 and loan < 0 and merit > -math.log(1 - uniform(w.dice)):
        best = -1
    return best, work


@step
def _may_fit(t: Tables, w: Walk, own: int, part: int) -> bool:
    """A quick test on the running sums. `_loss` has the last word, as they drift by rounding."""
    for g in range(len(w.sums)):
        if t.kind[g] == SUM and not w.low[g] <= w.sums[g] - t.terms[own, g] + t.terms[part, g] <= w.high[g]:
            return False
    return True


@step
def _loss(t: Tables, w: Walk, owner: int, loan: int) -> float:
    """The weight set free by building the hand in place of the assembly `owner`; infinite if it must not be."""
    drift = 0.0
    slack = (len(w.rows) - w.tally[BUILT] + 1) / 2
    for g in range(len(w.sums)):
        level = level_of(t, w.hand, g, w.registers)
        if not w.low[g] <= level <= w.high[g]:
            return math.inf
        if w.steer[g] > 0 and owner >= 0:
            after = w.owed[g] - level
            for slot in range(len(w.hand)):
                after += t.terms[w.rows[owner, slot], g]
            drift += max(abs(after) * w.steer[g], slack) - max(abs(w.owed[g]) * w.steer[g], slack)
    if owner == FREE:
        return -math.inf
    if drift > 0 and loan < 0:
        return math.inf
    loss = 0.0
    for slot in range(len(w.hand)):
        loss += w.weight[w.rows[owner, slot]] - w.weight[w.hand[slot]]
    return loss


@step
def _account(t: Tables, w: Walk, row: Ints, sign: float) -> None:
    for g in range(len(w.sums)):
        if w.steer[g] > 0:
            w.owed[g] -= sign * (w.low[g] + w.high[g]) / 2
            for slot in range(len(row)):
                w.owed[g] += sign * t.terms[row[slot], g]


@step
def _keep(w: Walk) -> None:
    w.tally[KEPT] = w.tally[BUILT]
    for i in range(w.tally[BUILT]):
        for slot in range(len(w.hand)):
            w.kept[i, slot] = w.rows[i, slot]


@step
def _give_up(t: Tables, w: Walk, owner: int) -> None:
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
def _build(t: Tables, w: Walk) -> None:
    built = w.tally[BUILT]
    for slot in range(len(w.hand)):
        stock, used = t.stock_of[slot], w.hand[slot]
        w.free_count[stock] -= 1
        _seat_at(w, t.first[stock] + w.free_count[stock], used)
        w.rows[built, slot], w.owner[used] = used, built
    _account(t, w, w.hand, -1.0)
    w.tally[BUILT] = built + 1
