"""A whole count for each listed combination, on CP-SAT."""

import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from batchmatch.matching.exact.oracle import Budget
from batchmatch.matching.exact.relaxation import kind_offsets
from batchmatch.model.arrays import Ints
from batchmatch.model.problem import Problem, Solution

_SECONDS_PER_UNIT = 2.0  # of CP-SAT's deterministic time


def whole_counts(
    problem: Problem,
    rows: Ints,
    sizes: tuple[int, int],
    costs: Ints | None,
    budget: Budget,
    more: Callable[[Any, list[Any]], None] | None = None,
) -> Solution:
    """From sizes[0] to sizes[1] assemblies of `rows` at the least total cost, which is the bound's unit too.

    `more` adds constraints to the model, given its amounts.
    """
    budget.spend(0.005 + 2e-5 * rows.size)
    kinds = rows + kind_offsets(problem)
    counts = np.concatenate([stock.counts for stock in problem.stocks])
    model = cp_model.CpModel()
    amounts = [model.new_int_var(0, most, "") for most in np.minimum(counts[kinds].min(axis=1), sizes[1]).tolist()]
    users: list[list[Any]] = [[] for _ in counts]
    for amount, row in zip(amounts, kinds.tolist(), strict=True):
        for kind in row:
            users[kind].append(amount)
    spare = np.concatenate([np.full(len(s.counts), s.total - sizes[0] * s.quantity) for s in problem.stocks])
    for own, count, least in zip(users, counts.tolist(), np.maximum(counts - spare, 0).tolist(), strict=True):
        if least and not own:
            return Solution(None, bound=math.inf)
        model.add_linear_constraint(cp_model.LinearExpr.sum(own), least, count)
    model.add_linear_constraint(cp_model.LinearExpr.sum(amounts), *sizes)
    if more is not None:
        more(model, amounts)
    if costs is not None:
        model.minimize(cp_model.LinearExpr.weighted_sum(amounts, costs.tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1  # with more, a run does not repeat
    solver.parameters.linearization_level = 2
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.catch_sigint_signal = False
    solver.parameters.max_deterministic_time = min(budget.left / _SECONDS_PER_UNIT, 1e9)
    solver.parameters.max_time_in_seconds = min(budget.control.remaining(), 1e9)
    status = _solve(solver, model, budget)
    budget.left -= _SECONDS_PER_UNIT * solver.deterministic_time
    if status == cp_model.INFEASIBLE:
        return Solution(None, bound=math.inf)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Solution(None)
    built = np.array([solver.value(amount) for amount in amounts], dtype=np.int64)
    return Solution(rows[built > 0], built[built > 0], solver.best_objective_bound)


def _solve(solver: Any, model: Any, budget: Budget) -> Any:
    """In a thread, because Python sees Ctrl-C only while its main thread is free."""
    outcome = []
    thread = threading.Thread(target=lambda: outcome.append(solver.solve(model)), daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(0.05)
        if budget.control.expired():
            solver.stop_search()
    return outcome[0]
