"""Plans by groups: exact wherever the combinations fit in a network, and with few combinations."""

from dataclasses import replace

import numpy as np

from batchmatch.matching.bounds.groups import group_bound, overestimates, trivial_bound
from batchmatch.matching.exact.counts import Counts
from batchmatch.matching.exact.fewest import fewest_combinations
from batchmatch.matching.exact.network import Network, build_network
from batchmatch.matching.exact.oracle import Budget
from batchmatch.matching.exact.windows import optimise, window_of
from batchmatch.matching.groups.search import neighbours, search_groups
from batchmatch.matching.methods import Request
from batchmatch.matching.random_plan import random_plan, tally
from batchmatch.matching.scoring import best_of, inside, spans
from batchmatch.model.control import Control
from batchmatch.model.objectives.base import losses
from batchmatch.model.problem import Problem, Solution

_AUTO_WORK = 30.0  # in rough seconds
_EXACT_WORK = 60.0
_MOST_OTHERS = 1_500


def auto(request: Request) -> Solution:
    return _plan(request, _AUTO_WORK * request.effort)


def exact(request: Request) -> Solution:
    return _plan(request, _EXACT_WORK * request.effort)


def _plan(request: Request, work: float) -> Solution:
    problem, seed, control = request.problem, request.seed, request.control
    network = build_network(problem, seconds=control.remaining())
    method = "search" if network is None else "exact"
    nothing = Solution(problem.no_rows(), np.zeros(0, dtype=np.int64), group_bound(problem), method)
    known = best_of(problem, request.start, replace(random_plan(problem, seed), method=method), nothing)
    if network is None:
        plan = search_groups(problem, known, seed, control.share(0.9), work)
    else:
        budget = Budget(work, control.share(0.9))
        plan = optimise(problem, Counts(network, budget), budget, known)
    if overestimates(problem):
        # The bound then holds for the intervals, but not for the true worst cases.
        plan = replace(plan, bound=trivial_bound(problem))
    if plan.rows is None or plan.counts is None or not len(plan.rows):
        return plan
    few = _few(problem, network, tally(plan.rows, plan.counts), control)
    assert few.rows is not None and few.counts is not None
    return replace(tally(few.rows, few.counts), bound=plan.bound, method=plan.method)


def _few(problem: Problem, network: Network | None, plan: Solution, control: Control) -> Solution:
    assert plan.rows is not None
    window, others = window_of(problem, plan), None
    if network is not None:
        free = [np.zeros(len(stock.counts)) for stock in problem.stocks]
        to_go = network.to_go(free, np.where(inside(network.low, network.high, window), 0.0, np.inf))
        others = network.paths(free, to_go, 0.0, _MOST_OTHERS)
    if others is None:
        others = neighbours(problem, plan.rows, np.random.default_rng(0))
        others = others[inside(*spans(problem, others), window)][:_MOST_OTHERS]
    everything = np.vstack([plan.rows, others])
    costs = losses(problem, *spans(problem, everything)) * (problem.objective.additive)
    return fewest_combinations(problem, plan, others, costs, control)
