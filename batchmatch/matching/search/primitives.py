"""What both kernels are made of: steps, state that they can change, and random numbers."""

from typing import Any, TypeVar, cast

import numpy as np
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

from batchmatch.compiling import Function
from batchmatch.model.arrays import Ints

Counters = TypeVar("Counters")

FREE, ABSENT = -1, -2  # the owner of a part that is in no assembly: it may be taken, or it may not


def step(function: Function) -> Function:
    """A piece of a kernel, which is copied into its caller."""
    return cast(Function, register_jitable(no_cfunc_wrapper=True, error_model="numpy", forceinline=True)(function))


def _without_owners(_: Any, tuple_type: Any) -> Any:
    """A tuple of arrays, whose references a kernel need not count. The kernel's caller must keep the arrays alive.

    numba counts each array of a tuple at every step that gets the tuple, which makes the search five times slower.
    """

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


borrowed = (lambda value: value) if config.DISABLE_JIT else intrinsic(_without_owners)


def as_record(counters: Counters) -> Counters:
    """A dataclass of whole numbers as a numpy record, whose fields a kernel can change."""
    fields = vars(counters)
    return cast(Counters, np.rec.array([tuple(fields.values())], dtype=[(name, np.int64) for name in fields])[0])


@step
def uniform(rng: Ints) -> float:
    """In [0, 1): the high bits of Knuth's linear congruential generator, whose state is `rng[0]`."""
    rng[0] = rng[0] * 6364136223846793005 + 1442695040888963407
    return float((rng[0] >> 24) & 0xFFFFFFFFFF) * 2.0**-40


@step
def random_index(rng: Ints, size: int) -> int:
    return int(uniform(rng) * size)
