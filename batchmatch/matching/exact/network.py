"""All combinations as the paths through a layered network, with one layer for each slot."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from batchmatch.matching.exact.oracle import Budget, OutOfTime
from batchmatch.matching.scoring import chunk_size, hard_window, reach, spans
from batchmatch.model.arrays import Bools, Floats, Ints
from batchmatch.model.control import Control
from batchmatch.model.formulas.rounding import EPSILON, READING_ERROR
from batchmatch.model.formulas.separable import SumForm, separate
from batchmatch.model.problem import Problem

_MOST_CELLS = 12_000_000
_CELLS_A_SECOND = 4e6


@dataclass(frozen=True, eq=False)
class Network:
    problem: Problem
    tables: list[Ints]  # by slot: [node, kind] -> node of the next layer, or -1
    low: Floats  # [goal, last node]: the results of every path that ends there
    high: Floats

    @property
    def cells(self) -> int:
        return sum(table.size for table in self.tables)

    def to_go(self, prices: list[Floats], end_costs: Floats) -> list[Floats]:
        """By layer, the cheapest way on from each node. `prices` is by stock; an extra last entry answers -1."""
        costs = [np.append(end_costs, np.inf)]
        for table, slot in zip(reversed(self.tables), reversed(self.problem.slots), strict=True):
            costs.append(np.append((costs[-1][table] + prices[slot.stock]).min(axis=1), np.inf))
        return costs[::-1]

    def cheap_paths(
        self, prices: list[Floats], to_go: list[Floats], rng: np.random.Generator, budget: Budget
    ) -> tuple[Ints, Floats]:
        """The cheapest path and many other cheap ones, with each kind on some of them, and their costs."""
        steps, nodes, paid = [], np.zeros(1, dtype=np.int64), np.zeros(1)
        for s, slot in enumerate(self.problem.slots):
            budget.check()
            price = prices[slot.stock]
            totals = paid[:, None] + price + to_go[s + 1][self.tables[s][nodes]]
            totals += 1e-11 * rng.random(totals.shape)  # prices tie often, and the paths should differ
            i = np.concatenate([np.arange(len(nodes)), totals.argmin(axis=0)])
            kind = np.concatenate([totals.argmin(axis=1), np.arange(len(price))])
            i, kind = (own[np.isfinite(totals[i, kind])] for own in (i, kind))
            if not len(i):
                return self.problem.no_rows(), np.zeros(0)
            steps.append((i, kind))
            nodes, paid = self.tables[s][nodes[i], kind], paid[i] + price[kind]
        columns, path = [], np.arange(len(nodes))
        for i, kind in reversed(steps):
            columns.append(kind[path])
            path = i[path]
        return np.column_stack(columns[::-1]), paid + to_go[-1][nodes]

    def paths(
        self, prices: list[Floats], to_go: list[Floats], ceiling: float, most: int, budget: Budget
    ) -> Ints | None:
        """Every combination that can be built and costs at most `ceiling`, or None if there are over `most`."""
        rows, nodes, paid = np.zeros((1, 0), dtype=np.int64), np.zeros(1, dtype=np.int64), np.zeros(1)
        for s, slot in enumerate(self.problem.slots):
            price = prices[slot.stock]
            if len(nodes) * len(price) > _MOST_CELLS:
                return None
            budget.check(2e-8 * len(nodes) * len(price))
            totals = paid[:, None] + price + to_go[s + 1][self.tables[s][nodes]]
            i, kind = np.nonzero((totals <= ceiling) & np.isfinite(totals) & open_kinds(self.problem, rows))
            all_go_on = not any(later.place for later in self.problem.slots[s + 1 :])  # only a pool can end a path
            if len(i) * (s + 1) > 3 * _MOST_CELLS or (all_go_on and len(i) > most):
                return None
            budget.check(1e-8 * len(i) * (s + 3))
            rows, nodes, paid = np.column_stack([rows[i], kind]), self.tables[s][nodes[i], kind], paid[i] + price[kind]
        return rows if len(rows) <= most else None


def combinations(problem: Problem) -> float:
    """How many different combinations there are, at most."""
    total = 1
    for stock, ordered in zip(problem.stocks, order_matters(problem), strict=True):
        kinds, q = len(stock.counts), stock.quantity
        total *= kinds**q if ordered else math.comb(kinds + (q - 1 if stock.total > kinds else 0), q)
    return float(min(total, 10**100))


def build_network(problem: Problem, control: Control, most_cells: float = _MOST_CELLS) -> Network | None:
    """Over partial sums where many of them coincide, else as a plain listing. None if neither fits in size and time."""
    try:
        return network_if_small(problem, control, most_cells)
    except OutOfTime:
        return None


def network_if_small(problem: Problem, control: Control, most_cells: float = _MOST_CELLS) -> Network | None:
    """None if it is too large for any time limit. Raises OutOfTime if more time might have been enough."""
    budget, listed = Budget(math.inf, control), combinations(problem)
    budget.check()
    in_time = min(most_cells, max(_CELLS_A_SECOND * control.remaining(), 2e5))
    forms = [separate(goal.formula, problem.stocks) for goal in problem.goals]
    has_sums, limited = listed > 2_000 and None not in forms, any(goal.hard for goal in problem.goals)
    network = None
    if has_sums:
        network = _over_sums(problem, [form for form in forms if form], min(in_time, listed / 2), budget)
    if network is None and listed <= in_time / 4:
        network = _listing(problem, in_time, budget)
    elif network is None and limited:  # tight limits may leave few of very many combinations
        network = _listing(problem, in_time / 4, budget)
    if network is None and in_time < most_cells and (has_sums or limited or listed <= most_cells / 4):
        raise OutOfTime
    return network


def network_of_rows(problem: Problem, rows: Ints) -> Network:
    """A network of just these combinations."""
    tables, nodes = [], np.zeros(len(rows), dtype=np.int64)
    for s, slot in enumerate(problem.slots):
        table = np.full((int(nodes.max(initial=0)) + 1, len(problem.stocks[slot.stock].counts)), -1)
        cells, first, nodes = np.unique(nodes * table.shape[1] + rows[:, s], return_index=True, return_inverse=True)
        table.flat[cells] = np.arange(len(cells))
        tables.append(table)
    return Network(problem, tables, *spans(problem, rows[first]))


def order_matters(problem: Problem) -> list[bool]:
    """By stock, whether the order of its places matters. The first of the linked pools can still be sorted.

    Sorting it reorders the other linked pools too, so none of them may have places that differ.
    """
    linked = [stock for stock in problem.stocks if stock.name in problem.linked]
    first = linked[0].name if linked and not any(stock.ordered for stock in linked) else None
    return [stock.ordered or (stock.name in problem.linked and stock.name != first) for stock in problem.stocks]


def open_kinds(problem: Problem, rows: Ints) -> Bools:
    """[row, kind]: which kinds may fill the next slot. Where order is free, they are listed in rising order only."""
    s = rows.shape[1]
    slot = problem.slots[s]
    counts = problem.stocks[slot.stock].counts
    left = np.tile(np.minimum(counts, s + 1).astype(np.int16), (len(rows), 1))
    for earlier in range(s - slot.place, s):
        left[np.arange(len(rows)), rows[:, earlier]] -= 1
    if slot.place and not order_matters(problem)[slot.stock]:
        left[np.arange(len(counts)) < rows[:, -1:]] = 0
    return np.asarray(left > 0)


def _listing(problem: Problem, most_cells: float, budget: Budget) -> Network | None:
    tables, rows = [], np.zeros((1, 0), dtype=np.int64)
    for slot in problem.slots:
        most_cells -= len(rows) * len(problem.stocks[slot.stock].counts)
        if most_cells < 0:
            return None
        i, kind = np.nonzero(open_kinds(problem, rows))
        tables.append(np.full((len(rows), len(problem.stocks[slot.stock].counts)), -1))
        if len(i) * (rows.shape[1] + 1) > 3 * _MOST_CELLS:
            return None
        budget.check(1e-8 * len(i) * (rows.shape[1] + 3))
        rows = np.column_stack([rows[i], kind])
        kept = np.concatenate([_may_fit(problem, chunk) for chunk in _chunks(problem, rows, budget)])
        tables[-1][i[kept], kind[kept]] = np.arange(kept.sum())
        rows = rows[kept]
    ends = [spans(problem, chunk) for chunk in _chunks(problem, rows, budget)]
    return Network(problem, tables, np.hstack([low for low, _ in ends]), np.hstack([high for _, high in ends]))


def _chunks(problem: Problem, rows: Ints, budget: Budget) -> Iterator[Ints]:
    for chunk in np.array_split(rows, len(rows) // chunk_size(problem) + 1):
        budget.check()
        yield chunk


def _may_fit(problem: Problem, rows: Ints) -> Bools:
    """Which of these beginnings of combinations can still meet the hard limits, as far as intervals can tell."""
    fits = np.ones(len(rows), dtype=bool)
    for goal in (goal for goal in problem.goals if goal.hard):
        low, high = reach(problem, goal, dict(enumerate(rows.T)))
        fits &= (low <= goal.high + READING_ERROR * abs(goal.high)) & (high >= goal.low - READING_ERROR * abs(goal.low))
    return fits


def _over_sums(problem: Problem, forms: list[SumForm], most_cells: float, budget: Budget) -> Network | None:
    """A node is a vector of partial sums: each goal's lowest and, for groups, its highest."""
    sides = [[form.low for form in forms], [form.high for form in forms]][: 1 + (problem.match == "groups")]
    terms = [np.array([own[slot.stock] for side in sides for own in side]) for slot in problem.slots]
    grain = 3 * EPSILON * np.sum([np.abs(term).max(axis=1) for term in terms], axis=0)
    limits = np.array([form.window(a, b) for form, a, b in zip(forms, *hard_window(problem), strict=True)] * len(sides))
    tables, sums = [], np.zeros((len(limits), 1))
    smallest, largest = ([pick(term, axis=1) for term in terms] for pick in (np.min, np.max))
    for s, term in enumerate(terms):
        most_cells -= sums.shape[1] * term.size
        if most_cells < 0:
            return None
        budget.check(1e-7 * sums.shape[1] * term.size)
        reached = (sums[:, :, None] + term[:, None, :]).reshape(len(limits), -1)
        least, most = (sum(own[s + 1 :], np.zeros(len(limits))) for own in (smallest, largest))
        floor, ceiling = limits[:, 0] - most - grain, limits[:, 1] - least + grain
        alive = np.flatnonzero(((reached >= floor[:, None]) & (reached <= ceiling[:, None])).all(axis=0))
        first, node = _merge(reached[:, alive], grain, budget)
        if (np.abs(reached[:, alive] - reached[:, alive[first[node]]]) > grain[:, None]).any():
            return None  # the sums lie so close together that rounding errors cannot be told from differences
        tables.append(np.full((sums.shape[1], term.shape[1]), -1))
        tables[-1].flat[alive] = node
        sums = reached[:, alive[first]]
    low, high = (
        np.array([form.outer(own) for form, own in zip(forms, side, strict=True)])
        for side in (sums[: len(forms)], sums[-len(forms) :])
    )
    return Network(problem, tables, low, high)


def _merge(sums: Floats, grain: Floats, budget: Budget) -> tuple[Ints, Ints]:
    """Number the columns so that those which differ by rounding errors alone are one node."""
    node = np.zeros(sums.shape[1], dtype=np.int64)
    for values, step in zip(sums, grain, strict=True):
        budget.check(1e-7 * len(values))
        order = np.argsort(values)
        level = np.empty_like(node)
        level[order] = np.cumsum(np.diff(values[order], prepend=-np.inf) > step)
        budget.check(1.5e-7 * len(values))
        _, first, node = np.unique(node * (len(node) + 1) + level, return_index=True, return_inverse=True)
    return first, node
