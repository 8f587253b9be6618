"""Plans by groups: exact wherever the combinations fit in a network, and with few combinations."""

from dataclasses import replace

import numpy as np

from batchmatch.matching.exact.counts import Counts
from batchmatch.matching.exact.fewest import fewest_combinations
from batchmatch.matching.exact.network import Network, build_network, network_of_rows
from batchmatch.matching.exact.oracle import Budget
from batchmatch.matching.exact.windows import optimise, window_of
from batchmatch.matching.group_bounds import group_bound, overestimates, trivial_bound
from batchmatch.matching.random_plan import random_assemblies, random_plan, tally
from batchmatch.matching.scoring import badness, best_of, distances, inside, is_proven, spans
from batchmatch.model.arrays import Ints
from batchmatch.model.control import Control
from batchmatch.model.problem import Problem, Solution

_MOST_OTHERS = 1_500
_MOST_NEIGHBOURS = 20_000


def plan_groups(problem: Problem, seed: int, control: Control, work: float, start: Solution) -> Solution:
    nothing = Solution(problem.no_rows(), np.zeros(0, dtype=np.int64), group_bound(problem))
    known = best_of(problem, start, random_plan(problem, seed), nothing)
    budget = Budget(work, control)
    network = build_network(problem)
    if network is None:
        plan, network = _over_neighbours(problem, known, seed, budget)
    else:
        plan = optimise(problem, Counts(network, budget), budget, known)
        if overestimates(problem):
            # The bound then holds for the intervals, but not for the true worst cases.
            plan = replace(plan, bound=trivial_bound(problem))
    if plan.rows is None or not len(plan.rows):
        return plan
    merged = tally(plan.rows, np.ones(len(plan.rows), dtype=np.int64) if plan.counts is None else plan.counts)
    few = _few(problem, network, replace(plan, rows=merged.rows, counts=merged.counts), control)
    assert few.rows is not None and few.counts is not None
    return replace(tally(few.rows, few.counts), bound=plan.bound, method=plan.method)


def _few(problem: Problem, network: Network, plan: Solution, control: Control) -> Solution:
    assert plan.rows is not None
    window = window_of(problem, plan)
    free = [np.zeros(len(stock.counts)) for stock in problem.stocks]
    to_go = network.to_go(free, np.where(inside(network.low, network.high, window), 0.0, np.inf))
    others = network.paths(free, to_go, 0.0, _MOST_OTHERS)
    if others is None:
        others = _neighbours(problem, plan.rows, np.random.default_rng(0))
        others = others[inside(*spans(problem, others), window)][:_MOST_OTHERS]
    everything = np.vstack([plan.rows, others])
    costs = (distances(problem, *spans(problem, everything)) ** 2).sum(axis=0) * (problem.objective == "loss")
    return fewest_combinations(problem, plan, others, costs, control)


def _neighbours(problem: Problem, rows: Ints, rng: np.random.Generator) -> Ints:
    """Different rows, in random order, that each differ from one of `rows` in up to three slots."""
    found = rows[rng.integers(len(rows), size=_MOST_NEIGHBOURS)]
    kinds = np.array([len(problem.stocks[slot.stock].counts) for slot in problem.slots])
    for chance in (1.0, 0.8, 0.4):
        changed = np.flatnonzero(rng.random(len(found)) < chance)
        slots = rng.integers(len(kinds), size=len(changed))
        found[changed, slots] = rng.integers(kinds[slots])
    return rng.permutation(np.unique(found, axis=0))


def _over_neighbours(problem: Problem, known: Solution, seed: int, budget: Budget) -> tuple[Solution, Network]:
    """With too many combinations to hold, solve again and again over those near the best plan so far."""
    rng = np.random.default_rng(seed)
    around, stalled = problem.no_rows(), 0
    while True:
        fresh = random_assemblies(problem, int(rng.integers(2**31))).rows
        own = problem.no_rows() if known.rows is None else known.rows
        assert fresh is not None
        rows = np.vstack([own, around, rng.permutation(fresh)[: _MOST_NEIGHBOURS // 4]])
        near = _neighbours(problem, np.vstack([own, around]) if len(own) + len(around) else rows, rng)
        network = network_of_rows(problem, np.vstack([rows, near]))
        oracle = Counts(network, budget)
        left = budget.left
        found = optimise(problem, oracle, budget, known)
        budget.left = min(left, budget.left if problem.objective != "yield" else left - 3) - 0.2
        stalled = 0 if badness(problem, found) < badness(problem, known) else stalled + 1
        known, around = replace(best_of(problem, found, known), bound=known.bound, method="search"), oracle.useful
        if stalled >= 4 or budget.left < 0 or budget.control.expired() or is_proven(problem, known):
            return known, network
