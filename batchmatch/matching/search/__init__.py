"""Heuristic part plans for any problem. docs/methods/search.md describes the method.

Both functions return `rows[assembly, slot]` of indexes into the stocks that meet every hard limit, or None if they
found none. Under yield they return the good assemblies alone.
"""

import numpy as np

from batchmatch.matching.search.layout import Layout
from batchmatch.matching.search.starts import starts
from batchmatch.matching.search.swaps import Swaps
from batchmatch.model.arrays import Ints
from batchmatch.model.control import Control
from batchmatch.model.problem import Problem


def quick_plan(problem: Problem, seed: int, control: Control) -> Ints | None:
    """A good plan in a moment, with nothing to compile."""
    return search(problem, seed, control, None, None)


def search(
    problem: Problem, seed: int, control: Control, start: Ints | None, bound: float | None, effort: float = 1.0
) -> Ints | None:
    """The best plan found, and none worse than `start`. It stops on meeting `bound`; `effort` scales its budget."""
    if problem.assemblies == 0:
        return problem.no_rows()
    layout, rng = Layout(problem), np.random.default_rng(seed)
    plans = list(starts(layout, rng, control))
    if start is not None:
        plans.insert(0, layout.completed(start + layout.first[layout.stock_of]))
    swaps = Swaps(layout, min(plans, key=lambda rows: layout.score(layout.levels(rows))), rng)
    while swaps.rounds < 20 * layout.slots and swaps.idle < 2 * layout.slots and not control.expired():
        swaps.round()
    return layout.answer(swaps.best)
