"""Every exact method against all possible plans, on batches with ties and with results exactly on a limit."""

import os

import numpy as np
import pytest

import batchmatch as bm
from batchmatch.matching.parts import strategy as part_plans
from tests.matching.brute_force import best_value, exact, result

SEEDS = range(int(os.environ.get("BATCHMATCH_TEST_SEEDS", "4")))
OBJECTIVES = ["range", "deviation", "loss", "yield"]

# quantities, formulas, the most assemblies
SHAPES = {
    "one component": ({"a": 1}, ["2 * a"], 4),
    "difference": ({"a": 1, "b": 1}, ["a - b"], 4),
    "monotone of a sum": ({"a": 1, "b": 1}, ["1 / (1 / a + 2 / b)"], 4),
    "falling": ({"a": 1, "b": 1}, ["1000 / (a + b)"], 4),
    "any formula": ({"a": 1, "b": 1}, ["abs(a - b) * a"], 4),
    "two characteristics": ({"a": 1, "b": 1}, ["a - b", "a + 2 * b"], 4),
    "pairs": ({"a": 2}, ["sum(a)"], 3),
    "parallel pairs": ({"a": 2}, ["1 / sum(1 / a)"], 3),
    "matched sets": ({"a": 3}, ["spread(a)"], 2),
    "three components": ({"a": 1, "b": 1, "c": 1}, ["a + 2 * b - c"], 3),
    "three, nonlinear": ({"a": 1, "b": 1, "c": 1}, ["a * b - c", "b - c"], 3),
    "packs": ({"a": 3}, ["sum(a)", "max(a) - min(a)"], 2),
    "mixed": ({"a": 1, "b": 2}, ["a - mean(b)"], 2),
}
GROUP_SHAPES = ["one component", "difference", "monotone of a sum", "two characteristics", "pairs", "three components"]


def draw_job(rng, shape, objective, by_groups):
    quantities, formulas, most = SHAPES[shape]
    size = int(rng.integers(2, most + 1))
    levels = int(rng.choice([4, 12, 400]))
    components, parts = {}, {}
    for name, quantity in quantities.items():
        total = size * quantity + int(rng.choice([0, 0, 1, 2]))
        if by_groups:
            edges = np.round(35 + 0.001 * np.cumsum(rng.integers(1, 4, rng.integers(3, 6))), 3).tolist()
            groups = rng.integers(len(edges) - 1, size=total)
            components[name] = {"edges": edges, "counts": np.bincount(groups, minlength=len(edges) - 1)}
            parts[name] = [(edges[g], edges[g + 1]) for g in groups]
        else:
            values = np.round(35 + 0.001 * rng.integers(levels, size=total), 3).tolist()
            components[name], parts[name] = {"data": values}, [(value, value) for value in values]
        components[name]["quantity"] = quantity

    def some_result(formula):
        picked = {n: [exact(parts[n][i][rng.integers(2)]) for i in rng.permutation(len(parts[n]))[:q]]
                  for n, q in quantities.items()}  # fmt: skip
        return round(float(result(formula, picked)), 7)

    characteristics = []
    for formula in formulas:
        results = sorted(some_result(formula) for _ in range(8 if by_groups else 4))
        own = {"formula": formula, "target": some_result(formula), "scale": float(rng.choice([0.01, 0.03]))}
        if shape == "matched sets" and rng.random() < 0.8:
            own["target"], results[0] = 0.0, 0.0
        if objective == "yield" or rng.random() < 0.4:
            own |= {
                "limits": [results[0] if rng.random() < 0.8 else -np.inf, results[-1]],
                "required": objective != "yield",
            }
        characteristics.append(own)
    possible = min(len(parts[name]) // quantity for name, quantity in quantities.items())
    size = min(possible, most) - int(rng.random() < 0.2)
    job = bm.Job(
        components,
        {f"c{i}": c for i, c in enumerate(characteristics)},
        plan={"objective": objective, "assemblies": size},
    )
    return job, components, best_value(parts, quantities, characteristics, objective, size)


def assert_optimal(plan, expected):
    if expected is None:
        assert (plan.status, plan.value) == ("infeasible", None)
    else:
        assert plan.status == "optimal"
        assert (
            plan.bound
            == plan.value
            == pytest.approx(expected, rel=1e-6, abs=1e-9 if plan.summary["objective"] != "loss" else 1e-16)
        )


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("shape", SHAPES)
def test_part_plans_are_optimal_in_any_row_order(shape, objective, monkeypatch):
    for seed in SEEDS:
        rng = np.random.default_rng([seed, len(shape), len(objective)])
        job, components, expected = draw_job(rng, shape, objective, by_groups=False)
        with monkeypatch.context() as alone:  # with no start and no bound, so that the exact method does all the work
            alone.setattr(part_plans, "quick_plan", lambda *_: None)
            alone.setattr(part_plans, "bound_of", lambda *_: None)
            plan = bm.plan(job, method="exact")
        assert_optimal(plan, expected)
        assert bm.check(job, plan).value == (plan.value if expected is not None or objective == "yield" else None)
        shuffled = {f"components.{name}.data": rng.permutation(own["data"]) for name, own in components.items()}
        assert_optimal(bm.plan(job.replace(shuffled)), expected)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("shape", GROUP_SHAPES)
def test_group_plans_are_optimal(shape, objective):
    for seed in SEEDS:
        job, _, expected = draw_job(
            np.random.default_rng([seed, len(shape), len(objective)]), shape, objective, by_groups=True
        )
        assert_optimal(bm.plan(job), expected)
