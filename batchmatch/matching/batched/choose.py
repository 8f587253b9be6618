"""Which method matches a kind of batch, and what that takes."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from batchmatch.matching.batched.forms import form_of
from batchmatch.matching.batched.sweeps import sweep_batches
from batchmatch.model.arrays import Ints
from batchmatch.model.problem import Goal
from batchmatch.variation.chances import Scenarios

Method = Literal["sweep", "assignment", "search"]

MAX_ASSIGNMENT = 1_000  # assemblies; the work grows with the cube


def method_of(quantities: Sequence[int], assemblies: int, known: bool, one_sum: bool) -> Method:
    """`one_sum`: there is one goal, and it is separable. All but the search are exact."""
    if sum(quantities) == 2 and known and one_sum:
        return "sweep"
    return "assignment" if list(quantities) == [1, 1] and assemblies <= MAX_ASSIGNMENT else "search"


def match_batches(lots: Sequence[Scenarios], goals: Sequence[Goal], rng: np.random.Generator) -> list[Ints]:
    """For each lot, its parts as [batch, assembly, place]."""
    quantities, known = [lot.quantity for lot in lots], all(lot.count == 1 for lot in lots)
    form = form_of(goals[0], lots) if known and len(goals) == 1 and sum(quantities) == 2 else None
    method = method_of(quantities, lots[0].assemblies, known, bool(form and not form.spread))
    if form and method == "sweep":
        terms = [np.ascontiguousarray(own[:, :, 0]) for own in form.terms.values()]
        return sweep_batches(terms, form.low, form.high)
    from batchmatch.matching.batched import slotwise
    from batchmatch.matching.batched.chances import chances_of

    chances = chances_of(lots, goals)
    rows = slotwise.assign(chances) if method == "assignment" else slotwise.search(chances, rng)
    blocks = np.split(rows, np.cumsum(quantities)[:-1], axis=2)
    return [block - first for block, first in zip(blocks, chances.first, strict=False)]


def work_of(method: Method, slots: int, assemblies: int, scenarios: int, goals: int, nodes: int) -> float:
    """Rough core-seconds for one batch. `nodes` counts the formulas' operations if they are not all sums or spreads."""
    if method == "sweep":
        return 3e-8 * assemblies
    from batchmatch.matching.batched.slotwise import GROUP, schedule

    steps, width = (1, assemblies) if method == "assignment" else (len(schedule(slots)), min(assemblies, GROUP))
    cell = 4e-9 * width**0.5 + (6e-10 * nodes * (scenarios + 3) if nodes else goals * (8e-9 + 3e-10 * scenarios))
    return float(steps * (5e-6 + assemblies * (width * cell + 3e-9 * slots * scenarios * goals)))
