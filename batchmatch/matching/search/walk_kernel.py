"""The ejection walk: every assembly stays inside a window, and the free parts wander until they fit each other.

The hand holds a free part for each slot. A try changes one of them, and looks up a part for another slot that would
make the hand fit. If that part is free, there is one assembly more. If not, its mates and the hand change places.
When the walk is stuck, the hand also takes an `extra` part from a built assembly, at the price of that assembly.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from batchmatch.compiling import compiled
from batchmatch.matching.search.primitives import ABSENT, FREE, borrowed, random_index, step, uniform
from batchmatch.matching.search.space import SPREAD, SUM
from batchmatch.matching.search.tables import SearchTables, crossing, extremes, level_of, locate, sum_of
from batchmatch.model.arrays import Floats, Ints

NONE = -1  # in place of a part, a slot or a goal
_LOOKS = 12  # candidates examined in a try
_WEIGHED = 2  # fitting ones after which only a free one is of interest
_DEPTH = 4  # assemblies that it may give up to get moving again; twice as many for rescues
_OVERDUE = 30  # moves, for each missing assembly, after which a part that is still free gets rescued
_BONUS = 10.0  # the weight that a rescued part gains


@dataclass
class WalkCounters:
    built: int  # assemblies
    most_built: int
    saved: int = 0  # assemblies in `saved_rows`
    idle_work: int = 0  # since `most_built` rose
    moves: int = 1
    tries: int = 0  # that those moves took
    tries_since_move: int = 0
    tries_since_new: int = 0  # since the walk built an assembly that it had not built lately
    rescued_part: int = NONE  # it stays in the hand until it is placed
    rescue_tries_left: int = 0


class WalkState(NamedTuple):
    counters: WalkCounters
    rng: Ints
    low: Floats  # by goal: the window
    high: Floats
    rows: Ints  # the first `counters.built` are assemblies
    saved_rows: Ints  # the most assemblies so far, copied before giving one up
    owner: Ints  # by part: its assembly, FREE or ABSENT
    free: Ints  # each stock's free parts, from its first part's place on. They begin with the hand
    free_count: Ints  # by stock
    place: Ints  # of a free part in `free`
    freed_at: Ints  # by part: the move that last set it free
    hand: Ints
    hand_sums: Floats  # by goal
    weight: Floats  # by part: it grows while the part is free, so that awkward parts get placed and stay so
    weight_growth: Floats  # by stock
    lookup_goal: Ints  # by stock: the goal to look its parts up by, or NONE
    middle_sum: Floats  # by goal: the sum of terms of an assembly in the middle of the window
    imbalance: Floats  # by goal: the free parts' terms, less `middle_sum` for each missing assembly
    imbalance_scale: Floats  # by goal: 1 / the span of sums that fit the window, or 0 if the imbalance does not matter
    recent_hashes: Ints  # of assemblies built lately; the length is a power of two
    try_limit: Floats  # by the number of missing assemblies: the tries that exhaust the free parts


@compiled
def walk(tables: SearchTables, state: WalkState, budget: int) -> int:
    """Walk until every row is built or the budget is spent. Returns the work done."""
    tables, state = borrowed(tables), borrowed(state)
    counters = state.counters
    work, gained_at, moved = 0, -counters.idle_work, True
    while work < budget and counters.built < len(state.rows):
        if moved:
            _take_hand(tables, state)
            work += 100 + 6 * tables.row_cost
        changed_slot, extra = _other_slot(state, NONE), NONE
        _draw(tables, state, changed_slot)
        if _is_stuck(tables, state, changed_slot):
            changed_slot = _other_slot(state, NONE)
            extra = state.rows[random_index(state.rng, counters.built), changed_slot]
            _hold(tables, state, changed_slot, extra)
        slot = _other_slot(state, changed_slot if len(state.hand) > 1 else NONE)
        part, cost = _find_mate(tables, state, slot, extra)
        work += cost
        moved = part != NONE
        if moved:
            state.hand[slot] = part
            _move(tables, state, part, extra)
            if counters.built > counters.most_built:
                counters.most_built, gained_at = counters.built, work
        elif extra != NONE:
            _hold(tables, state, changed_slot, state.free[_hand_place(tables, changed_slot)])
    counters.idle_work = work - gained_at
    return work


@step
def _other_slot(state: WalkState, taken: int) -> int:
    """Any slot but `taken` whose part is not being rescued."""
    slot = random_index(state.rng, len(state.hand))
    while slot == taken or state.hand[slot] == state.counters.rescued_part:
        slot = random_index(state.rng, len(state.hand))
    return slot


@step
def _draw(tables: SearchTables, state: WalkState, slot: int) -> None:
    """Put another free part in the hand; seldom one that takes a spread further out of its window."""
    stock, own = tables.stock_of[slot], state.hand[slot]
    index = random_index(state.rng, state.free_count[stock])
    part = state.free[tables.first[stock] + index]
    state.weight[part] += state.weight_growth[stock]
    if part == state.counters.rescued_part:
        return
    for g in range(len(tables.kind)):
        if tables.kind[g] == SPREAD and tables.involved[g, slot]:
            least, most = extremes(tables, state.hand, g, slot)
            allowed = max(2 * state.high[g] - (most - least), abs(2 * tables.terms[own, g] - least - most))
            further = abs(2 * tables.terms[part, g] - least - most) > allowed
            if further and uniform(state.rng) * len(state.hand) * _missing(state) > 0.3:
                return
    if index < tables.quantity[stock]:  # it is in the hand already, at another slot
        _hold(tables, state, tables.first_slot[stock] + index, own)
    _hold(tables, state, slot, part)
    _put_at(state, _hand_place(tables, slot), part)


@step
def _is_stuck(tables: SearchTables, state: WalkState, slot: int) -> bool:
    """Count a try, and say whether the free parts are exhausted or one of them needs help."""
    counters, part, missing = state.counters, state.hand[slot], _missing(state)
    given_up = counters.most_built - counters.built
    counters.tries_since_move += 1
    counters.tries_since_new += 1
    if counters.built < 2:
        return False
    if counters.rescued_part != NONE:
        counters.rescue_tries_left -= 1
        if counters.rescue_tries_left > 0:
            return True
        counters.rescued_part = NONE
    elif counters.moves - state.freed_at[part] > _OVERDUE * missing and given_up < 2 * _DEPTH and len(state.hand) > 2:
        state.freed_at[part] = counters.moves
        if state.weight_growth[tables.stock_of[slot]] > 0:
            state.weight[part] += _BONUS
            counters.rescued_part = part
            counters.rescue_tries_left = 2 * len(state.rows) + 4 * counters.tries // counters.moves
    if given_up >= _DEPTH:
        return False
    exhausted = counters.tries_since_new > state.try_limit[min(missing, len(state.try_limit) - 1)]
    return bool(exhausted or counters.tries_since_new * counters.moves > 20 * counters.tries + 2_000 * counters.moves)


@step
def _find_mate(tables: SearchTables, state: WalkState, slot: int, extra: int) -> tuple[int, int]:
    """A part that completes the hand at `slot` and is worth taking, or NONE; and the work done."""
    stock, own = tables.stock_of[slot], state.hand[slot]
    first, end, work = _fitting_ranks(tables, state, slot)
    work += 36 + 4 * len(tables.kind)
    size, free = end - first, state.free_count[stock]
    if size <= 0:
        return NONE, work
    looks = min(size, _LOOKS)
    offset, free_offset = random_index(state.rng, size), random_index(state.rng, free)
    best, least_loss, weighed = NONE, math.inf, 0
    for look in range(looks + (min(free, _LOOKS) if size > _LOOKS else 0)):
        if look < looks:
            part = tables.order[max(state.lookup_goal[stock], 0), first + (offset + look) % size]
        else:  # among many candidates, the free ones would be missed
            part = state.free[tables.first[stock] + (free_offset + look) % free]
        work += 8
        if (weighed >= _WEIGHED and state.owner[part] != FREE) or not _may_fit(tables, state, own, part):
            continue
        owner = state.owner[part]
        if owner == FREE:
            in_hand = state.place[part] - tables.first[stock] < tables.quantity[stock]
            if in_hand and part != own:
                continue
        elif owner == ABSENT or (extra != NONE and owner == state.owner[extra]):
            continue
        state.hand[slot] = part
        work += 3 * tables.row_cost
        loss = _loss(tables, state, owner, extra)
        state.hand[slot] = own
        weighed += loss < math.inf
        if loss < least_loss:
            best, least_loss = part, loss
            if owner == FREE:
                break
    if best != NONE and extra == NONE and least_loss > 0 and least_loss > -math.log(1 - uniform(state.rng)):
        best = NONE
    return best, work


@step
def _fitting_ranks(tables: SearchTables, state: WalkState, slot: int) -> tuple[int, int, int]:
    """The first and end rank, in the look-up goal's order, of the parts that could complete the hand; and the work."""
    stock, sums = tables.stock_of[slot], state.hand_sums
    for g in range(len(tables.kind)):
        if tables.kind[g] == SUM and not tables.involved[g, slot] and not state.low[g] <= sums[g] <= state.high[g]:
            return 0, 0, 0
    g = state.lookup_goal[stock]
    if g == NONE:
        return tables.first[stock], tables.first[stock + 1], 0
    if tables.kind[g] == SUM:
        rest = sums[g] - tables.terms[state.hand[slot], g]
        low, high, work = state.low[g] - rest, state.high[g] - rest, 0
    elif tables.kind[g] == SPREAD:
        least, most = extremes(tables, state.hand, g, slot)
        widest = state.high[g]
        low, high, work = most - widest, least + widest if most - least <= widest else -math.inf, 20
    else:
        first = end = (tables.first[stock] + tables.first[stock + 1]) >> 1
        for level in (state.low[g], state.high[g]):
            first, end = end, crossing(tables, state.hand, slot, g, level, end)
        return first, end, 6 * tables.row_cost
    first = locate(tables, g, stock, low)
    if first == tables.first[stock + 1] or tables.sorted_terms[g, first] > high:
        return 0, 0, work
    return first, locate(tables, g, stock, high), work + 20


@step
def _may_fit(tables: SearchTables, state: WalkState, own: int, part: int) -> bool:
    """A quick test on the running sums. `_loss` has the last word, as they drift by rounding."""
    for g in range(len(tables.kind)):
        total = state.hand_sums[g] - tables.terms[own, g] + tables.terms[part, g]
        if tables.kind[g] == SUM and not state.low[g] <= total <= state.high[g]:
            return False
    return True


@step
def _loss(tables: SearchTables, state: WalkState, owner: int, extra: int) -> float:
    """The weight set free by building the hand in place of the assembly `owner`; infinite if it must not be."""
    hand, drift, slack = state.hand, 0.0, (_missing(state) + 1) / 2
    for g in range(len(tables.kind)):
        if not state.low[g] <= level_of(tables, hand, g) <= state.high[g]:
            return math.inf
        scale = state.imbalance_scale[g]
        if scale > 0 and owner != FREE:
            before = after = state.imbalance[g]
            for slot in range(len(hand)):
                after += tables.terms[state.rows[owner, slot], g] - tables.terms[hand[slot], g]
            drift += max(abs(after) * scale, slack) - max(abs(before) * scale, slack)
    if owner == FREE:
        return -math.inf
    if drift > 0 and extra == NONE:
        return math.inf
    loss = 0.0
    for slot in range(len(hand)):
        loss += state.weight[state.rows[owner, slot]] - state.weight[hand[slot]]
    return loss


@step
def _move(tables: SearchTables, state: WalkState, part: int, extra: int) -> None:
    """Build the hand, and take apart the assemblies that held `part` and `extra`."""
    counters = state.counters
    if _is_new(state) or extra != NONE:
        counters.tries_since_new = 0
    counters.moves += 1
    counters.tries += counters.tries_since_move
    counters.tries_since_move, counters.rescued_part = 0, NONE
    if extra != NONE and counters.built > counters.saved:
        counters.saved = counters.built
        for assembly in range(counters.built):
            for slot in range(len(state.hand)):
                state.saved_rows[assembly, slot] = state.rows[assembly, slot]
    for taken in (extra, part):
        if taken != NONE and state.owner[taken] != FREE:
            _take_apart(tables, state, state.owner[taken])
    _build(tables, state)


@step
def _is_new(state: WalkState) -> bool:
    """Whether the hand has not been built lately. A walk that goes round in circles is as stuck as one that stands."""
    code = 0
    for slot in range(len(state.hand)):
        mixed = (state.hand[slot] + 1) * 6364136223846793005
        code += mixed ^ (mixed >> 29)
    place = (code >> 20) & (len(state.recent_hashes) - 1)
    new, state.recent_hashes[place] = state.recent_hashes[place] != code, code
    return bool(new)


@step
def _take_apart(tables: SearchTables, state: WalkState, assembly: int) -> None:
    """Set its parts free. The last assembly takes its row."""
    state.counters.built -= 1
    _add_to_imbalance(tables, state, state.rows[assembly], 1.0)
    for slot in range(len(state.hand)):
        stock, part = tables.stock_of[slot], state.rows[assembly, slot]
        state.place[part] = tables.first[stock] + state.free_count[stock]
        state.free[state.place[part]] = part
        state.free_count[stock] += 1
        state.rows[assembly, slot] = state.rows[state.counters.built, slot]
        state.owner[state.rows[assembly, slot]] = assembly
        state.owner[part], state.freed_at[part] = FREE, state.counters.moves


@step
def _build(tables: SearchTables, state: WalkState) -> None:
    assembly = state.counters.built
    for slot in range(len(state.hand)):
        stock, part = tables.stock_of[slot], state.hand[slot]
        state.free_count[stock] -= 1
        _put_at(state, tables.first[stock] + state.free_count[stock], part)
        state.rows[assembly, slot], state.owner[part] = part, assembly
    _add_to_imbalance(tables, state, state.hand, -1.0)
    state.counters.built += 1


@step
def _add_to_imbalance(tables: SearchTables, state: WalkState, row: Ints, sign: float) -> None:
    for g in range(len(tables.kind)):
        if state.imbalance_scale[g] > 0:
            state.imbalance[g] -= sign * state.middle_sum[g]
            for slot in range(len(row)):
                state.imbalance[g] += sign * tables.terms[row[slot], g]


@step
def _take_hand(tables: SearchTables, state: WalkState) -> None:
    for slot in range(len(state.hand)):
        state.hand[slot] = state.free[_hand_place(tables, slot)]
    for g in range(len(tables.kind)):
        state.hand_sums[g] = sum_of(tables, state.hand, g)


@step
def _hold(tables: SearchTables, state: WalkState, slot: int, part: int) -> None:
    for g in range(len(tables.kind)):
        state.hand_sums[g] += tables.terms[part, g] - tables.terms[state.hand[slot], g]
    state.hand[slot] = part


@step
def _hand_place(tables: SearchTables, slot: int) -> int:
    """Where the hand's part for `slot` stands in the free list."""
    stock = tables.stock_of[slot]
    return int(tables.first[stock] + slot - tables.first_slot[stock])


@step
def _put_at(state: WalkState, place: int, part: int) -> None:
    """Move a free part to `place`, in exchange for the part there."""
    other = state.free[place]
    state.free[state.place[part]], state.place[other] = other, state.place[part]
    state.free[place], state.place[part] = part, place


@step
def _missing(state: WalkState) -> int:
    return len(state.rows) - state.counters.built
