"""A layout as the plain arrays that compiled code reads."""

from typing import NamedTuple

import numpy as np

from batchmatch.matching.search.layout import GENERAL, Layout
from batchmatch.model.arrays import Bools, Floats, Ints

OPERATIONS = (
    "variable", "sum", "multiply", "divide", "min", "max", "spread", "power", "sqrt", "abs",
    "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "atan2",
)  # fmt: skip


class Program(NamedTuple):
    """The nodes of the general formulas, end to end."""

    start: Ints  # by goal: its first node; the next goal's follows its last
    code: Ints  # [node]: operation, first and end argument; for a variable: operation, slot, feature
    constant: Floats
    argument: Ints  # a node
    weight: Floats
    readings: Floats  # [part, feature]


class Tables(NamedTuple):
    terms: Floats  # [part, goal]
    kind: Ints
    involved: Bools
    stock_of: Ints
    first_slot: Ints  # by stock, and the end
    first: Ints
    order: Ints
    ordered: Floats  # [goal, rank]: the terms
    buckets: Ints  # [goal, first + stock + bucket]: the first rank in each of a stock's equally wide buckets
    density: Floats  # [goal, stock]: buckets to a unit
    program: Program
    row_cost: int  # the work of finding all levels of one assembly


def tables_of(layout: Layout) -> Tables:
    ordered = np.take_along_axis(layout.terms, layout.order, axis=1)
    goals, stocks = len(layout.goals), len(layout.quantity)
    buckets, density = np.empty((goals, layout.parts + stocks), dtype=np.int64), np.zeros((goals, stocks))
    for g, stock in np.ndindex(goals, stocks):
        span = layout.span(stock)
        rises = ordered[g, span] - ordered[g, span.start]
        density[g, stock] = (len(rises) - 1) / rises[-1] if rises[-1] > 1e-290 else 0.0
        own = np.searchsorted((rises * density[g, stock]).astype(np.int64), np.arange(len(rises) + 1))
        buckets[g, span.start + stock : span.stop + stock + 1] = span.start + own
    program = _program(layout)
    row_cost = 2 * goals * layout.slots + 4 * len(program.code) + len(program.argument)
    row_cost += 12 * int((program.code[:, 0] >= OPERATIONS.index("power")).sum())
    first_slot = np.cumsum([0, *layout.quantity])
    return Tables(
        layout.terms.T.copy(), layout.kind, layout.involved, layout.stock_of, first_slot, layout.first,
        np.ascontiguousarray(layout.order), np.ascontiguousarray(ordered), buckets, density, program, row_cost,
    )  # fmt: skip


def _program(layout: Layout) -> Program:
    start, code, constant = [0], list[tuple[int, int, int]](), list[float]()
    argument, weight = list[int](), list[float]()
    for goal, kind in zip(layout.goals, layout.kind, strict=True):
        for node in goal.formula.nodes if kind == GENERAL else ():
            span = len(argument), len(argument) + len(node.args)
            code.append(
                (OPERATIONS.index(node.op), *(layout.problem.columns[node.variable] if node.variable else span))
            )
            constant.append(node.constant)
            argument += [start[-1] + i for i in node.args]
            weight += node.weights or [1.0] * len(node.args)
        start.append(len(code))
    stocks = layout.problem.stocks if code else ()
    readings = np.zeros((layout.parts, max((len(stock.features) for stock in stocks), default=0)))
    for index, stock in enumerate(stocks):
        readings[layout.span(index), : len(stock.features)] = stock.low
    return Program(np.array(start), np.array(code, dtype=np.int64).reshape(-1, 3), np.array(constant),
                   np.array(argument, dtype=np.int64), np.array(weight), readings)  # fmt: skip
