"""A search space as plain arrays that kernels read, and what they look up there: levels, and parts by their term."""

import math
from typing import NamedTuple

import numpy as np

from batchmatch.matching.search.primitives import step
from batchmatch.matching.search.program import FormulaProgram, evaluate, program_of, work_of
from batchmatch.matching.search.space import SPREAD, SUM, SearchSpace
from batchmatch.model.arrays import Bools, Floats, Ints

_NEWTON_STEPS = 6


class SearchTables(NamedTuple):
    """The fields that have no comment are the space's."""

    terms: Floats  # [part, goal]
    kind: Ints
    involved: Bools
    stock_of: Ints
    quantity: Ints
    first: Ints
    order: Ints
    first_slot: Ints  # by stock
    sorted_terms: Floats  # [goal, rank]
    buckets: Ints  # [goal, first + stock + bucket]: the first rank in each of a stock's equally wide buckets
    density: Floats  # [goal, stock]: buckets to a unit
    program: FormulaProgram
    row_cost: int  # the work of finding all levels of one assembly


def tables_of(space: SearchSpace) -> SearchTables:
    sorted_terms = np.take_along_axis(space.terms, space.order, axis=1)
    goals, stocks = len(space.goals), len(space.quantity)
    buckets, density = np.empty((goals, space.parts + stocks), dtype=np.int64), np.zeros((goals, stocks))
    for g, stock in np.ndindex(goals, stocks):
        span = space.span(stock)
        rises = sorted_terms[g, span] - sorted_terms[g, span.start]
        density[g, stock] = (len(rises) - 1) / rises[-1] if rises[-1] > 1e-290 else 0.0
        own = np.searchsorted((rises * density[g, stock]).astype(np.int64), np.arange(len(rises) + 1))
        buckets[g, span.start + stock : span.stop + stock + 1] = span.start + own
    program = program_of(space)
    return SearchTables(
        terms=space.terms.T.copy(), kind=space.kind, involved=space.involved, stock_of=space.stock_of,
        quantity=space.quantity, first=space.first, order=np.ascontiguousarray(space.order),
        first_slot=np.cumsum([0, *space.quantity]), sorted_terms=np.ascontiguousarray(sorted_terms),
        buckets=buckets, density=density, program=program, row_cost=2 * goals * space.slots + work_of(program),
    )  # fmt: skip


@step
def level_of(tables: SearchTables, row: Ints, g: int) -> float:
    if tables.kind[g] == SUM:
        return sum_of(tables, row, g)
    if tables.kind[g] == SPREAD:
        least, most = extremes(tables, row, g, len(row))
        return most - least
    return evaluate(tables.program, row, g)


@step
def sum_of(tables: SearchTables, row: Ints, g: int) -> float:
    total = 0.0
    for slot in range(len(row)):
        total += tables.terms[row[slot], g]
    return total


@step
def extremes(tables: SearchTables, row: Ints, g: int, skipped_slot: int) -> tuple[float, float]:
    least, most = math.inf, -math.inf
    for slot in range(len(row)):
        if tables.involved[g, slot] and slot != skipped_slot:
            least, most = min(least, tables.terms[row[slot], g]), max(most, tables.terms[row[slot], g])
    return least, most


@step
def locate(tables: SearchTables, g: int, stock: int, term: float) -> int:
    """The first rank of the stock with at least this term."""
    first, end = tables.first[stock], tables.first[stock + 1]
    if not term > tables.sorted_terms[g, first]:
        return int(first)
    if term > tables.sorted_terms[g, end - 1]:
        return int(end)
    bucket = first + stock + int((term - tables.sorted_terms[g, first]) * tables.density[g, stock])
    low, high = tables.buckets[g, bucket], tables.buckets[g, bucket + 1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if tables.sorted_terms[g, middle] < term else (low, middle)
    return int(low)


@step
def crossing(tables: SearchTables, row: Ints, slot: int, g: int, level: float, guess: int) -> int:
    """The first rank whose part lifts `row` above `level`, if the formula rises along the order.

    A part's term is its typical effect on the result, so Newton's method needs no slope. Bisection takes over from it.
    """
    own, stock, steps = row[slot], tables.stock_of[slot], 0
    low, high = tables.first[stock], tables.first[stock + 1]
    while low < high:
        rank = min(max(guess, low), high - 1) if steps < _NEWTON_STEPS else (low + high) >> 1
        row[slot] = tables.order[g, rank]
        excess = evaluate(tables.program, row, g) - level
        low, high = (low, rank) if excess > 0 else (rank + 1, high)
        guess, steps = locate(tables, g, stock, tables.sorted_terms[g, rank] - excess), steps + 1
    row[slot] = own
    return int(low)
