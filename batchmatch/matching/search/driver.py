"""Running the lanes: on threads, in rounds of equal work, so that the plan depends on the seed and not on the cores."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from batchmatch.matching.search.lanes import Lane, Plan, judged
from batchmatch.matching.search.layout import Layout
from batchmatch.matching.search.tables import tables_of
from batchmatch.matching.search.windows import Windows
from batchmatch.model.arrays import Ints
from batchmatch.model.control import Control

_LANES = 2
_ROUND = 40_000_000  # the most work between two meetings
_ALONE = 20_000_000  # a budget below this is not worth a thread


def run_lanes(
    layout: Layout, rows: Ints, bound: float, filling: bool, budget: float, rng: np.random.Generator, control: Control
) -> Ints:
    """Search until the bound is met, each lane's budget is spent or has long brought nothing, or `control` expires."""
    tables, best = tables_of(layout), judged(layout, rows)
    windows = None if filling else Windows(layout)
    lanes = [Lane(layout, tables, windows, best, bound, own) for own in rng.spawn(_LANES if budget > _ALONE else 1)]
    work = gained_at = 0.0
    mark = best.score
    with ThreadPoolExecutor(len(lanes), "batchmatch-search") as threads:
        while work < budget and work - gained_at < 0.4 * budget and not lanes[0].settled() and not control.expired():
            work = min(budget, work + min(_ROUND, max(work / 4, 1e6)))
            others = [threads.submit(lane.advance, work) for lane in lanes[1:]]
            lanes[0].advance(work)
            for other in others:
                other.result()
            best = min((lane.plan for lane in lanes), key=lambda plan: plan.score)
            for lane in lanes:
                lane.adopt(best)
            if best.score.missing < mark.missing or (not filling and best.score.value < 0.999 * mark.value):
                mark, gained_at = best.score, work
            _report(layout, best, control, work / budget)
    return best.rows


def _report(layout: Layout, plan: Plan, control: Control, spent: float) -> None:
    if plan.score.missing:
        text = f"Searching: {layout.count - plan.score.missing:,} of {layout.count:,} assemblies inside the limits"
    else:
        text = f"Searching: {layout.problem.objective} {plan.score.value:.4g}"
    if control.time_limit and math.isfinite(control.time_limit):
        spent = max(spent, control.elapsed() / control.time_limit)
    control.report(text, min(spent, 1.0), 1.0)
