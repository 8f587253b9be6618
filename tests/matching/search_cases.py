"""Small random problems for the search and the bounds, and their best values by trying every plan."""

import math
from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pandas as pd

import batchmatch as bm
from batchmatch.matching.scoring import hard_window, inside, is_whole, spans, value_of
from batchmatch.model.objectives import objective_named
from batchmatch.model.problem import Solution
from batchmatch.model.setup import problem_of

OBJECTIVES = ["range", "deviation", "loss", "yield"]

# quantities, formulas, the most assemblies
SHAPES = {
    "one part": ({"a": 1}, ["3 * a"], 4),
    "difference": ({"a": 1, "b": 1}, ["a - b"], 4),
    "three": ({"a": 1, "b": 1, "c": 1}, ["a + 2 * b - c"], 3),
    "pack": ({"a": 3}, ["sum(a)"], 2),
    "means": ({"a": 2}, ["mean(a) / 25.4"], 3),
    "parallel": ({"a": 2}, ["1 / sum(1 / a)"], 3),
    "falling": ({"a": 1, "b": 1}, ["10 / (a + b)"], 4),
    "mixed": ({"a": 1, "b": 2}, ["a - sum(b) / 2"], 2),
    "sets": ({"a": 3}, ["10 * spread(a) + 1"], 2),
    "spread across": ({"a": 1, "b": 2}, ["spread(a, b)"], 2),
    "pack with spread": ({"a": 3}, ["sum(a)", "spread(a)"], 2),
    "nonlinear": ({"a": 1, "b": 1, "c": 1}, ["a * b - c", "abs(b - c)"], 3),
    "product": ({"a": 1, "b": 1, "c": 1}, ["7 - sqrt(2 * a * (b - 4) / c ** 2)"], 3),
    "signed product": ({"a": 1, "b": 1}, ["(a - 5.15) * b"], 4),
    "partly undefined": ({"a": 1, "b": 1}, ["sqrt(a - b + 0.2)"], 4),
    "linked": ({"a": 2, "b": 2}, ["max(a + b)"], 2),
}


def problem_from(components, characteristics, **plan):
    return problem_of(bm.Job(components, characteristics, plan=plan)._model, {})


def with_features(quantity=1, **columns):
    return {
        "data": pd.DataFrame(columns),
        "quantity": quantity,
        "features": {name: {"column": name} for name in columns},
    }


def every_assembly(problem):
    picks = product(*(permutations(range(stock.total), stock.quantity) for stock in problem.stocks))
    return np.array([[part for own in pick for part in own] for pick in picks])


def draw_problem(rng, shape, objective):
    """With ties, outliers, spares, results exactly on a limit, and assemblies already built."""
    quantities, formulas, most = SHAPES[shape]
    count, levels = int(rng.integers(1, most + 1)), int(rng.choice([3, 10, 10**9]))
    components = {}
    for name, quantity in quantities.items():
        steps = np.floor(levels * rng.random(count * quantity + rng.choice([0, 0, 1])) ** rng.choice([1, 3]))
        components[name] = {"data": 5 + steps / (10 if levels < 100 else levels), "quantity": quantity}
    problem = problem_from(components, {f"y{i}": formula for i, formula in enumerate(formulas)}, assemblies=count)
    goals, results = [], spans(problem, every_assembly(problem))[0]
    for k, goal in enumerate(problem.goals):
        some = np.sort(rng.choice(np.nan_to_num(results[k]), 5)).tolist()
        hard = objective == "yield" or rng.random() < 0.3
        low, high = (some[0] if rng.random() < 0.7 else -math.inf, some[-1]) if hard else (-math.inf, math.inf)
        target = some[2] + float(rng.choice([0, 0.03, 1]))
        taken = (some[1], some[2]) if rng.random() < 0.2 else None
        scored = k == 0 or not hard or objective == "yield"
        goals.append(
            replace(goal, low=low, high=high, target=target, centre=target, hard=hard, scored=scored, taken=taken)
        )
    return replace(problem, goals=tuple(goals), objective=objective_named(objective))


def best_value(problem):
    """Infinite if there is no plan."""
    rows = every_assembly(problem)
    rows = rows[inside(*spans(problem, rows), hard_window(problem))]
    results = spans(problem, rows)[0]
    masks = (1 << (rows + 12 * np.array([slot.stock for slot in problem.slots]))).sum(axis=1)
    keep = np.unique(np.column_stack([masks, results.T.round(12)]), axis=0, return_index=True)[1]
    rows, masks = rows[keep], masks[keep]
    plans, used = np.empty((1, 0), dtype=int), np.zeros(1, dtype=int)
    for size in range(problem.assemblies):
        later = np.arange(len(rows)) > plans.max(axis=1, initial=-1)[:, None]
        plan, added = np.nonzero(later & (used[:, None] & masks == 0))
        if not len(plan):
            return size if problem.objective.name == "yield" else math.inf
        plans, used = np.column_stack([plans[plan], added]), used[plan] | masks[added]
    return (
        problem.assemblies if problem.objective.name == "yield" else min(value_of(problem, rows[own]) for own in plans)
    )


def checked_value(problem, rows):
    """The value of rows that must make a plan."""
    assert is_whole(problem, Solution(rows))
    for index, stock in enumerate(problem.stocks):
        used = rows[:, [slot.stock == index for slot in problem.slots]].ravel().tolist()
        assert len(set(used)) == len(used)
        assert set(used) <= set(range(stock.total))
    return value_of(problem, rows)
