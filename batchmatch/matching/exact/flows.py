"""Two components and any formulas: bipartite matching on OR-Tools' flow solvers."""

from typing import Any

import numpy as np
from ortools.graph.python import max_flow, min_cost_flow

from batchmatch.matching.exact.oracle import Budget, Oracle, Undecided, Window
from batchmatch.matching.scoring import hard_window, inside, mean_loss, size_of, spans
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.objectives.base import losses
from batchmatch.model.problem import Problem, Solution

_MOST_RESULTS = 3e7  # kept: pairs that meet the hard limits, times goals
_MOST_PRICED = 5e6
_CHUNK = 1_000_000
_SPARSE_DEGREE = 30


class PairMatching(Oracle):
    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem, self.budget = problem, budget
        self.counts = [stock.counts for stock in problem.stocks]
        self.sizes = [len(own) for own in self.counts]
        total, window = self.sizes[0] * self.sizes[1], hard_window(problem)
        pairs, results, kept = [], [], 0
        for start in range(0, total, _CHUNK):
            rows = np.column_stack(np.divmod(np.arange(start, min(start + _CHUNK, total)), self.sizes[1]))
            values = spans(problem, rows)[0]
            good = inside(values, values, window)
            pairs.append(rows[good].astype(np.int32))
            results.append(values[:, good])
            kept += results[-1].size
            budget.spend(3e-8 * values.size)
            if kept > _MOST_RESULTS:
                raise Undecided
        self.pairs, self.results = np.vstack(pairs), np.hstack(results)

    def allowed(self, window: Window) -> Ints:
        self.budget.spend(4e-9 * self.results.size)
        return np.flatnonzero(((self.results >= window[0][:, None]) & (self.results <= window[1][:, None])).all(axis=0))

    def fill(self, window: Window, need: int) -> Solution | None:
        edges = self.allowed(window)
        for side, counts in enumerate(self.counts):
            if counts[np.bincount(self.pairs[edges, side], minlength=len(counts)) > 0].sum() < need:
                return None
        found = self.matching(edges, need)
        return Solution(found.rows, found.counts) if size_of(found) == need else None

    def most(self, window: Window, cap: int) -> Solution:
        return self.matching(self.allowed(window), cap)

    def matching(self, edges: Ints, cap: int) -> Solution:
        if len(edges) > 4 * _SPARSE_DEGREE * sum(self.sizes):
            # A few edges at each part nearly always suffice, and only a shortfall needs them all.
            ends = self.pairs[edges].T
            degree = np.minimum(np.bincount(ends[0])[ends[0]], np.bincount(ends[1])[ends[1]])
            found = self.max_flow(edges[np.random.default_rng(0).random(len(edges)) * degree < _SPARSE_DEGREE], cap)
            if size_of(found) == cap:
                return found
        return self.max_flow(edges, cap)

    def arcs(self, edges: Ints, cap: int) -> tuple[Any, Any, Ints]:
        """Node 0 feeds node 1 with `cap`, which feeds the first component; the second drains into node 2."""
        first, second = 3 + np.arange(self.sizes[0]), 3 + self.sizes[0] + np.arange(self.sizes[1])
        i, j = self.pairs[edges].T
        tails = np.concatenate([first[i], np.ones_like(first), second, [0]]).astype(np.int32)
        heads = np.concatenate([second[j], first, np.full_like(second, 2), [1]]).astype(np.int32)
        return tails, heads, np.concatenate([np.minimum(self.counts[0][i], self.counts[1][j]), *self.counts, [cap]])

    def used(self, solver: Any, edges: Ints, bound: float) -> Solution:
        flows = np.asarray(solver.flows(np.arange(len(edges), dtype=np.int32)), dtype=np.int64)
        return Solution(self.pairs[edges[flows > 0]].astype(np.int64), flows[flows > 0], bound)

    def max_flow(self, edges: Ints, cap: int) -> Solution:
        self.budget.spend(2e-7 * len(edges))
        solver = max_flow.SimpleMaxFlow()
        solver.add_arcs_with_capacity(*self.arcs(edges, cap))
        if solver.solve(0, 2) != solver.OPTIMAL:
            raise Undecided
        return self.used(solver, edges, solver.optimal_flow())

    def cheapest(self, window: Window, known: Solution) -> Solution:
        edges, need = self.allowed(window), size_of(known)
        if len(edges) > _MOST_PRICED:
            raise Undecided
        results = self.results[:, edges]
        costs = losses(self.problem, results, results)
        best = known
        for _ in range(3):
            # No optimal plan uses a pair that costs more than a whole known plan, and finer units fit without them.
            loss = mean_loss(self.problem, best)
            if loss - (best.bound or 0.0) <= self.problem.margin(loss) / 2 and best is not known:
                break
            cheap = costs <= need * loss * (1 + 1e-9)
            best = self.min_cost_flow(edges[cheap], costs[cheap], need)
        return best

    def min_cost_flow(self, edges: Ints, costs: Floats, need: int) -> Solution:
        self.budget.spend(3e-6 * len(edges))
        tails, heads, capacities = self.arcs(edges, need)
        for bits in (56, 50, 44):
            unit = max(float(costs.max()), 1e-280) * max(sum(self.sizes), need) / 2.0**bits
            whole = np.zeros(len(tails), dtype=np.int64)
            whole[: len(edges)] = np.floor(costs / unit)  # rounded down, so that the optimum is a valid bound
            solver = min_cost_flow.SimpleMinCostFlow()
            solver.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, whole)
            solver.set_node_supply(0, need)
            solver.set_node_supply(2, -need)
            if solver.solve() == solver.OPTIMAL:
                return self.used(solver, edges, solver.optimal_cost() * unit / need)
        raise Undecided
