"""The chain of one class: its two buffers and the three machines."""

import numpy as np

from batchmatch.compiling import compiled
from batchmatch.line.sorting.decomposition.reports import (
    FORMING,
    FORMS,
    FULL,
    IDLE_FULL,
    LEVEL,
    NEARLY_FULL,
    STARTS_FULL,
    THERE,
    TINY,
)
from batchmatch.model.arrays import Floats, Ints

U = np.uint64  # an unsigned index spares numba the test for a negative one


@compiled
def relax_classes(
    capacity: Ints, twins: Ints, failure: Floats, repair: Floats,
    arrival: Floats, served: Floats, busy: Floats, blocked: Floats,
    moved: Floats, by_kits: Floats, by_side: Floats, built: Floats,
) -> float:  # fmt: skip
    """One Gauss-Seidel round over the machine states of every class. It returns the work in progress.

    arrival is [class, m, side, whether the buffer starts full], blocked [class, side, m] and served [class, m, kits].
    busy[class, m] is the chance that other classes keep the assembler working, and moved[class, m] the distribution
    after a cycle's parts have moved.
    """
    room = moved.shape[2]
    down, scratch = np.zeros((8, 3, room)), np.zeros((2, room))
    held = 0.0
    for i in range(len(twins)):
        top_x, top_y, twin = capacity[0, i], capacity[1, i], twins[i]
        width, size = top_y + 1, (top_x + 1) * (top_y + 1)
        mass = 0.0
        for m in range(8 if twin == i else 0):
            for machine in range(3):
                chance = 1 - repair[machine] if m >> machine & 1 else failure[machine]
                for s in range(U(size)):
                    down[m, machine, s] = chance
            # A machine that cannot work cannot fail.
            for y in range(0 if m & 1 else width if m & 4 else 1):
                down[m, 0, top_x * width + y] *= 1 - blocked[i, 0, m]
            for x in range(0 if m & 2 else top_x + 1 if m & 4 else 1):
                down[m, 1, x * width + top_y] *= 1 - blocked[i, 1, m]
            for n in range(0 if m & 4 else top_x + width):
                down[m, 2, n if n < width else (n - top_y) * width] *= busy[i, m]
        for m in range(8 if twin == i else 0):
            _gather(moved[i], down, m, size, width + 1, scratch)
            if m == 0:
                _solve_all_up(top_x, top_y, arrival[i, 0], served[i, 0], scratch)
            own = (arrival[i, m], served[i, m], scratch, moved[i, m], by_kits[i, m], by_side[i, m])
            mass += _sweep(m, top_x, top_y, *own)
        scale, built[i] = 1 / mass if twin == i else 1.0, 0.0
        for m in range(8):
            for s in range(U(room if twin == i else 0)):
                moved[i, m, s] *= scale
            for k in range(min(top_x, top_y) + 1):
                by_kits[i, m, THERE, k] = by_kits[twin, m, THERE, k] * scale
                by_kits[i, m, FORMS, k] = by_kits[twin, m, FORMS, k] * scale
                built[i] += by_kits[i, m, THERE, k] * served[i, m, k]
            for side in range(2):
                for kind in range(LEVEL + 1):
                    by_side[i, m, side, kind] = by_side[twin, m, side, kind] * scale
                held += by_side[i, m, side, LEVEL]
    return held


@compiled
def _gather(moved: Floats, down: Floats, m: int, size: int, margin: int, out: Floats) -> None:
    """For each (x, y): [0] what enters machine state m from the others, and [1] the chance of staying in it."""
    a, b, c = 1.0 - (m & 1), 1.0 - (m >> 1 & 1), 1.0 - (m >> 2)
    for s in range(U(size)):
        out[0, s] = TINY
        out[1, s] = abs((a - down[m, 0, s]) * (b - down[m, 1, s]) * (c - down[m, 2, s]))
    for source in range(8):
        for s in range(U(size if source != m else 0)):
            switch = (a - down[source, 0, s]) * (b - down[source, 1, s]) * (c - down[source, 2, s])
            out[0, s] += moved[source, U(margin) + s] * abs(switch)


@compiled
def _solve_all_up(top_x: int, top_y: int, arrival: Floats, served: Floats, scratch: Floats) -> None:
    """Replace scratch[0], the inflow, by the probabilities. A chain's equations need no pivoting."""
    width, size = top_y + 1, (top_x + 1) * (top_y + 1)
    reach = width + 1
    band = np.zeros((size + 2 * reach, 2 * reach + 1))  # [reach + row, reach + column - row]
    for x in range(top_x + 1):
        for y in range(width):
            at, go = reach + x * width + y, served[min(x, y)]
            ax, ay = arrival[0, U(x == top_x)], arrival[1, U(y == top_y)]
            fx, fy, stay = ax * (x < top_x), ay * (y < top_y), 1 - go
            band[at, reach] = stay * (1 - fx) * (1 - fy) + go * ax * ay
            band[at + 1, reach - 1] = stay * (1 - fx) * fy
            band[at + width, 1] = stay * fx * (1 - fy)
            band[at + reach, 0] = stay * fx * fy
            band[at - 1, reach + 1] = go * ax * (1 - ay)
            band[at - width, reach + width] = go * (1 - ax) * ay
            band[at - reach, 2 * reach] = go * (1 - ax) * (1 - ay)
    for s in range(size):
        scratch[0, s] /= scratch[1, s]
        band[reach + s, reach] -= 1 / scratch[1, s]
    for s in range(size):
        pivot = U(reach + s)
        band[pivot, reach] = inverse = 1 / band[pivot, reach]
        for i in range(1, min(reach, size - 1 - s) + 1):
            row, first = pivot + U(i), U(reach - i)
            factor = band[row, first] * inverse
            scratch[0, U(s + i)] -= factor * scratch[0, U(s)]
            for j in range(U(1), U(reach + 1)):
                band[row, first + j] -= factor * band[pivot, U(reach) + j]
    for s in range(size - 1, -1, -1):
        rest = scratch[0, s]
        for j in range(min(reach, size - 1 - s), 0, -1):
            rest += band[U(reach + s), U(reach + j)] * scratch[0, U(s + j)]
        scratch[0, s] = -rest * band[reach + s, reach]


@compiled
def _sweep(
    m: int, top_x: int, top_y: int, arrival: Floats, served: Floats,
    scratch: Floats, moved: Floats, by_kits: Floats, by_side: Floats,
) -> float:  # fmt: skip
    """Find the probabilities in machine state m, move the parts, and fill in the report. It returns their sum.

    While a machine is down no (x, y) can recur, so one pass in the order of the moves solves the equations.
    """
    width = top_y + 1
    for n in range(U(len(moved))):
        moved[n] = 0.0
    for k in range(by_kits.shape[1]):
        by_kits[THERE, k] = by_kits[FORMS, k] = 0.0
    for kind in range(LEVEL + 1):
        by_side[0, kind] = by_side[1, kind] = 0.0
    mass = held_x = held_y = from_x = from_y = 0.0
    for outer in range(width if m == 2 else top_x + 1):
        for inner in range(top_x + 1 if m == 2 else width):
            x, y = (inner, top_y - outer) if m == 2 else (outer if m > 3 else top_x - outer, inner)
            s, kits = U(x * width + y), U(min(x, y))
            at, go = s + U(width + 1), served[kits]
            ax, ay = arrival[0, U(x == top_x)], arrival[1, U(y == top_y)]
            fx, fy, stay = ax * (x < top_x), ay * (y < top_y), 1 - go
            rest, chance = stay * (1 - fx) * (1 - fy) + go * ax * ay, scratch[0, s]
            if m:
                chance = (chance + scratch[1, s] * moved[at]) * (1 / (1 - scratch[1, s] * rest))
            moved[at] += chance * rest
            if m & 3 != 3:
                moved[at + U(1)] += chance * (stay * (1 - fx) * fy)
                moved[at + U(width)] += chance * (stay * fx * (1 - fy))
                moved[at + U(width + 1)] += chance * (stay * fx * fy)
            if m < 4:
                moved[at - U(1)] += chance * (go * ax * (1 - ay))
                moved[s + U(1)] += chance * (go * (1 - ax) * ay)
                moved[s] += chance * (go * (1 - ax) * (1 - ay))
            forms = chance * (ax if x < y else ay if y < x else ax * ay)
            by_kits[THERE, kits] += chance
            by_kits[FORMS, kits] += forms
            mass, held_x, held_y = mass + chance, held_x + chance * x, held_y + chance * y
            from_x, from_y = from_x + forms * (x <= y), from_y + forms * (y <= x)
            if x >= top_x - 1:
                by_side[0, NEARLY_FULL] += chance * (go if x == top_x else stay)
                by_side[0, STARTS_FULL] += chance * (x == top_x)
                by_side[0, FULL] += chance * stay * (x == top_x)
                by_side[0, IDLE_FULL] += chance * (x == top_x and (y == 0 or m > 3))
            if y >= top_y - 1:
                by_side[1, NEARLY_FULL] += chance * (go if y == top_y else stay)
                by_side[1, STARTS_FULL] += chance * (y == top_y)
                by_side[1, FULL] += chance * stay * (y == top_y)
                by_side[1, IDLE_FULL] += chance * (y == top_y and (x == 0 or m > 3))
    by_side[0, LEVEL], by_side[1, LEVEL], by_side[0, FORMING], by_side[1, FORMING] = held_x, held_y, from_x, from_y
    return mass
