"""The kernels for meeting in the middle: all arrangements of a few places, and the pairs of them that cancel."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchmatch.compiling import compiled
from batchmatch.matching.rotors.layout import RotorTables
from batchmatch.matching.search.primitives import borrowed, step
from batchmatch.model.arrays import Floats, Ints


class Block(NamedTuple):
    """Some slots, and the parts for them. The slots of a gap must all be in one block, or in none."""

    slots: Ints
    stocks: Ints  # by slot of the block
    kinds: Ints  # by part. The first arrangement takes the parts in this order
    part_stocks: Ints
    classes: Ints  # by part: equal for parts that are alike
    widest: Floats  # by channel: how large a gap may be


@compiled
def arrange(owned: RotorTables, given: Block, points: Floats, choices: NDArray[Any], most_work: int) -> tuple[int, int]:
    """Lists arrangements until `points` is full, and returns their number and the work. The last slots change first.

    `points` gets what each adds to the first channels, and `choices` its parts. The other channels are gaps.
    """
    tables, block = borrowed(owned), borrowed(given)
    size, parts, dimensions = len(block.slots), len(block.kinds), points.shape[1]
    terms = np.zeros((size, parts, dimensions))
    for depth in range(size):
        for entry in range(tables.start[block.slots[depth]], tables.start[block.slots[depth] + 1]):
            for part in range(parts if tables.channel[entry] < dimensions else 0):
                terms[depth, part, tables.channel[entry]] = tables.terms[entry, block.kinds[part]]
    has_gaps = len(tables.base) > dimensions
    order, at, sums = np.arange(parts), np.zeros(size + 1, np.int64), np.zeros((size + 1, dimensions))
    found = work = depth = 0
    while depth >= 0 and found < len(points) and work < most_work:
        if depth == size or at[depth] == parts:
            if depth == size:
                for d in range(dimensions):
                    points[found, d] = sums[size, d]
                for i in range(size):
                    choices[found, i] = order[i]
                found += 1
            depth -= 1
            if depth >= 0:
                order[depth], order[at[depth]] = order[at[depth]], order[depth]
                at[depth] += 1
            continue
        work += 1
        part = order[at[depth]]
        fits = block.part_stocks[part] == block.stocks[depth]
        for earlier in range(depth, at[depth]):
            fits &= block.classes[order[earlier]] != block.classes[part]
        if not fits or (has_gaps and not _gaps_fit(tables, block, order, depth, part)):
            at[depth] += 1
            continue
        order[depth], order[at[depth]] = part, order[depth]
        for d in range(dimensions):
            sums[depth + 1, d] = sums[depth, d] + terms[depth, part, d]
        depth += 1
        at[depth] = depth
    return found, work


@step
def _gaps_fit(tables: RotorTables, block: Block, order: Ints, depth: int, part: int) -> bool:
    """Whether the gaps hold that this part completes."""
    slot = block.slots[depth]
    for entry in range(tables.start[slot], tables.start[slot + 1]):
        channel = tables.channel[entry]
        if block.widest[channel] == math.inf:
            continue
        gap = tables.base[channel] + tables.terms[entry, block.kinds[part]]
        for i in range(len(block.slots) - 1, -1, -1):
            for other in range(tables.start[block.slots[i]], tables.start[block.slots[i] + 1]):
                if i != depth and tables.channel[other] == channel:
                    gap += tables.terms[other, block.kinds[order[i]]] if i < depth else math.nan
        if abs(gap) > block.widest[channel]:  # never true of nan, which stands for a slot that is still empty
            return False
    return True


@compiled
def close_pairs(
    first: Floats, second: Floats, radius: float, pairs: Ints, squares: Floats, most_work: int
) -> tuple[int, int]:
    """Pairs of points whose sum is shorter than `radius`. Returns their number, and the work.

    `squares` gets each sum's squared length. Whenever it is full, the pairs above their mean are dropped and the
    radius shrinks, so the closest pair is always among those found.
    """
    bits = 4
    while 1 << bits < 2 * len(second):
        bits += 1
    mask = (1 << bits) - 1
    head, following = np.full(1 << bits, -1, np.int32), np.empty(len(second), np.int32)
    scale, limit = 0.5 / radius, radius * radius  # a circle of this radius touches four cells at most
    filled = np.zeros(1 << bits, np.uint8)  # a bit for each cell of a finer hash, which rules most points out at once
    for j in range(len(second)):
        cell = _cell(math.floor(-second[j, 0] * scale), math.floor(-second[j, 1] * scale), bits + 3)
        filled[cell >> 3] |= 1 << (cell & 7)
        following[j], head[cell & mask] = head[cell & mask], j
    found, work = 0, len(second)
    for i in range(len(first)):
        x, y = math.floor(first[i, 0] * scale - 0.5), math.floor(first[i, 1] * scale - 0.5)
        for corner in range(4):
            cell = _cell(x + (corner >> 1), y + (corner & 1), bits + 3)
            j = head[cell & mask] if filled[cell >> 3] >> (cell & 7) & 1 else -1
            while j >= 0:
                square = 0.0
                for d in range(first.shape[1]):
                    square += (first[i, d] + second[j, d]) ** 2
                if square < limit:
                    pairs[found, 0], pairs[found, 1], squares[found] = i, j, square
                    found += 1
                    if found == len(squares):
                        found, limit = _closer_ones(pairs, squares)
                j = following[j]
                work += 1
        work += 2
        if work >= most_work or limit == 0:
            break
    return found, work


@step
def _cell(x: int, y: int, bits: int) -> int:
    """Cells side by side in y lie side by side in memory."""
    return (((x * 6364136223846793005 + (y >> 6) * 1442695040888963407) >> 32) + y) & ((1 << bits) - 1)


@step
def _closer_ones(pairs: Ints, squares: Floats) -> tuple[int, float]:
    mean, closest, kept = 0.0, 0, 0
    for k in range(len(squares)):
        mean += squares[k] / len(squares)
        closest = k if squares[k] < squares[closest] else closest
    for k in range(len(squares)):
        if k == closest or squares[k] < 0.999999 * mean:
            pairs[kept, 0], pairs[kept, 1], squares[kept] = pairs[k, 0], pairs[k, 1], squares[k]
            kept += 1
    return kept, mean if kept > 1 else squares[0]
