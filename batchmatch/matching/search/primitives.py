"""What both kernels are made of: random numbers, the levels of an assembly, and finding a part by its term."""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

from batchmatch.matching.search.layout import SPREAD, SUM
from batchmatch.matching.search.tables import Program, Tables
from batchmatch.model.arrays import Floats, Ints

Function = TypeVar("Function", bound=Callable[..., Any])
Value = TypeVar("Value")

FREE, ABSENT = -1, -2  # owners that are no assembly
_INTERPRETED = bool(config.DISABLE_JIT)


def step(function: Function) -> Function:
    """A piece of a kernel, which is copied into its caller."""
    return cast(Function, register_jitable(no_cfunc_wrapper=True, error_model="numpy", forceinline=True)(function))


@step
def borrowed(value: Value) -> Value:
    """A tuple of arrays, whose references a kernel need not count. The kernel's caller must keep the arrays alive.

    numba counts each array of a tuple at every step that gets the tuple, which makes the search five times slower.
    """
    return value if _INTERPRETED else _without_owners(value)


@intrinsic  # type: ignore[untyped-decorator]
def _without_owners(_: Any, tuple_type: Any) -> Any:
    def disown(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            items = [disown(context, builder, item, builder.extract_value(value, i)) for i, item in enumerate(kind)]
            return context.make_tuple(builder, kind, items)
        if isinstance(kind, types.Array):
            copy = cgutils.alloca_once_value(builder, value)
            array = cgutils.create_struct_proxy(kind)(context, builder, ref=copy)
            array.meminfo = cgutils.get_null_value(array.meminfo.type)
            return builder.load(copy)
        return value

    return tuple_type(tuple_type), lambda context, builder, _, values: disown(context, builder, tuple_type, values[0])


@step
def uniform(dice: Ints) -> float:
    """In [0, 1): the high bits of Knuth's linear congruential generator."""
    dice[0] = dice[0] * 6364136223846793005 + 1442695040888963407
    return float((dice[0] >> 24) & 0xFFFFFFFFFF) * 2.0**-40


@step
def below(dice: Ints, size: int) -> int:
    return int(uniform(dice) * size)


@step
def level_of(t: Tables, row: Ints, g: int, registers: Floats) -> float:
    if t.kind[g] == SUM:
        total = 0.0
        for slot in range(len(row)):
            total += t.terms[row[slot], g]
        return total
    if t.kind[g] == SPREAD:
        least, most = extremes(t, row, g, len(row))
        return most - least
    return float(_evaluate(t.program, row, g, registers))


@step
def extremes(t: Tables, row: Ints, g: int, skipped: int) -> tuple[float, float]:
    least, most = math.inf, -math.inf
    for slot in range(len(row)):
        if t.involved[g, slot] and slot != skipped:
            least, most = min(least, t.terms[row[slot], g]), max(most, t.terms[row[slot], g])
    return least, most


@step
def locate(t: Tables, g: int, stock: int, term: float) -> int:
    """The first rank of the stock with at least this term."""
    first, end = t.first[stock], t.first[stock + 1]
    if not term > t.ordered[g, first]:
        return int(first)
    if term > t.ordered[g, end - 1]:
        return int(end)
    bucket = first + stock + int((term - t.ordered[g, first]) * t.density[g, stock])
    low, high = t.buckets[g, bucket], t.buckets[g, bucket + 1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if t.ordered[g, middle] < term else (low, middle)
    return int(low)


@step
def crossing(t: Tables, row: Ints, slot: int, g: int, level: float, guess: int, registers: Floats) -> int:
    """The first rank whose part lifts `row` above `level`, if the formula rises along the order.

    A part's term is its typical effect on the result, so Newton's method needs no slope. Bisection takes over from it.
    """
    own, stock, steps = row[slot], t.stock_of[slot], 0
    low, high = t.first[stock], t.first[stock + 1]
    while low < high:
        rank = min(max(guess, low), high - 1) if steps < 6 else (low + high) >> 1
        row[slot] = t.order[g, rank]
        excess = _evaluate(t.program, row, g, registers) - level
        low, high = (low, rank) if excess > 0 else (rank + 1, high)
        guess, steps = locate(t, g, stock, t.ordered[g, rank] - excess), steps + 1
    row[slot] = own
    return int(low)


@step
def _evaluate(p: Program, row: Ints, g: int, registers: Floats) -> float:
    """Nan where the formula is undefined. The operations are numbered as in tables.OPERATIONS."""
    x = 0.0
    for node in range(p.start[g], p.start[g + 1]):
        op, first, end = p.code[node, 0], p.code[node, 1], p.code[node, 2]
        if op == 0:
            x = p.readings[row[first], end]
        elif op == 1:
            x = p.constant[node]
            for i in range(first, end):
                x += p.weight[i] * registers[p.argument[i]]
        elif 4 <= op <= 6:
            least = most = registers[p.argument[first]]
            for i in range(first + 1, end):
                least, most = np.minimum(least, registers[p.argument[i]]), np.maximum(most, registers[p.argument[i]])
            x = least if op == 4 else most if op == 5 else most - least
        else:
            x = _apply(op, registers[p.argument[first]], registers[p.argument[end - 1]])
        registers[node] = x
    return x if math.isfinite(x) else math.nan


@step
def _apply(op: int, x: float, y: float) -> Any:
    if op <= 3:
        return x * y if op == 2 else x / y
    if op <= 9:
        return (x * x if y == 2 else np.power(x, y)) if op == 7 else np.sqrt(x) if op == 8 else abs(x)
    if op <= 11:
        return np.exp(x) if op == 10 else np.log(x)
    if op <= 14:
        return np.sin(x) if op == 12 else np.cos(x) if op == 13 else np.tan(x)
    return np.arcsin(x) if op == 15 else np.arccos(x) if op == 16 else np.arctan(x) if op == 17 else np.arctan2(x, y)
