"""Deal out one slot's parts anew by an exact assignment, with the other slots as they are.

One such step solves two components. For more it is a local search, on a fixed number of steps.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from batchmatch.matching.sorted_runs import disjoint_runs, run_widths
from batchmatch.model.arrays import Floats, Ints
from batchmatch.variation.chance_tables import ChanceTables

MOST_AT_ONCE = 100  # a step of the search deals among at most this many assemblies at a time
_STEPS = 36
_NOISE = 0.03
_FAR = 1e9  # stands for the distance of an undefined result


def assign(tables: ChanceTables) -> Ints:
    """The best rows [batch, assembly, slot] of two slots."""
    rows = _in_turn(tables)
    chance, distance = tables.offers(np.arange(len(rows)), rows, 1)
    # Between equal counts of scenarios, the pair nearer its aim is the likelier to pass.
    _deal(rows, 1, chance if tables.scenarios == 1 else chance + _nearness(distance) / (4 * tables.scenarios))
    return rows


def schedule(slots: int) -> list[float | None]:
    """For each step of the search, how much a near miss is worth. None: all that counts is to be near the aims."""
    return [None] * max(slots + 1, 6) + [*np.geomspace(2.0, 0.1, _STEPS).tolist()]


def search(tables: ChanceTables, rng: np.random.Generator) -> Ints:
    """Good rows [batch, assembly, slot]. A batch is done once all its assemblies are sure to pass."""
    rows, slots = _in_turn(tables), len(tables.slots)
    steps = schedule(slots)
    if _start_in_runs(tables, rows) and len(tables.goals) == 1:
        steps = steps[-_STEPS // 3 :]  # the earlier steps would undo the runs
    batches, size, stride = np.arange(len(rows)), rows.shape[1], -(-slots // len(steps))
    for step, pull in enumerate(steps):
        own, slot = rows[batches], step * stride % slots
        if step:
            _turn_pools(tables, own, rng)
        done = np.ones(len(batches), dtype=bool)
        for members in np.array_split(rng.permutation(size), -(-size // MOST_AT_ONCE)):
            chosen = own[:, members]
            chance, distance = tables.offers(batches, chosen, slot)
            givers = _deal(chosen, slot, _worth(chance, distance, pull, rng))
            done &= (np.take_along_axis(chance, givers[:, :, None], axis=2) == 1).all(axis=(1, 2))
            own[:, members] = chosen
        rows[batches] = own
        batches = batches[~done]
        if not len(batches):
            break
    return rows


def _worth(chance: Floats, distance: Floats, pull: float | None, rng: np.random.Generator) -> Floats:
    """Only misses are pulled, so that good assemblies give up their slack. A little noise wanders among equal plans."""
    if pull is None:
        return np.asarray(-np.fmin(distance, _FAR))
    return np.asarray(chance + pull * ((1 - chance) * _nearness(distance) + _NOISE * rng.random(chance.shape[1:])))


def _nearness(distance: Floats) -> Floats:
    """It fades with the distance: one hopeless assembly is better than two that nearly pass."""
    return np.asarray(1 / (1 + np.fmin(distance, _FAR)))


def _deal(rows: Ints, slot: int, worth: Floats) -> Ints:
    """Change `rows` for the most worth. Returns, for each assembly, the one whose part it took."""
    # Taking out what a row or a column has in common changes no answer, and shortens the solver's paths.
    costs = worth.mean(axis=2, keepdims=True) - worth
    costs -= costs.mean(axis=1, keepdims=True)
    givers = np.array([linear_sum_assignment(own)[1] for own in costs])
    rows[:, :, slot] = np.take_along_axis(rows[:, :, slot], givers, axis=1)
    return givers


def _in_turn(tables: ChanceTables) -> Ints:
    blocks = [
        first + np.arange(component.values.shape[1]).reshape(-1, component.quantity)
        for first, component in zip(tables.first, tables.components, strict=False)
    ]
    return np.tile(np.concatenate(blocks, axis=1), (tables.components[0].batches, 1, 1))


def _start_in_runs(tables: ChanceTables, rows: Ints) -> bool:
    """For the tightest spread, put sorted neighbours together: in a pool, as many runs as fit inside the limit."""
    spreads = [form for form in tables.terms if form.spread]
    if not spreads:
        return False
    form = max(spreads, key=lambda f: max(float(own.std()) for own in f.terms.values()) / max(f.high, 1e-300))
    for i, own in form.terms.items():
        size, means = tables.components[i].quantity, own.mean(axis=2)
        order = np.argsort(means, axis=1, kind="stable")
        if len(form.terms) == 1:
            for b, ranked in enumerate(np.take_along_axis(means, order, axis=1)):
                starts = disjoint_runs(run_widths(ranked, size), size, form.high)
                inside = (starts[:, None] + np.arange(size)).ravel()
                order[b] = np.concatenate([order[b, inside], np.delete(order[b], inside)])
        rows[:, :, tables.columns(i)] = tables.first[i] + order.reshape(len(rows), -1, size)
    return True


def _turn_pools(tables: ChanceTables, rows: Ints, rng: np.random.Generator) -> None:
    """Shuffle each assembly's places, so that any two parts of a pool can come to be exchanged.

    Pools of one size turn together, since a formula may pair them place by place.
    """
    for size in sorted({component.quantity for component in tables.components} - {1}):
        places = rng.permuted(np.broadcast_to(np.arange(size), (*rows.shape[:2], size)), axis=2)
        for i, component in enumerate(tables.components):
            if component.quantity == size:
                rows[:, :, tables.columns(i)] = np.take_along_axis(rows[:, :, tables.columns(i)], places, axis=2)
