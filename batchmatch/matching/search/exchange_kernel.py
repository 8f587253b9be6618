"""Annealing by exchanges: all assemblies stay complete, and two at a time swap one or two parts.

The taker is the assembly that looks for a part. The giver is the assembly that has the part, or FREE.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from batchmatch.compiling import compiled
from batchmatch.matching.search.primitives import ABSENT, FREE, borrowed, random_index, step, uniform
from batchmatch.matching.search.space import GENERAL, SUM
from batchmatch.matching.search.tables import SearchTables, crossing, level_of, locate
from batchmatch.model.arrays import Floats, Ints

UNDEFINED = 1e100  # the cost of a formula with no result
_NEAR = 4.0  # ranks either side of a look-up
_ATTEMPTS = 12  # with one first swap, at most


@dataclass
class ExchangeCounters:
    costly: int  # assemblies with a cost
    fewest_costly: int
    idle_work: int = 0  # since `fewest_costly` fell


class ExchangeState(NamedTuple):
    counters: ExchangeCounters
    rng: Ints
    low: Floats  # by goal: the window
    high: Floats
    excess_price: Floats  # by goal: the cost of a unit of distance from the window
    pivot: Floats
    pivot_price: Floats  # by goal: the cost of a unit of squared distance from the pivot
    rows: Ints
    levels: Floats  # [assembly, goal]
    costs: Floats  # by assembly
    owner: Ints  # by part: its assembly, FREE or ABSENT
    rank: Ints  # [goal, part]
    costly: Ints  # the first `counters.costly` are the assemblies with a cost
    place: Ints  # of an assembly in `costly`, or -1
    shift: Floats  # by goal: the change in the taker's terms


@compiled
def exchange(tables: SearchTables, state: ExchangeState, temperature: float, budget: int) -> int:
    """Swap until no assembly has a cost or the budget is spent. Returns the work done."""
    tables, state = borrowed(tables), borrowed(state)
    counters = state.counters
    work, gained_at = 0, -counters.idle_work
    while work < budget and counters.costly > 0:
        taker, slot = _pick_taker(state), random_index(state.rng, len(tables.stock_of))
        part, cost = _pick_part(tables, state, taker, slot)
        own, giver = state.rows[taker, slot], state.owner[part]
        work += cost + tables.row_cost
        # Only general formulas tell a pool's places apart.
        if giver == ABSENT or (giver == taker and len(tables.program.instructions) == 0):
            continue
        before = state.costs[taker] + (0.0 if giver == FREE else state.costs[giver])
        allowed = before * (1 + 1e-12) - temperature * math.log(1 - uniform(state.rng))
        made, cost = _try_swap(tables, state, taker, slot, part, allowed)
        work += cost
        if made:
            state.owner[own] = FREE
            for assembly in (taker, giver):
                if assembly != FREE:
                    _update(tables, state, assembly)
            work += 20 + 4 * tables.row_cost
            if counters.costly < counters.fewest_costly:
                counters.fewest_costly, gained_at = counters.costly, work
    counters.idle_work = work - gained_at
    return work


@step
def _pick_taker(state: ExchangeState) -> int:
    """Mostly the costlier of two assemblies with a cost; at times any, so that the others make room."""
    first = state.costly[random_index(state.rng, state.counters.costly)]
    second = state.costly[random_index(state.rng, state.counters.costly)]
    if uniform(state.rng) < 0.15:
        return random_index(state.rng, len(state.rows))
    return int(first if state.costs[first] > state.costs[second] else second)


@step
def _pick_part(tables: SearchTables, state: ExchangeState, taker: int, slot: int) -> tuple[int, int]:
    """A part that would move one level towards the window, or one that is like the slot's own; and the work done."""
    stock, own, g = tables.stock_of[slot], state.rows[taker, slot], random_index(state.rng, len(tables.kind))
    first, size = tables.first[stock], tables.first[stock + 1] - tables.first[stock]
    level, low, high = state.levels[taker, g], state.low[g], state.high[g]
    rank, reach, work = state.rank[g, own], float(size), 90
    draw = uniform(state.rng)
    if draw >= 0.9:
        return first + random_index(state.rng, size), work
    if draw < 0.6 and tables.involved[g, slot] and (state.pivot_price[g] > 0 or not low <= level <= high):
        if state.pivot_price[g] > 0:
            change = (state.pivot[g] - level) * 2 * uniform(state.rng)
        else:
            change = (min(max(level, low), high) - level) * (0.5 + 4 * uniform(state.rng) ** 2)
        if tables.kind[g] == SUM:
            rank, reach = locate(tables, g, stock, tables.terms[own, g] + change), _NEAR
        elif tables.kind[g] == GENERAL and draw < 0.3:
            rank, reach = crossing(tables, state.rows[taker], slot, g, level + change, rank), _NEAR
            work += 4 * tables.row_cost
    steps = int(reach ** uniform(state.rng))
    rank += steps - (reach == _NEAR) if uniform(state.rng) < 0.5 else -steps  # a looked-up rank is itself a candidate
    return tables.order[g, min(max(rank, first), first + size - 1)], work


@step
def _try_swap(
    tables: SearchTables, state: ExchangeState, taker: int, slot: int, part: int, allowed: float
) -> tuple[bool, int]:
    """Swap `part` in, alone or with a second swap, if both assemblies then cost at most `allowed`. And the work."""
    own, giver, giver_slot = state.rows[taker, slot], state.owner[part], tables.first_slot[tables.stock_of[slot]]
    while giver != FREE and state.rows[giver, giver_slot] != part:
        giver_slot += 1
    for g in range(len(tables.kind)):
        state.shift[g] = 0.0
    _swap(tables, state, taker, slot, giver, giver_slot, part)
    slots, sign = len(tables.stock_of), 0.0 if giver == taker else 1.0
    second = giver_second = work = 0
    for attempt in range(min(slots, _ATTEMPTS) if slots > 3 and giver != FREE and giver != taker else 1):
        if attempt:
            second = random_index(state.rng, slots)
            stock = tables.stock_of[second]
            giver_second = tables.first_slot[stock] + random_index(state.rng, tables.quantity[stock])
            if second == slot or giver_second == giver_slot:
                continue
            _swap(tables, state, taker, second, giver, giver_second, state.rows[giver, giver_second])
            work += 20 + tables.row_cost // 2
        left = _left_after(tables, state, taker, sign, allowed)
        if giver != FREE:
            left = _left_after(tables, state, giver, -sign, left)
        if left >= 0:
            return True, work
        if attempt:
            _swap(tables, state, taker, second, giver, giver_second, state.rows[giver, giver_second])
    _swap(tables, state, taker, slot, giver, giver_slot, own)
    return False, work


@step
def _swap(
    tables: SearchTables, state: ExchangeState, taker: int, slot: int, giver: int, giver_slot: int, part: int
) -> None:
    own = state.rows[taker, slot]
    state.rows[taker, slot] = part
    if giver != FREE:
        state.rows[giver, giver_slot] = own
    for g in range(len(tables.kind)):
        state.shift[g] += tables.terms[part, g] - tables.terms[own, g]


@step
def _cost(state: ExchangeState, g: int, level: float) -> float:
    if math.isnan(level):
        return UNDEFINED
    excess = max(state.low[g] - level, level - state.high[g], 0.0)
    return float(state.excess_price[g] * excess + state.pivot_price[g] * (level - state.pivot[g]) ** 2)


@step
def _left_after(tables: SearchTables, state: ExchangeState, assembly: int, sign: float, allowed: float) -> float:
    """What the assembly's cost leaves of `allowed`; negative if that is not enough. The cheap goals come first."""
    for g in range(len(tables.kind)):
        if tables.kind[g] == SUM:
            allowed -= _cost(state, g, state.levels[assembly, g] + sign * state.shift[g])
    for g in range(len(tables.kind)):
        if tables.kind[g] != SUM and allowed >= 0:
            allowed -= _cost(state, g, level_of(tables, state.rows[assembly], g))
    return allowed


@step
def _update(tables: SearchTables, state: ExchangeState, assembly: int) -> None:
    """Work out a changed assembly afresh, so that rounding errors do not pile up."""
    state.costs[assembly] = 0.0
    for g in range(len(tables.kind)):
        state.levels[assembly, g] = level_of(tables, state.rows[assembly], g)
        state.costs[assembly] += _cost(state, g, state.levels[assembly, g])
    for slot in range(len(tables.stock_of)):
        state.owner[state.rows[assembly, slot]] = assembly
    counters, place = state.counters, state.place[assembly]
    if state.costs[assembly] > 0 and place < 0:
        state.costly[counters.costly], state.place[assembly] = assembly, counters.costly
        counters.costly += 1
    elif state.costs[assembly] == 0 and place >= 0:
        counters.costly -= 1
        last = state.costly[counters.costly]
        state.costly[place], state.place[last] = last, place
        state.place[assembly] = -1
