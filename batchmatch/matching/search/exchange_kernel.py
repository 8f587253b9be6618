"""Annealing by exchanges: all assemblies stay complete, and two at a time swap one or two parts."""

import math
from typing import NamedTuple

from batchmatch.compiling import compiled
from batchmatch.matching.search.layout import GENERAL, SUM
from batchmatch.matching.search.primitives import (
    ABSENT,
    FREE,
    below,
    borrowed,
    crossing,
    level_of,
    locate,
    step,
    uniform,
)
from batchmatch.matching.search.tables import Tables
from batchmatch.model.arrays import Floats, Ints

OUTSIDE, FEWEST, IDLE = range(3)  # the tally: assemblies with a cost now, and at best; work since FEWEST fell
UNDEFINED = 1e100
_NEAR = 4.0  # ranks either side of a look-up
_SECONDS = 12  # tries with one first swap, at most


class Exchange(NamedTuple):
    """An assembly costs, for each goal, `push` times its distance from the window and `pull` times its squared
    distance from the pivot."""

    rows: Ints
    levels: Floats  # [assembly, goal]
    costs: Floats
    owner: Ints
    rank: Ints
    outside: Ints  # the assemblies with a cost
    place: Ints  # of an assembly in `outside`, or -1
    tally: Ints
    low: Floats
    high: Floats
    push: Floats
    pivot: Floats
    pull: Floats
    shift: Floats  # by goal: the change in the terms of the first assembly
    registers: Floats
    dice: Ints


@compiled
def exchange(t: Tables, x: Exchange, temperature: float, budget: int) -> int:
    """Swap until no assembly has a cost or the budget is spent. Returns the work done."""
    t, x = borrowed(t), borrowed(x)
    work, fallen = 0, -x.tally[IDLE]
    while work < budget and x.tally[OUTSIDE] > 0:
        mine, slot = _taker(x), below(x.dice, len(t.stock_of))
        part, cost = _offer(t, x, mine, slot)
        own, other = x.rows[mine, slot], x.owner[part]
        work += cost + t.row_cost
        if other == ABSENT or (other == mine and len(t.program.code) == 0):  # only formulas tell a pool's places apart
            continue
        before = x.costs[mine] + (x.costs[other] if other >= 0 else 0.0)
        made, cost = _try(t, x, mine, slot, part, before * (1 + 1e-12) - temperature * math.log(1 - uniform(x.dice)))
        work += cost
        if made:
            x.owner[own] = FREE
            for side in range(1 if other < 0 else 2):
                _settle(t, x, other if side else mine)
            work += 20 + 4 * t.row_cost
            if x.tally[OUTSIDE] < x.tally[FEWEST]:
                x.tally[FEWEST], fallen = x.tally[OUTSIDE], work
    x.tally[IDLE] = work - fallen
    return work


@step
def _try(t: Tables, x: Exchange, mine: int, slot: int, part: int, allowed: float) -> tuple[bool, int]:
    """Swap `part` in, alone or with a second swap, if both assemblies then cost at most `allowed`. And the work."""
    own, other, place = x.rows[mine, slot], x.owner[part], t.first_slot[t.stock_of[slot]]
    while other >= 0 and x.rows[other, place] != part:
        place += 1
    for g in range(len(x.shift)):
        x.shift[g] = 0.0
    _swap(t, x, mine, slot, other, place, part)
    slots, sign = len(t.stock_of), 0.0 if other == mine else 1.0
    second = second_place = work = 0
    for attempt in range(min(slots, _SECONDS) if slots > 3 and other >= 0 and other != mine else 1):
        if attempt:
            second = below(x.dice, slots)
            stock = t.stock_of[second]
            second_place = t.first_slot[stock] + below(x.dice, t.first_slot[stock + 1] - t.first_slot[stock])
            if second == slot or second_place == place:
                continue
            _swap(t, x, mine, second, other, second_place, x.rows[other, second_place])
            work += 20 + t.row_cost // 2
        left = allowed
        for side in range(1 if other < 0 else 2):
            left = _left(t, x, other if side else mine, -sign if side else sign, left)
        if left >= 0:
            return True, work
        if attempt:
            _swap(t, x, mine, second, other, second_place, x.rows[other, second_place])
    _swap(t, x, mine, slot, other, place, own)
    return False, work


@step
def _taker(x: Exchange) -> int:
    """Mostly the costlier of two assemblies with a cost; at times any, so that the others make room."""
    first = x.outside[below(x.dice, x.tally[OUTSIDE])]
    second = x.outside[below(x.dice, x.tally[OUTSIDE])]
    if uniform(x.dice) < 0.15:
        return below(x.dice, len(x.rows))
    return int(first if x.costs[first] > x.costs[second] else second)


@step
def _offer(t: Tables, x: Exchange, mine: int, slot: int) -> tuple[int, int]:
    """A part that would move one level towards the window, or one that is like the slot's own; and the work done."""
    stock, own, g = t.stock_of[slot], x.rows[mine, slot], below(x.dice, len(x.shift))
    first, size = t.first[stock], t.first[stock + 1] - t.first[stock]
    level, luck, work = x.levels[mine, g], uniform(x.dice), 90
    rank, reach = x.rank[g, own], float(size)
    if luck >= 0.9:
        return first + below(x.dice, size), work
    if luck < 0.6 and t.involved[g, slot] and (x.pull[g] > 0 or not x.low[g] <= level <= x.high[g]):
        if x.pull[g] > 0:
            change = (x.pivot[g] - level) * 2 * uniform(x.dice)
        else:
            change = (min(max(level, x.low[g]), x.high[g]) - level) * (0.5 + 4 * uniform(x.dice) ** 2)
        if t.kind[g] == SUM:
            rank, reach = locate(t, g, stock, t.terms[own, g] + change), _NEAR
        elif t.kind[g] == GENERAL and luck < 0.3:
            rank, reach = crossing(t, x.rows[mine], slot, g, level + change, rank, x.registers), _NEAR
            work += 4 * t.row_cost
    steps = int(reach ** uniform(x.dice))
    rank += steps - (reach == _NEAR) if uniform(x.dice) < 0.5 else -steps  # a looked-up rank is itself a candidate
    return t.order[g, min(max(rank, first), first + size - 1)], work


@step
def _swap(t: Tables, x: Exchange, mine: int, slot: int, other: int, place: int, part: int) -> None:
    own = x.rows[mine, slot]
    x.rows[mine, slot] = part
    if other >= 0:
        x.rows[other, place] = own
    for g in range(len(x.shift)):
        x.shift[g] += t.terms[part, g] - t.terms[own, g]


@step
def _price(x: Exchange, g: int, level: float) -> float:
    if math.isnan(level):
        return UNDEFINED
    return float(x.push[g] * max(x.low[g] - level, level - x.high[g], 0.0) + x.pull[g] * (level - x.pivot[g]) ** 2)


@step
def _left(t: Tables, x: Exchange, assembly: int, sign: float, allowed: float) -> float:
    """What the assembly's cost leaves of `allowed`; negative if that is not enough. The cheap goals come first."""
    for g in range(len(x.shift)):
        if t.kind[g] == SUM:
            allowed -= _price(x, g, x.levels[assembly, g] + sign * x.shift[g])
    for g in range(len(x.shift)):
        if t.kind[g] != SUM and allowed >= 0:
            allowed -= _price(x, g, level_of(t, x.rows[assembly], g, x.registers))
    return allowed


@step
def _settle(t: Tables, x: Exchange, assembly: int) -> None:
    """Work out a changed assembly afresh, so that rounding errors do not pile up."""
    x.costs[assembly] = 0.0
    for g in range(len(x.shift)):
        x.levels[assembly, g] = level_of(t, x.rows[assembly], g, x.registers)
        x.costs[assembly] += _price(x, g, x.levels[assembly, g])
    for slot in range(len(t.stock_of)):
        x.owner[x.rows[assembly, slot]] = assembly
    place = x.place[assembly]
    if x.costs[assembly] > 0 and place < 0:
        x.outside[x.tally[OUTSIDE]], x.place[assembly] = assembly, x.tally[OUTSIDE]
        x.tally[OUTSIDE] += 1
    elif x.costs[assembly] == 0 and place >= 0:
        x.tally[OUTSIDE] -= 1
        last = x.outside[x.tally[OUTSIDE]]
        x.outside[place], x.place[last] = last, place
        x.place[assembly] = -1
