"""The innermost loops of balancing, in vector instructions. numba does not use them for rows so short.

Each is also written in numpy, which says what it does and serves when numba is switched off. Both price the first
`size` columns, once a part with the terms `leaving` is changed for one with the terms `joining`. `size` is a multiple
of VECTOR, and all arrays are contiguous.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic

from batchmatch.model.arrays import Floats

VECTOR = 4  # numbers at a time


def plain_squared_excess(
    levels: Floats, leaving: Floats, joining: Floats, low: Floats, high: Floats, size: int
) -> float:
    """How far the levels of one assembly lie outside the window."""
    after = (levels + (joining - leaving))[:size]
    return float(((after - np.clip(after, low[:size], high[:size])) ** 2).sum())


def plain_squared_ranges(
    levels: Floats, leaving: Floats, joining: Floats, signs: Floats, width: float, size: int
) -> float:
    """How much wider than `width` the ranges are. `signs` is 1 for the assembly, -1 for the other one, and else 0."""
    after = (levels[: len(signs)] + signs[:, None] * (joining - leaving))[:, :size]
    return float((np.maximum(np.ptp(after, axis=0) - width, 0.0) ** 2).sum())


class _Vectors:
    """Writes the instructions for a sum of squares over the columns."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.builder, self.type = builder, ir.VectorType(ir.DoubleType(), VECTOR)
        self.arguments = [
            context.make_array(kind)(context, builder, value) if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, values, strict=True)
        ]

    def load(self, array: Any, offset: Any) -> Any:
        place = self.builder.bitcast(self.builder.gep(array.data, [offset]), self.type.as_pointer())
        return self.builder.load(place, align=8)

    def constant(self, number: float) -> Any:
        return ir.Constant(self.type, [number] * VECTOR)

    def repeated(self, value: Any) -> Any:
        vector = self.constant(0.0)
        for i in range(VECTOR):
            vector = self.builder.insert_element(vector, value, ir.IntType(32)(i))
        return vector

    def extreme(self, comparison: str, first: Any, second: Any) -> Any:
        return self.builder.select(self.builder.fcmp_ordered(comparison, first, second), first, second)

    def sum_of_squares(self, size: Any, excess_at: Callable[[Any], Any]) -> Any:
        builder = self.builder
        total = cgutils.alloca_once_value(builder, self.constant(0.0))
        with cgutils.for_range_slice(builder, size.type(0), size, size.type(VECTOR)) as (column, _):
            excess = excess_at(column)
            builder.store(builder.fadd(builder.load(total), builder.fmul(excess, excess)), total)
        a, b, c, d = (builder.extract_element(builder.load(total), ir.IntType(32)(i)) for i in range(VECTOR))
        return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))


def _excess_code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    code = _Vectors(context, builder, signature, values)

    def excess_at(column: Any) -> Any:
        level, leaving, joining, low, high = (code.load(array, column) for array in code.arguments[:-1])
        after = builder.fadd(level, builder.fsub(joining, leaving))
        return builder.fsub(after, code.extreme("<", code.extreme(">", after, low), high))

    return code.sum_of_squares(values[-1], excess_at)


def _ranges_code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    code = _Vectors(context, builder, signature, values)
    levels, leaving, joining, signs, width, size = code.arguments

    def excess_at(column: Any) -> Any:
        shift = builder.fsub(code.load(joining, column), code.load(leaving, column))
        top, bottom = (cgutils.alloca_once_value(builder, code.constant(end)) for end in (-np.inf, np.inf))
        with cgutils.for_range(builder, signs.nitems) as row:
            sign = code.repeated(builder.load(builder.gep(signs.data, [row.index])))
            level = code.load(levels, builder.add(builder.mul(row.index, leaving.nitems), column))
            after = builder.fadd(level, builder.fmul(sign, shift))
            builder.store(code.extreme(">", after, builder.load(top)), top)
            builder.store(code.extreme("<", after, builder.load(bottom)), bottom)
        ranges = builder.fsub(builder.load(top), builder.load(bottom))
        return code.extreme(">", builder.fsub(ranges, code.repeated(width)), code.constant(0.0))

    return code.sum_of_squares(size, excess_at)


_ROW, _TABLE = types.float64[::1], types.float64[:, ::1]


def _excess(_: Any, levels: Any, leaving: Any, joining: Any, low: Any, high: Any, size: Any) -> Any:
    return types.float64(_ROW, _ROW, _ROW, _ROW, _ROW, types.int64), _excess_code


def _ranges(_: Any, levels: Any, leaving: Any, joining: Any, signs: Any, width: Any, size: Any) -> Any:
    return types.float64(_TABLE, _ROW, _ROW, _ROW, types.float64, types.int64), _ranges_code


squared_excess = plain_squared_excess if config.DISABLE_JIT else intrinsic(_excess)
squared_ranges = plain_squared_ranges if config.DISABLE_JIT else intrinsic(_ranges)
