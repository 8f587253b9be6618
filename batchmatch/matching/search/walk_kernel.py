"""The ejection walk: every assembly stays inside a window, and the free parts wander until they fit each other.

The hand holds a free part for each slot. A try changes one of them, and looks up a part for another slot that would
make the hand fit. If that part is free, there is one assembly more. If not, its mates and the hand change places.
"""

import math

from batchmatch.compiling import compiled
from batchmatch.matching.search.layout import SPREAD, SUM
from batchmatch.matching.search.primitives import (
    FREE,
    below,
    borrowed,
    crossing,
    extremes,
    level_of,
    locate,
    step,
    uniform,
)
from batchmatch.matching.search.tables import Tables
from batchmatch.matching.search.walk_state import (
    BUILT,
    FRUITLESS,
    IDLE,
    KEPT,
    MOST,
    MOVES,
    RESCUE,
    TRIES,
    URGENT,
    WAITED,
    Walk,
    build,
    give_up,
    hold,
    is_new,
    keep,
    seat,
    seat_at,
    take_hand,
)

_LOOKS = 12  # candidates examined in a try
_WEIGHED = 2  # fitting ones after which only a free one is of interest
_DEPTH = 4  # assemblies that it may give up to get moving again; twice as many for rescues
_OVERDUE = 30  # moves, for each missing assembly, after which a part that is still free gets rescued
_BONUS = 10.0  # the weight that a rescued part gains


@compiled
def walk(t: Tables, w: Walk, budget: int) -> int:
    """Walk until every row is built or the budget is spent. Returns the work done."""
    t, w = borrowed(t), borrowed(w)
    slots, tally = len(w.hand), w.tally
    work, risen, moved = 0, -tally[IDLE], True
    while work < budget and tally[BUILT] < len(w.rows):
        if moved:
            take_hand(t, w)
            work += 100 + 6 * t.row_cost
        drawn = _slot_but(w, -1)
        _draw(t, w, drawn)
        loan = FREE
        if _is_stuck(t, w, drawn):  # borrow a built assembly's part as well, at the price of one assembly
            drawn = _slot_but(w, -1)
            loan = w.rows[below(w.dice, tally[BUILT]), drawn]
            hold(t, w, drawn, loan)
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
            hold(t, w, drawn, w.free[seat(t, drawn)])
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
    elif tally[MOVES] - w.freed[part] > _OVERDUE * missing and given_up < 2 * _DEPTH and len(w.hand) > 2:
        w.freed[part] = tally[MOVES]
        if w.growth[t.stock_of[drawn]] > 0:
            w.weight[part] += _BONUS
            tally[URGENT], tally[RESCUE] = part, 2 * len(w.rows) + 4 * tally[TRIES] // tally[MOVES]
    if given_up >= _DEPTH:
        return False
    exhausted = tally[FRUITLESS] > w.patience[min(missing, len(w.patience) - 1)]
    return bool(exhausted or tally[FRUITLESS] * tally[MOVES] > 20 * tally[TRIES] + 2_000 * tally[MOVES])


@step
def _move(t: Tables, w: Walk, part: int, loan: int) -> None:
    """Build the hand, and take apart the assemblies that held `part` and `loan`."""
    tally = w.tally
    if is_new(w) or loan >= 0:
        tally[FRUITLESS] = 0
    tally[MOVES], tally[TRIES], tally[WAITED] = tally[MOVES] + 1, tally[TRIES] + tally[WAITED], 0
    tally[URGENT] = FREE
    if loan >= 0 and tally[BUILT] > tally[KEPT]:
        keep(w)
    for turn in range(2):
        taken = part if turn else loan
        if taken >= 0 and w.owner[taken] >= 0:
            give_up(t, w, w.owner[taken])
    build(t, w)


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
        hold(t, w, t.first_slot[stock] + index, w.hand[slot])
    hold(t, w, slot, part)
    seat_at(w, seat(t, slot), part)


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
        first = end = (t.first[stock] + t.first[stock + 1]) >> 1
        for side in range(2):
            first, end = end, crossing(t, w.hand, slot, g, w.high[g] if side else w.low[g], end, w.registers)
        return first, end, 6 * t.row_cost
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
    best, merit, weighed = -1, math.inf, 0
    for look in range(looks + (min(free, _LOOKS) if size > _LOOKS else 0)):
        if look < looks:
            part = t.order[max(w.key[stock], 0), first + (offset + look) % size]
        else:  # among many candidates, the free ones would be missed
            part = w.free[t.first[stock] + (free_offset + look) % free]
        work += 8
        if (weighed >= _WEIGHED and w.owner[part] != FREE) or not _may_fit(t, w, own, part):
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
        weighed += loss < math.inf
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
        if not w.low[g] <= level_of(t, w.hand, g, w.registers) <= w.high[g]:
            return math.inf
        if w.steer[g] > 0 and owner >= 0:
            after = w.owed[g]
            for slot in range(len(w.hand)):
                after += t.terms[w.rows[owner, slot], g] - t.terms[w.hand[slot], g]
            drift += max(abs(after) * w.steer[g], slack) - max(abs(w.owed[g]) * w.steer[g], slack)
    if owner == FREE:
        return -math.inf
    if drift > 0 and loan < 0:
        return math.inf
    loss = 0.0
    for slot in range(len(w.hand)):
        loss += w.weight[w.rows[owner, slot]] - w.weight[w.hand[slot]]
    return loss
