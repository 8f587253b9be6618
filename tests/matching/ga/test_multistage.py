import random
from collections import Counter
from itertools import permutations

import numpy as np
import pytest

import batchmatch as bm
from batchmatch.grouping.sorting import group_job
from batchmatch.matching.groups.ga.arranging import Arranger
from batchmatch.matching.groups.ga.evolution import rotate, roulette_weights, swap_with_next
from batchmatch.matching.groups.ga.stages import multistage
from batchmatch.matching.methods import Request
from batchmatch.matching.solving import NO_START
from batchmatch.model.control import Control
from batchmatch.model.setup import problem_of

QUICK = {"plan.ga.patience": 3, "plan.ga.population": 8}


def solved(job, variant="ga", seed=0, control=None):
    model = job._model
    groups = group_job(model)
    return multistage(
        Request(problem_of(model, groups), variant, seed, control or Control(), NO_START, 1.0, groups, model.plan.ga)
    )


def range_of(solution):
    return max(stage.high for stage in solution.stages) - min(stage.low for stage in solution.stages)


@pytest.fixture
def gears(datasets):
    return bm.load(datasets / "aderiani_gears/job.toml")


def test_the_stages_of_table_6(datasets):
    solution = solved(bm.load(datasets / "aderiani_shaft/job.toml"))
    stages = solution.stages
    assert [stage.assemblies for stage in stages] == [30, 12, 30, 138, 192, 186, 78, 334]
    assert stages[5].groups == [[4, 4, 3, 4, 5, 4], [4, 2, 3, 4, 5, 4]]
    assert stages[5].counts == [[31, 31, 193, 123, 189, 31], [31, 44, 259, 202, 31, 31]]
    assert stages[7].counts == [[0, 0, 110, 79, 145, 0], [0, 0, 176, 158, 0, 0]]
    assert range_of(solution) == 11


def test_the_stages_of_table_7(gears):
    stages = solved(gears.replace(QUICK)).stages
    assert [stage.assemblies for stage in stages] == [54, 6, 12, 228, 102, 48, 198, 18, 144, 120, 18, 12, 40]
    assert stages[1].counts == [[1, 41, 166, 365, 247, 126], [1, 102, 429, 312, 99, 3], [3, 58, 211, 381, 227, 66]]
    assert (stages[-1].low, stages[-1].high) == (20.5, 29.5)


def test_the_worked_example_of_section_4_1(gears):
    model = gears._model
    arranger = Arranger(problem_of(model, group_job(model)), model.plan.ga, 0, Control())
    chromosome = np.array([[int(gene) - 1 for gene in substring] for substring in ("465423", "641325", "125463")])
    low, high = arranger.spans(chromosome[None])
    assert high.tolist() == [[26, 28, 27.5, 27.5, 27, 27.5]]
    assert low.tolist() == [[18.5, 20.5, 20, 20, 19.5, 20]]
    assert arranger._widths((np.inf, -np.inf), chromosome[None]) == [9.5]  # so k = 0.05 is per micrometre


def test_the_operators_of_sections_4_1_to_4_3():
    substring = [2, 5, 6, 1, 4, 3]
    assert rotate(substring, 3) == [1, 4, 3, 2, 5, 6]
    swap_with_next(substring, 1)
    assert substring == [2, 6, 5, 1, 4, 3]
    weights, fitness = roulette_weights(np.array([9.5, 20, np.inf]), 0.05), np.exp([-0.475, -1, -np.inf])
    assert weights / weights.sum() == pytest.approx(fitness / fitness.sum())


def test_the_shared_window_reaches_the_limit_of_the_staging(gears):
    assert range_of(solved(gears, "ga-window")) == 14


def test_exact_stages_match_brute_force(datasets):
    for stage in solved(bm.load(datasets / "aderiani_shaft/job.toml"), "stages").stages[:-1]:
        sums = 2 * np.array(stage.groups[0]) + 3 * np.array(list(permutations(stage.groups[1])))
        assert stage.high - stage.low == np.ptp(sums, axis=1).min() + 5


@pytest.mark.parametrize("variant", ["ga", "ga-window"])
def test_millimetres_give_the_same_combinations(gears, variant):
    job = gears.replace({"plan.ga.patience": 10})
    limits = {"A": [10, 10.012], "B": [12, 12.015], "C": [14, 14.018]}
    in_mm = job.replace({"unit": "mm", **{f"components.{name}.limits": own for name, own in limits.items()}})
    first, second = solved(job, variant).stages[:-1], solved(in_mm, variant).stages[:-1]
    assert [stage.combinations for stage in first] == [stage.combinations for stage in second]


def test_the_seed_decides_and_the_global_generator_is_left_alone(gears):
    job, state = gears.replace(QUICK), random.getstate()
    assert solved(job, seed=1).stages == solved(job, seed=1).stages != solved(job, seed=2).stages
    assert random.getstate() == state


@pytest.mark.parametrize("key", ["population=9", "crossover=0.1", "mutation=0.5", "patience=9", "pressure=5"])
def test_each_setting_has_an_effect(gears, key):
    name, value = key.split("=")
    job = gears.replace(QUICK)
    changed = job.replace({f"plan.ga.{name}": float(value) if "." in value else int(value)})
    assert solved(changed).stages != solved(job).stages


@pytest.mark.parametrize("seed", range(24))
def test_any_counts_give_a_whole_plan(seed):
    """Unequal numbers of groups, empty groups, unequal totals, pools, and an interrupt before the start."""
    rng = np.random.default_rng(seed)
    components = {}
    for name in "abcd"[: rng.integers(1, 5)]:
        counts = np.maximum(rng.integers(-4, 12, rng.integers(1, 6)), 0)
        counts[rng.integers(len(counts))] += rng.integers(6, 90)
        components[name] = {"counts": counts, "limits": [1, 7], "quantity": int(rng.choice([1, 1, 2]))}
    formula = " - ".join(f"sum({name})" for name in components)
    job, control = bm.Job(components, {"y": formula}).replace(QUICK), Control()
    if seed % 4 == 3:
        control.interrupt()
    solution = solved(job, ["ga", "ga-window", "stages"][seed % 3], seed, control)
    owners = [name for name, own in components.items() for _ in range(own["quantity"])]
    used = Counter()
    for stage in solution.stages:
        for combination, repeats in zip(stage.combinations, stage.repeats, strict=True):
            for key in zip(owners, combination, strict=True):
                used[key] += repeats
    assert all(0 < count <= components[name]["counts"][group - 1] for (name, group), count in used.items())
    possible = min(own["counts"].sum() // own["quantity"] for own in components.values())
    assert solution.counts.sum() == sum(stage.assemblies for stage in solution.stages) == possible


def test_a_lender_is_never_overdrawn():
    job = bm.Job({n: {"counts": c, "limits": [0, 3]} for n, c in (("a", [0, 7, 5]), ("b", [4, 4, 4]))}, {"y": "a - b"})
    assert [stage.size for stage in solved(job).stages] == [0]  # 7 - 4 is above zero, but less than a slot's 4


@pytest.mark.parametrize(
    "change",
    [
        {"plan.objective": "loss"},
        {"characteristics.length.limits": [20, 30]},
        {"characteristics.length.limits": [20, 30], "characteristics.length.required": True},
        {"characteristics.other.formula": "A - B"},
    ],
)
def test_a_refusal_names_a_method_that_can(gears, change):
    with pytest.raises(bm.InputError, match="method exact"):
        bm.plan(gears.replace(change), "ga")


def test_plan_prints_the_stage_table(cli, datasets):
    done = cli(
        "plan", datasets / "aderiani_shaft/job.toml", "--method", "ga", "--set", "plan.ga.patience=3", "--no-report"
    )
    lines = [" ".join(line.split()) for line in done.out.splitlines()]
    assert any(line.startswith("4 A 4 2 3 4 5 6 23 55 248 335 244 23 ") and " 138 " in line for line in lines)
