"""The ejection walk for assemblies of many parts, which finds each new assembly by meeting in the middle.

Parts are dealt to two sides. Each side lists the sums of its choices, and a hash table finds two that add up to a point
in the window: lists of a thousand try a million assemblies. Several sums are packed into one whole number, as fields of
bits, so that one addition adds them all. A match is only a hint, and is checked on the true terms.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from batchmatch.compiling import compiled
from batchmatch.matching.search.primitives import borrowed, random_index, step, uniform
from batchmatch.matching.search.sums import Quantities
from batchmatch.model.arrays import Bools, Floats, Ints

LONGEST_LIST = 16_384
SHORTEST_LIST = 64
HASH_BITS = 16
MOST_DEALT = 62  # to a side: a choice is a mask of bits
_MOST_RIVALS = 12  # for one place
_MIXER = 0x2545F4914F6CDD1D


@dataclass
class SplitCounters:
    built: int
    most_built: int
    list_length: int = SHORTEST_LIST  # it grows while tries fail
    idle_work: int = 0  # since `most_built` rose
    work: int = 0


class Packing(NamedTuple):
    """Sums as fields of bits, in units in which the window is a power of two wide."""

    codes: Ints  # [word, part]. Only the first word is hashed
    corner: Ints  # by word: the window's low end
    half: int  # from there to its middle
    outside: int  # the bits that a difference from the corner has only outside the window
    cell: int  # the bits that name a cell of a grid, a few windows wide


class SplitState(NamedTuple):
    """Columns are goals, in units of the window's width where it has one."""

    counters: SplitCounters
    rng: Ints
    packing: Packing
    terms: Floats  # [part, column]
    low: Floats
    high: Floats
    middle: Floats  # by column; it counts only where the window is `narrow`
    narrow: Bools
    steered: Bools  # where the total of all assemblies is fixed
    imbalance: Floats  # the free parts' total, less the middles of the missing assemblies
    usual_size: Floats  # by stock
    members: Ints  # [assembly, place]: the first `built` are good. Places with no part have -1
    free: Ints  # each stock's free parts, at the start of its own span
    free_count: Ints
    place: Ints  # by part, in `free`
    names: Ints  # by part: a random number. Their sum names an assembly
    recent: Ints  # names of assemblies that are not to be built again
    searched: Floats  # since the last change: how many times over the free parts alone, and with each good assembly
    wanted: Ints  # by stock: the size of the new assembly
    kept: Ints  # by stock: this many of the first free parts are in it for certain
    picks: Ints  # [side, stock]: how many parts the side chooses
    offered: Ints  # [side, stock]: out of how many
    dealt: Ints  # [side, number]: the parts, stock by stock
    lists: Ints  # [2 * word + side, choice]. After the words come the masks, and one row of scratch space
    rests: Ints  # by word: the window's corner, less the kept parts
    table: Ints
    hand: Ints  # the new assembly, as a row of `members`
    sums: Floats


@compiled
def split_walk(quantities: Quantities, state: SplitState, most_work: int) -> int:
    """Return the work done."""
    quantities, state = borrowed(quantities), borrowed(state)
    counters = state.counters
    counters.work = 0
    while counters.work < most_work and counters.built < len(state.members):
        began, exhausted = counters.work, state.searched[1] > 2 * counters.built and state.searched[0] > 2
        alone = counters.built == 0 or (state.searched[0] <= 2 and uniform(state.rng) < 0.5)
        if not alone:
            _take_apart(quantities, state, random_index(state.rng, counters.built))
        if exhausted and not alone:
            state.searched[0] = state.searched[1] = 0.0
        else:
            found = _try(quantities, state, alone)
            if found or not alone:
                _build(quantities, state, found)
            if found:
                state.searched[0] = state.searched[1] = 0.0
            length = counters.list_length * (0.6 if found else 1.2)
            counters.list_length = min(max(int(length), SHORTEST_LIST), LONGEST_LIST)
        counters.idle_work += counters.work - began
        if counters.built > counters.most_built:
            counters.most_built, counters.idle_work = counters.built, 0
    return counters.work


@step
def _take_apart(quantities: Quantities, state: SplitState, assembly: int) -> None:
    """Its members stay listed just after the good assemblies, so that it can be put back."""
    state.counters.built -= 1
    last, name = state.counters.built, 0
    for place in range(state.members.shape[1]):
        own, other = state.members[assembly, place], state.members[last, place]
        state.members[assembly, place], state.members[last, place] = other, own
        if own < 0 and other < 0:
            break
        if own >= 0:
            stock = quantities.stock_of[own]
            end = quantities.first[stock] + state.free_count[stock]
            state.free[end], state.place[own] = own, end
            state.free_count[stock] += 1
            name += state.names[own]
        state.counters.work += 20 + 3 * len(state.sums)
    state.recent[name & (len(state.recent) - 1)] = name
    _add_up(state, state.members[last])
    for column in range(len(state.sums)):
        state.imbalance[column] += state.sums[column] - state.middle[column]


@step
def _build(quantities: Quantities, state: SplitState, from_hand: bool) -> None:
    """Build the hand, or else the assembly that was last taken apart."""
    row = state.members[state.counters.built]
    if from_hand:
        for place in range(len(row)):
            row[place] = state.hand[place]
    for part in row:
        if part < 0:
            break
        stock = quantities.stock_of[part]
        state.free_count[stock] -= 1
        _swap_free(state, state.place[part], quantities.first[stock] + state.free_count[stock])
    _add_up(state, row)
    for column in range(len(state.sums)):
        state.imbalance[column] -= state.sums[column] - state.middle[column]
    state.counters.built += 1


@step
def _add_up(state: SplitState, row: Ints) -> None:
    for column in range(len(state.sums)):
        total, place = 0.0, 0
        while row[place] >= 0:
            total, place = total + state.terms[row[place], column], place + 1
        state.sums[column] = total


@step
def _swap_free(state: SplitState, first: int, second: int) -> None:
    one, other = state.free[first], state.free[second]
    state.free[first], state.free[second] = other, one
    state.place[other], state.place[one] = first, second


@step
def _try(quantities: Quantities, state: SplitState, alone: bool) -> bool:
    """Look for a new assembly among the free parts, and leave it in the hand."""
    state.searched[0 if alone else 1] += _deal(quantities, state)
    _centre_kept(quantities, state)
    packing, lists, words = state.packing, state.lists, len(state.rests)
    for word in range(words):
        state.rests[word] = packing.corner[word]
        for stock in range(len(state.kept)):
            for place in range(quantities.first[stock], quantities.first[stock] + state.kept[stock]):
                state.rests[word] -= packing.codes[word, state.free[place]]
    left, right = _list_both(state, 0)
    shift = int(uniform(state.rng) * 2.0**40) * _MIXER  # moves the grid, so that no match is always cut in two
    for i in range(left):
        state.table[_hash((lists[0, i] + shift) & packing.cell)] = i
    state.counters.work += 300 + 2 * (left + right)
    rest, listed = state.rests[0], 1
    for j in range(right):
        corner = rest - lists[1, j]
        i = state.table[_hash((corner + packing.half + shift) & packing.cell)]
        if (lists[0, i] - corner) & packing.outside or i >= left:
            continue
        state.counters.work += 15
        for word in range(1, words + 1):
            if word == listed:
                _list_both(state, word)
                listed += 1
            of_left, of_right = lists[2 * word, i], lists[2 * word + 1, j]
            if word == words:
                if _fill_hand(quantities, state, of_left, of_right) and _fits(state, alone):
                    return True
            elif (of_left + of_right - state.rests[word]) & packing.outside:
                break
    return False


@step
def _list_both(state: SplitState, word: int) -> tuple[int, int]:
    left = right = 0
    for side in range(2):
        left, right = right, _list_choices(state, side, word)
    state.counters.work += 100 + (left + right) // 2
    return left, right


@step
def _hash(cell: int) -> int:
    return ((cell ^ (cell >> 29)) * _MIXER >> (64 - HASH_BITS)) & ((1 << HASH_BITS) - 1)


@step
def _deal(quantities: Quantities, state: SplitState) -> float:
    """Draw an assembly, and open its places to rivals until the lists are full. Return the share of all choices."""
    stocks, later = len(state.kept), len(state.members) - state.counters.built - 1
    share = 1.0
    for stock in range(stocks):
        count, usual = state.free_count[stock], state.usual_size[stock]
        size = int(usual + uniform(state.rng) + 0.6 * math.sqrt(usual) * (uniform(state.rng) - uniform(state.rng)))
        least = max(quantities.fewest[stock], count - later * quantities.most[stock] - quantities.most_spare[stock])
        most = min(quantities.most[stock], count - later * quantities.fewest[stock])
        state.wanted[stock] = state.kept[stock] = size = max(least, min(size, most))
        first = quantities.first[stock]
        for drawn in range(min(count, size + 2 * MOST_DEALT, size * (1 + _MOST_RIVALS))):
            _swap_free(state, first + drawn, first + drawn + random_index(state.rng, count - drawn))
            share *= (drawn + 1) / (count - drawn) if drawn < size else 1.0
            state.counters.work += 12
        share /= min(most - least + 1, 3)
        state.picks[0, stock] = state.picks[1, stock] = state.offered[0, stock] = state.offered[1, stock] = 0
    shorter, longer, side = 1.0, 1.0, 0
    stock, passed, dealt = random_index(state.rng, stocks), 0, 0
    while passed < stocks and dealt + 1 + _MOST_RIVALS <= MOST_DEALT:
        stock, passed = stock + 1 if stock + 1 < stocks else 0, passed + 1
        kept = state.kept[stock]
        undealt = state.free_count[stock] - kept - state.offered[0, stock] - state.offered[1, stock]
        if kept == 0 or undealt == 0:
            continue
        picks, offered = state.picks[side, stock] + 1, state.offered[side, stock] + 1
        length = shorter * offered / picks
        for _ in range(min((undealt + kept - 1) // kept, _MOST_RIVALS)):
            offered += 1
            length *= offered / (offered - picks)
        if length > state.counters.list_length:
            continue
        dealt, passed = dealt + offered - state.offered[side, stock], 0
        state.kept[stock], state.picks[side, stock], state.offered[side, stock] = kept - 1, picks, offered
        shorter, longer, side = (longer, length, 1 - side) if length > longer else (length, longer, side)
    for side in range(2):
        number = 0
        for stock in range(stocks):
            start = quantities.first[stock] + state.kept[stock] + side * state.offered[0, stock]
            for place in range(start, start + state.offered[side, stock]):
                state.dealt[side, number], number = state.free[place], number + 1
    return share * shorter * longer


@step
def _centre_kept(quantities: Quantities, state: SplitState) -> None:
    """Swap kept parts with undealt ones, so that the window lies where the sums of the choices are densest."""
    miss = state.sums
    for column in range(len(miss)):
        miss[column] = -state.middle[column]
    tries = 0
    for stock in range(len(state.kept)):
        opened = state.offered[0, stock] + state.offered[1, stock]
        share = (state.wanted[stock] - state.kept[stock]) / max(opened, 1)
        tries += state.kept[stock]
        for number in range(state.kept[stock] + opened):
            part = state.free[quantities.first[stock] + number]
            for column in range(len(miss)):
                miss[column] += state.terms[part, column] * (1.0 if number < state.kept[stock] else share)
    for _ in range(4 * tries):
        stock = random_index(state.rng, len(state.kept))
        first, used = quantities.first[stock], state.kept[stock] + state.offered[0, stock] + state.offered[1, stock]
        if state.kept[stock] == 0 or used == state.free_count[stock]:
            continue
        inner = first + random_index(state.rng, state.kept[stock])
        outer = first + used + random_index(state.rng, state.free_count[stock] - used)
        leaving, joining, change = state.free[inner], state.free[outer], 0.0
        for column in range(len(miss)):
            shift = state.terms[joining, column] - state.terms[leaving, column]
            change += state.narrow[column] * shift * (2 * miss[column] + shift)
        if change < 0:
            _swap_free(state, inner, outer)
            for column in range(len(miss)):
                miss[column] += state.terms[joining, column] - state.terms[leaving, column]
    state.counters.work += 4 * tries * (12 + 2 * len(miss))


@step
def _list_choices(state: SplitState, side: int, word: int) -> int:
    """List one word of each of the side's choices, or after the last word their masks. Return how many.

    The choices of j parts whose last is part i are those of j - 1 parts before i, which head the list before.
    """
    total_picks, number, length = 0, 0, 1
    for stock in range(len(state.kept)):
        total_picks += state.picks[side, stock]
    result, scratch, as_masks = 2 * word + side, len(state.lists) - 1, word == len(state.rests)
    source, target = (result, scratch) if total_picks % 2 == 0 else (scratch, result)
    state.lists[source, 0] = 0
    for stock in range(len(state.kept)):
        picks, offered, before = state.picks[side, stock], state.offered[side, stock], length
        for pick in range(1, picks + 1):
            head, length = before, 0
            for last in range(pick - 1, offered - picks + pick):
                part = state.dealt[side, number + last]
                value = 1 << (number + last) if as_masks else state.packing.codes[word, part]
                old, new = state.lists[source], state.lists[target, length:]
                for i in range(head):
                    new[i] = old[i] + value
                length, head = length + head, int(head * (last + 1) / (last + 2 - pick) + 0.5)
            source, target = target, source
        number += offered
    return length


@step
def _fill_hand(quantities: Quantities, state: SplitState, left_mask: int, right_mask: int) -> bool:
    """Return whether the assembly may be built: it is new, or it is the last."""
    size = name = 0
    for stock in range(len(state.kept)):
        for place in range(quantities.first[stock], quantities.first[stock] + state.kept[stock]):
            state.hand[size], size = state.free[place], size + 1
    for side in range(2):
        mask, number = right_mask if side else left_mask, 0
        while mask:
            if mask & 1:
                state.hand[size], size = state.dealt[side, number], size + 1
            mask, number = mask >> 1, number + 1
    for place in range(size):
        name += state.names[state.hand[place]]
    for place in range(size, len(state.hand)):
        state.hand[place] = -1
    state.counters.work += 100 + size * (2 + len(state.sums))
    return bool(state.recent[name & (len(state.recent) - 1)] != name or state.counters.built + 1 == len(state.members))


@step
def _fits(state: SplitState, alone: bool) -> bool:
    """Whether the hand is in the window, and leaves the free parts no further from what the missing ones can take."""
    before = after = 0.0
    allowed = 0.5 * math.sqrt(len(state.members) - state.counters.built - 1)
    if not alone:
        _add_up(state, state.members[state.counters.built])
    for column in range(len(state.sums)):
        replaced = 0.0 if alone else state.sums[column] - state.middle[column]
        before += state.steered[column] * max(abs(state.imbalance[column] - replaced) - allowed, 0.0) ** 2
    _add_up(state, state.hand)
    for column in range(len(state.sums)):
        if not state.low[column] <= state.sums[column] <= state.high[column]:
            return False
        left = state.imbalance[column] - (state.sums[column] - state.middle[column])
        after += state.steered[column] * max(abs(left) - allowed, 0.0) ** 2
    return after <= before + 1e-9 or allowed == 0
