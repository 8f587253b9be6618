"""The innermost loop of balancing, in vector instructions. numba does not use them for rows so short."""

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
    """How far the first `size` levels lie outside the window, once one part's terms are changed for another's.

    `size` is a multiple of VECTOR, and the arrays are contiguous.
    """
    after = (levels + (joining - leaving))[:size]
    return float(((after - np.clip(after, low[:size], high[:size])) ** 2).sum())


def _in_vectors(_: Any, levels: Any, leaving: Any, joining: Any, low: Any, high: Any, size: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), VECTOR)
        arrays = zip(signature.args[:-1], values[:-1], strict=True)
        starts = [context.make_array(kind)(context, builder, value).data for kind, value in arrays]
        total = cgutils.alloca_once_value(builder, ir.Constant(vector, [0.0] * VECTOR))
        with cgutils.for_range_slice(builder, values[-1].type(0), values[-1], values[-1].type(VECTOR)) as (column, _):
            places = (builder.bitcast(builder.gep(start, [column]), vector.as_pointer()) for start in starts)
            level, leaving, joining, low, high = (builder.load(place, align=8) for place in places)
            after = builder.fadd(level, builder.fsub(joining, leaving))
            inside = builder.select(builder.fcmp_ordered(">", after, low), after, low)
            inside = builder.select(builder.fcmp_ordered("<", inside, high), inside, high)
            excess = builder.fsub(after, inside)
            builder.store(builder.fadd(builder.load(total), builder.fmul(excess, excess)), total)
        a, b, c, d = (builder.extract_element(builder.load(total), ir.IntType(32)(i)) for i in range(VECTOR))
        return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))

    arrays = (levels, leaving, joining, low, high)
    usable = all(array.layout == "C" and array.dtype == types.float64 for array in arrays)
    return (types.float64(*arrays, types.int64), generate) if usable else None


squared_excess = plain_squared_excess if config.DISABLE_JIT else intrinsic(_in_vectors)
