"""Balancing many sums at once: annealed swaps and moves, on the squared excess over a window.

The window is narrower than the best plan's results. Where it has no width, the cost is the squared deviation, which is
smooth. Where it is nearly as wide as they are, the cost is close to the objective itself.
"""

import math
from typing import NamedTuple

import numpy as np

from batchmatch.compiling import compiled
from batchmatch.matching.search.excess import squared_excess, squared_ranges
from batchmatch.matching.search.primitives import borrowed, random_index, step, uniform
from batchmatch.matching.search.sums import Quantities
from batchmatch.model.arrays import Floats, Ints

RANGE, DEVIATION, COST = 0, 1, 2  # what the value of a plan is
TEMPERATURE, BEST, TOTAL_COST, WIDTH = 0, 1, 2, 3  # places in `figures`
_ALLOWANCES = -np.log((np.arange(1024) + 0.5) / 1024)  # the rise in cost that a try may bring, in temperatures
_TRIES = 32  # of one kind, and at one temperature
_MOVE_SHARE = 0.2  # of the tries, where the quantity is a range
_FAR_SHARE = 0.15  # of the swaps: with any part, and not with a neighbour


class BalanceState(NamedTuple):
    """Columns are goals, scaled to the unit of the value. The first `priced` cost, and the rest are hard limits."""

    measure: int
    priced: int
    padded: int  # the first hard limit. The columns before it fill whole vectors
    bound: float
    cut: float  # the share of the gap between the best value and the bound that the window leaves out
    on_ranges: bool  # price each range's excess over the window's width instead, which takes longer
    rng: Ints
    figures: Floats
    terms: Floats  # [part, column], and a last row of zeros for no part
    neighbours: Ints
    low: Floats  # the window, by column
    high: Floats
    taken: Floats  # [end, column]: what a range must include
    owner: Ints
    best_owner: Ints
    sizes: Ints  # [assembly, stock]. Here and below, the last row is that of the spares
    levels: Floats  # [assembly, column]
    costs: Floats
    signs: Floats  # scratch space, all 0
    witness: Ints  # a column, with its lowest and highest assembly when last seen


@compiled
def balance(quantities: Quantities, state: BalanceState, uphill_share: float, most_work: int) -> int:
    """Return the work done. The temperature is steered so that `uphill_share` of the tries raise the cost."""
    quantities, state = borrowed(quantities), borrowed(state)
    parts, count = len(state.owner), len(state.costs) - 1
    response = min(0.02, 2 / parts)
    warming, cooling = math.exp(response * uphill_share * _TRIES), math.exp(-response)
    work, since_placed, since_judged = 0, count, 0
    while work < most_work and state.figures[BEST] > state.bound:
        if since_placed >= count:
            _place_window(state)
            work, since_placed = work + (1 if state.on_ranges else 3) * count * state.priced, 0
        choice = uniform(state.rng)  # one kind of try for many in a row, so that the processor can foresee it
        for _ in range(_TRIES):
            part, other, target = _draw(quantities, state, choice)
            source = state.owner[part]
            if state.on_ranges:
                before, source_cost, target_cost = state.figures[TOTAL_COST], 0.0, 0.0
                after = _ranges_after(state, source, target, part, other)
            else:
                before = state.costs[source] + state.costs[target]
                source_cost, target_cost = (
                    _cost_after(state, source, part, other),
                    _cost_after(state, target, other, part),
                )
                after = source_cost + target_cost
            allowed = before + state.figures[TEMPERATURE] * _ALLOWANCES[random_index(state.rng, len(_ALLOWANCES))]
            if (after > allowed) | (source == target):
                continue
            if _breaks_limit(state, source, part, other) or _breaks_limit(state, target, other, part):
                continue
            _exchange(quantities, state, part, other, target)
            state.costs[source], state.costs[target] = source_cost, target_cost
            state.figures[TOTAL_COST] += after - before
            if after > before:
                state.figures[TEMPERATURE] *= cooling
            work, since_placed, since_judged = work + 30 + 2 * state.priced, since_placed + 1, since_judged + 1
            if since_judged > parts // 1_000:  # saving a large plan at every gain would take all the time
                work, since_judged = work + _keep_if_best(state), 0
        state.figures[TEMPERATURE] = min(max(state.figures[TEMPERATURE] * warming, 1e-200), 1e200)
        work += _TRIES * (18 + (state.padded * count // 8 if state.on_ranges else state.padded // 3))
    _place_window(state)
    return work + _keep_if_best(state)


@step
def _draw(quantities: Quantities, state: BalanceState, choice: float) -> tuple[int, int, int]:
    """A part, the part that it changes places with, if any, and its new assembly."""
    parts, count = len(state.owner), len(state.costs) - 1
    part = random_index(state.rng, parts)
    stock, source = quantities.stock_of[part], state.owner[part]
    if choice > 1 - _MOVE_SHARE and quantities.fewest[stock] < quantities.most[stock]:
        target = random_index(state.rng, count + 1)
        room = quantities.most_spare[stock] if target == count else quantities.most[stock]
        needed = 0 if source == count else quantities.fewest[stock]
        possible = (state.sizes[target, stock] < room) & (state.sizes[source, stock] > needed)
        return part, parts, target if possible else source
    if choice < _FAR_SHARE:
        first = quantities.first[stock]
        other = first + random_index(state.rng, quantities.first[stock + 1] - first)
    else:
        other = np.int64(state.neighbours[part, int(uniform(state.rng) ** 2 * state.neighbours.shape[1])])
    return part, other, state.owner[other]


@step
def _cost_after(state: BalanceState, assembly: int, leaving: int, joining: int) -> float:
    terms = state.terms
    cost = squared_excess(state.levels[assembly], terms[leaving], terms[joining], state.low, state.high, state.padded)
    return cost if assembly < len(state.costs) - 1 else 0.0


@step
def _ranges_after(state: BalanceState, source: int, target: int, leaving: int, joining: int) -> float:
    terms, signs = state.terms, state.signs
    signs[source], signs[target] = 1.0, -1.0
    cost = squared_ranges(state.levels, terms[leaving], terms[joining], signs[:-1], state.figures[WIDTH], state.padded)
    signs[source] = signs[target] = 0.0
    return cost


@step
def _breaks_limit(state: BalanceState, assembly: int, leaving: int, joining: int) -> bool:
    for column in range(state.padded, len(state.low)):
        level = state.levels[assembly, column] + (state.terms[joining, column] - state.terms[leaving, column])
        if assembly < len(state.costs) - 1 and not state.low[column] <= level <= state.high[column]:
            return True
    return False


@step
def _exchange(quantities: Quantities, state: BalanceState, part: int, other: int, target: int) -> None:
    source, stock = state.owner[part], quantities.stock_of[part]
    for column in range(len(state.low)):
        shift = state.terms[other, column] - state.terms[part, column]
        state.levels[source, column] += shift
        state.levels[target, column] -= shift
    state.owner[part] = target
    if other < len(state.owner):
        state.owner[other] = source
    else:
        state.sizes[source, stock] -= 1
        state.sizes[target, stock] += 1


@step
def _place_window(state: BalanceState) -> None:
    """Fit the window to the best value, move that of a range to where it costs less, and price the assemblies anew."""
    count, best = len(state.costs) - 1, state.figures[BEST]
    state.figures[WIDTH] = width = best - state.cut * (best - state.bound)
    if state.on_ranges:
        state.figures[TOTAL_COST] = _ranges_after(state, 0, 0, 0, 0)
        return
    for column in range(state.priced):
        if state.measure == DEVIATION:
            state.low[column], state.high[column] = -width, width
        elif state.measure == RANGE:
            pull, outside = 0.0, 1
            for assembly in range(count):
                level = state.levels[assembly, column]
                excess = level - min(max(level, state.low[column]), state.high[column])
                pull, outside = pull + excess, outside + (excess != 0)
            middle = (state.low[column] + state.high[column]) / 2 + pull / outside
            middle = min(max(middle, state.taken[1, column] - best / 2), state.taken[0, column] + best / 2)
            state.low[column], state.high[column] = middle - width / 2, middle + width / 2
    state.figures[TOTAL_COST] = 0.0
    for assembly in range(count):
        state.costs[assembly] = _cost_after(state, assembly, 0, 0)
        state.figures[TOTAL_COST] += state.costs[assembly]


@step
def _keep_if_best(state: BalanceState) -> int:
    """Return the work done. The two assemblies that last showed the plan to be no better mostly still do."""
    count, to_beat = len(state.costs) - 1, state.figures[BEST] * (1 - 1e-12)
    value, work = state.figures[TOTAL_COST], 0
    if state.measure != COST:
        value, column = 0.0, state.witness[0]
        if _value(state, column, state.witness[1], state.witness[2]) >= to_beat:
            return 0
        for _ in range(state.priced):
            lowest = highest = 0
            for assembly in range(count):
                lowest = assembly if state.levels[assembly, column] < state.levels[lowest, column] else lowest
                highest = assembly if state.levels[assembly, column] > state.levels[highest, column] else highest
            value, work = max(value, _value(state, column, lowest, highest)), work + 10 + 2 * count
            if value >= to_beat:
                state.witness[0], state.witness[1], state.witness[2] = column, lowest, highest
                break
            column = column + 1 if column + 1 < state.priced else 0
    if value >= to_beat:
        return work
    state.figures[BEST] = value
    for part in range(len(state.owner)):
        state.best_owner[part] = state.owner[part]
    return work + len(state.owner) // 2


@step
def _value(state: BalanceState, column: int, lowest: int, highest: int) -> float:
    bottom, top = state.levels[lowest, column], state.levels[highest, column]
    if state.measure == DEVIATION:
        return float(max(top, -bottom))
    return float(max(top, state.taken[1, column]) - min(bottom, state.taken[0, column]))
