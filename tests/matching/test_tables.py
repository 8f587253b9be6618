"""Every row of the tables of methods and objectives, against brute force."""

from typing import get_args

import numpy as np
import pytest

import batchmatch as bm
from batchmatch.matching.methods import METHODS, MethodName
from batchmatch.model.objectives import OBJECTIVES, objective_named
from tests.matching.test_against_brute_force import draw_job

ROWS = [(name, match) for name, method in METHODS.items() for match in method.solvers]


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(("method", "match"), ROWS)
def test_no_plan_and_no_bound_passes_the_optimum(method, match, objective):
    judged = 0
    for seed in range(4):
        job, _, best = draw_job(np.random.default_rng(seed), "three components", objective, match == "groups")
        if method == "random" and any(c.required for c in job._model.characteristics.values()):
            continue
        try:
            plan = bm.plan(job.replace({"plan.ga.patience": 3}), method)
        except bm.InputError as refusal:
            assert "Use --method exact" in str(refusal)
            judged += objective != "range"
            continue
        if best is None:
            assert plan.value is None
            continue
        sign = -1 if objective_named(objective).maximises else 1
        assert sign * plan.value >= sign * best - 1e-9
        assert plan.bound is None or sign * plan.bound <= sign * best + 1e-9
        assert plan.status == "optimal" or method not in ("auto", "exact")
        judged += 1
    assert judged


def test_the_literal_lists_the_methods():
    assert get_args(MethodName) == tuple(METHODS)


def test_each_objective_is_in_the_file_of_its_name():
    assert tuple(objective_named(name).name for name in OBJECTIVES) == OBJECTIVES


def test_an_unknown_name_fails():
    job = bm.Job({"a": [1.0, 2.0]}, {"y": "a"})
    with pytest.raises(bm.InputError, match="Did you mean 'exact'"):
        bm.plan(job, "exakt")
    with pytest.raises(bm.InputError, match="Did you mean 'range'"):
        objective_named("ranges")
