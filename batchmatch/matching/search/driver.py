"""Running the lanes: on threads, in rounds of equal work, so that the plan depends on the seed and not on the cores."""

import math
from operator import methodcaller

import numpy as np

from batchmatch.matching.search.engines import Engines
from batchmatch.matching.search.lanes import Lane, Plan, judged
from batchmatch.matching.search.layout import Layout
from batchmatch.matching.search.tables import tables_of
from batchmatch.matching.search.warm_up import is_ready
from batchmatch.matching.search.windows import Windows
from batchmatch.model.arrays import Ints
from batchmatch.model.control import Control
from batchmatch.workers import threads

_LANES = 2
_ROUND = 40_000_000  # the most work between two meetings
_ALONE = 20_000_000  # a budget below this is not worth a thread


def run_lanes(
    layout: Layout, rows: Ints, bound: float, filling: bool, budget: float, rng: np.random.Generator, control: Control
) -> Ints:
    """Search until the bound is met, each lane's budget is spent or has long brought nothing, or `control` expires."""
    tables, best = tables_of(layout), judged(layout, rows)
    windows = None if filling else Windows(layout)
    rngs = rng.spawn(_LANES if budget > _ALONE else 1)
    lanes = [Lane(Engines(layout, tables, own), windows, best, bound, own) for own in rngs]
    work = gained_at = 0.0
    mark = best.score
    with threads(len(lanes)) as workers:
        while work < budget and work - gained_at < 0.4 * budget and not lanes[0].settled() and not control.expired():
            work = min(budget, work + max(1e6, min(_ROUND, work / 4, 3e8 * control.remaining())))
            workers.run_all(methodcaller("advance", work), lanes)
            best = min((lane.plan for lane in lanes), key=lambda plan: plan.score)
            for lane in lanes:
                lane.adopt(best)
            if best.score.missing < mark.missing or (not filling and best.score.value < (1 - 1e-4) * mark.value):
                mark, gained_at = best.score, work
            _report(layout, best, control, work / budget)
    return best.rows


def run_uncompiled(
    layout: Layout, rows: Ints, bound: float, filling: bool, budget: float, rng: np.random.Generator, control: Control
) -> Ints:
    """One lane in Python, until the kernels are ready. It stops otherwise as `run_lanes` does."""
    engines = Engines(layout, tables_of(layout), rng, compiled=False)
    lane = Lane(engines, None if filling else Windows(layout), judged(layout, rows), bound, rng)
    with np.errstate(all="ignore"):  # the random numbers overflow on purpose
        while lane.work < budget and not (lane.settled() or control.expired() or is_ready(control)):
            lane.advance(lane.work + _ROUND / 2)
            _report(layout, lane.plan, control, lane.work / budget)
    return lane.plan.rows


def _report(layout: Layout, plan: Plan, control: Control, spent: float) -> None:
    if plan.score.missing:
        text = f"Searching: {layout.count - plan.score.missing:,} of {layout.count:,} assemblies inside the limits"
    else:
        text = f"Searching: {layout.problem.objective} {plan.score.value:.4g}"
    if control.time_limit and math.isfinite(control.time_limit):
        spent = max(spent, control.elapsed() / control.time_limit)
    control.report(text, min(spent, 1.0), 1.0)
