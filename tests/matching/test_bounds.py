import math
import os

import numpy as np
import pytest

from batchmatch.matching.bounds import bound_of
from batchmatch.matching.bounds.lattice import step_of
from tests.matching.search_cases import OBJECTIVES, SHAPES, best_value, draw_problem, problem_from

SEEDS = range(2 * int(os.environ.get("BATCHMATCH_TEST_SEEDS", "4")))


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("shape", SHAPES)
def test_no_plan_beats_the_bound(shape, objective):
    for seed in SEEDS:
        problem = draw_problem(np.random.default_rng([seed, len(shape), len(objective)]), shape, objective)
        best, bound = best_value(problem), bound_of(problem)
        assert bound >= best if objective == "yield" else bound <= best + problem.margin(min(best, 1e9)), seed


def pool(values, quantity, formula="sum(a)", objective="range", **characteristic):
    components = {"a": {"data": values, "quantity": quantity}}
    return problem_from(components, {"y": {"formula": formula, **characteristic}}, objective=objective)


def test_a_total_that_does_not_divide_forces_one_step():
    values = [1.001, 1.002, 1.002, 1.003, 1.001, 1.002, 1.003, 1.002, 1.003]  # 3 packs, and one step over
    assert bound_of(pool(values, 3)) == pytest.approx(0.001)
    assert bound_of(pool(values, 3, "mean(a) * 25.4")) == pytest.approx(0.0254 / 3)
    assert bound_of(pool(values, 3, objective="deviation", target=3.006)) == pytest.approx(0.001)
    assert bound_of(pool(values, 3, objective="loss", target=3.006)) == pytest.approx(1e-6 / 3)
    assert bound_of(pool(values, 3, objective="loss", target=3.0065)) == pytest.approx(0.0005**2)


def test_an_outlier_lifts_the_top_and_starves_the_rest():
    assert bound_of(pool([1, 2, 3, 4, 5, 6, 7, 8, 100], 3)) == 103 - 16  # 33 is left for two packs


def test_a_mean_outside_the_limits_caps_the_yield_and_rules_out_a_full_plan():
    parts = {name: np.arange(100.0) for name in "abc"}
    limited = {"formula": "a + b + c", "limits": [0, 120]}
    assert bound_of(problem_from(parts, {"y": limited})) == 81  # the 81 smallest of each average 40
    assert bound_of(problem_from(parts, {"y": limited | {"required": True}})) == math.inf


def test_two_components_that_cannot_all_meet_cap_the_yield():
    parts = {"a": [0, 0, 0, 9, 9, 9], "b": [0, 0, 0, 0, 9, 9], "c": [0, 1, 0, 1, 0, 1]}
    assert bound_of(problem_from(parts, {"y": {"formula": "a - b + c", "limits": [-2, 2]}})) == 5


def test_sets_are_no_tighter_than_sorted_neighbours():
    values = [1, 2, 4, 10, 11, 12, 30]
    assert bound_of(pool(values, 3, "spread(a)", "deviation", target=0)) == 3
    assert bound_of(pool(values, 3, "spread(a)", "yield", limits=[0, 2])) == 1


def test_a_part_with_no_mate_under_any_formula_caps_the_yield():
    parts = {"a": [1, 2, 50], "b": [1, 2, 3], "c": [1, 2, 3]}
    assert bound_of(problem_from(parts, {"y": {"formula": "a * b - c", "limits": [0, 10]}})) == 2


@pytest.mark.parametrize("step", [0.001, 0.005, 0.0254, 1 / 12, 250.0])
def test_the_resolution_is_found(step):
    rng = np.random.default_rng(0)
    terms = [np.sort(base + step * rng.integers(40, size=50)) for base in (0.0, 35.0)]
    assert step_of(terms) == pytest.approx(step)
    assert step_of([np.sort(rng.random(50))]) is None
