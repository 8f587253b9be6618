"""The chain of one group: its two buffers and the three machines."""

import numpy as np
from numba.extending import register_jitable

from batchmatch.compiling import compiled
from batchmatch.line.sorting.decomposition.indices import (
    BY_X,
    BY_Y,
    DRIFT,
    FORMS,
    IDLE_FULL,
    LEVEL,
    MASS,
    MOMENTS,
    SQUARED,
    STORED,
    TAKEN,
    THERE,
    TINY,
    U,
)
from batchmatch.line.sorting.decomposition.state import GroupReports, PairedLine, Surroundings
from batchmatch.model.arrays import Floats


@compiled
def relax_groups(line: PairedLine, around: Surroundings, reports: GroupReports, moved: Floats, built: Floats) -> float:
    """One Gauss-Seidel round over the machine states of every group. It returns the work in progress.

    It updates its last three arguments.
    """
    capacity, twins, failure, repair = line.capacity, line.twins, line.failure, line.repair
    arrival, served, busy, blocked = around.arrival, around.served, around.busy, around.blocked
    by_kits, by_level, moments = reports.by_kits, reports.by_level, reports.moments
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
                _solve_all_up(top_x, top_y, arrival[i, m], served[i, m], scratch)
            report = GroupReports(by_kits[i, m], by_level[i, m], moments[i, m])
            mass += _sweep(m, top_x, top_y, arrival[i, m], served[i, m], scratch, moved[i, m], report)
        scale, built[i] = 1 / mass if twin == i else 1.0, 0.0
        for m in range(8):
            for s in range(U(room if twin == i else 0)):
                moved[i, m, s] *= scale
            for k in range(min(top_x, top_y) + 1):
                for kind in range(BY_Y + 1):
                    by_kits[i, m, kind, k] = by_kits[twin, m, kind, k] * scale
                built[i] += by_kits[i, m, THERE, k] * served[i, m, k]
            for kind in range(MOMENTS):
                moments[i, m, kind] = moments[twin, m, kind] * scale
            for side in range(2):
                for n in range(U(capacity[side, i] + 1)):
                    by_level[i, m, side, THERE, n] = by_level[twin, m, side, THERE, n] * scale
                    by_level[i, m, side, TAKEN, n] = by_level[twin, m, side, TAKEN, n] * scale
                held += moments[i, m, LEVEL + side]
    return held


@register_jitable(error_model="numpy")  # type: ignore[untyped-decorator]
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


@register_jitable(error_model="numpy")  # type: ignore[untyped-decorator]
def _solve_all_up(top_x: int, top_y: int, arrival: Floats, served: Floats, scratch: Floats) -> None:
    """Replace scratch[0], the inflow, by the probabilities. A chain's equations need no pivoting."""
    width, size = top_y + 1, (top_x + 1) * (top_y + 1)
    reach = width + 1
    band = np.zeros((size + 2 * reach, 2 * reach + 1))  # [reach + row, reach + column - row]
    for x in range(top_x + 1):
        for y in range(width):
            at, go = reach + x * width + y, served[min(x, y)]
            ax, ay = arrival[0, U(x)], arrival[1, U(y)]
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


@register_jitable(error_model="numpy")  # type: ignore[untyped-decorator]
def _sweep(
    m: int, top_x: int, top_y: int, arrival: Floats, served: Floats, scratch: Floats, moved: Floats, own: GroupReports
) -> float:
    """Find the probabilities in machine state m, move the parts, and fill in the report. It returns their sum.

    While a machine is down no (x, y) can recur, so one pass in the order of the moves solves the equations.
    """
    by_kits, by_level, moments, width = own.by_kits, own.by_level, own.moments, top_y + 1
    for n in range(U(len(moved))):
        moved[n] = 0.0
    for k in range(by_kits.shape[1]):
        by_kits[THERE, k] = by_kits[FORMS, k] = by_kits[BY_X, k] = by_kits[BY_Y, k] = 0.0
    for n in range(U(by_level.shape[2])):
        by_level[0, THERE, n] = by_level[0, TAKEN, n] = by_level[1, THERE, n] = by_level[1, TAKEN, n] = 0.0
    mass = held_x = held_y = idle_x = idle_y = squared = drift = stored_x = stored_y = 0.0
    for outer in range(width if m == 2 else top_x + 1):
        for inner in range(top_x + 1 if m == 2 else width):
            x, y = (inner, top_y - outer) if m == 2 else (outer if m > 3 else top_x - outer, inner)
            s, kits = U(x * width + y), U(min(x, y))
            at, go = s + U(width + 1), served[kits]
            ax, ay = arrival[0, U(x)], arrival[1, U(y)]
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
            if m & 3 == 0 and x != y:
                by_kits[BY_X if x < y else BY_Y, kits] += forms
            new_x, new_y = chance * (go * ax + stay * fx), chance * (go * ay + stay * fy)
            stored_x, stored_y = stored_x + new_x, stored_y + new_y
            squared, drift = squared + chance * (y - x) ** 2, drift + (new_y - new_x) * (y - x)
            by_level[0, THERE, U(x)] += chance
            by_level[1, THERE, U(y)] += chance
            if m < 4 and kits:
                by_level[0, TAKEN, U(x)] += chance * go
                by_level[1, TAKEN, U(y)] += chance * go
            else:
                idle_x, idle_y = idle_x + chance * (x == top_x), idle_y + chance * (y == top_y)
    moments[MASS], moments[SQUARED], moments[DRIFT] = mass, squared, drift
    moments[LEVEL], moments[STORED], moments[IDLE_FULL] = held_x, stored_x, idle_x
    moments[LEVEL + 1], moments[STORED + 1], moments[IDLE_FULL + 1] = held_y, stored_y, idle_y
    return mass
