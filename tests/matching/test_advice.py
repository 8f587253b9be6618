import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

import batchmatch as bm
from batchmatch.model.control import Control
from batchmatch.model.setup import problem_of
from batchmatch.studies.advice.adviser import advise


def readings(mean, sd, size, seed):
    return np.round(np.random.default_rng(seed).normal(mean, sd, size))


def advice_for(parts, control=None, formula="a - b", plan=None, **keys):
    checked = bm.plan(bm.Job(parts, {"gap": {"formula": formula, **keys}}, plan=plan))._checked
    return advise(checked, problem_of(checked.job, checked.groups), 0, control or Control())


def most_pairs(a, b, low, high):
    gaps = a[:, None] - b
    return int((maximum_bipartite_matching(csr_array((gaps >= low) & (gaps <= high))) >= 0).sum())


@pytest.mark.parametrize("seed", range(3))
def test_the_shift_does_what_it_says_and_is_nearly_the_best(seed):
    a, b = readings(120, 10 + 2 * seed, 150, seed), readings(100, 10, 150 + 10 * seed, seed + 9)
    best = advice_for({"a": a, "b": b}, limits=[0, 6]).shifts[0]
    by = best.by if best.feature[0] == "a" else -best.by
    assert best.trial.good == most_pairs(a + by, b, 0, 6) > most_pairs(a, b, 0, 6)
    assert best.trial.good >= 0.98 * max(most_pairs(a + other, b, 0, 6) for other in range(-40, 10))


def test_centring_follows_the_formula():
    advice = advice_for({"a": [10.0, 20, 30], "b": [1.0, 6, 11]}, formula="a - 2 * b", target=12)
    assert {change.feature[0]: change.by for change in advice.shifts} == {"a": 4, "b": -2}
    assert advice.shifts[0].trial.means == {"gap": 12}


def test_a_centred_plan_needs_no_shift():
    advice = advice_for({"a": [10.0, 20, 30], "b": [1.0, 11, 21]}, limits=[8, 10])
    assert advice.centred and not advice.shifts and not advice.narrowings


def test_one_limit_gets_a_shift_that_is_not_much_more_than_enough():
    a, b = readings(100, 10, 100, 1), readings(100, 10, 100, 2)
    enough = 15 - (np.sort(a) - np.sort(b)).min()
    best = advice_for({"a": a, "b": b}, limits=[15, math.inf]).shifts[0]
    assert best.trial.good == 100
    assert enough <= abs(best.by) <= 1.2 * enough


def test_a_shift_must_mind_the_parts_own_limits():
    parts = {"a": {"data": [10.0, 11, 12], "limits": [10, 12]}, "b": [1.0, 2, 3]}
    assert [(c.feature[0], c.by) for c in advice_for(parts, limits=[13, 15]).shifts] == [("b", -5)]


def test_rejected_parts_are_saved_by_a_shift():
    best = advice_for({"a": {"data": [8.0, 9, 10, 11, 12], "limits": [10, 14]}, "b": [1.0, 2, 3, 4, 5]}).shifts[0]
    assert (best.feature[0], best.by, best.trial.good) == ("a", 2, 5)


def test_counts_shift_with_their_groups():
    parts = {"a": {"counts": [3, 0, 5], "limits": [0, 3]}, "b": {"counts": [4, 6], "limits": [0, 2]}}
    best = advice_for(parts, limits=[1, 4]).shifts[0]
    assert (abs(best.by), best.trial.good) == (2, 8)


def test_the_wider_component_limits_the_range():
    (change,) = advice_for({"a": [0.0, 4, 8], "b": [0.0, 20, 40]}).narrowings
    assert (change.feature[0], change.trial.value) == ("b", 0.75 * 40 - 8)


def test_a_shift_that_leaves_too_few_parts_is_passed_over():
    parts = {"a": {"data": [10.0, 11, 12], "limits": [10, 12]}, "b": [1.0, 2, 3]}
    advice = advice_for(parts, plan={"assemblies": 3}, target=10)
    assert [(c.feature[0], c.by) for c in advice.shifts] == [("b", -1)]


def test_a_large_batch_is_sampled():
    a, b = readings(1200, 100, 30_000, 1), readings(1000, 100, 30_000, 2)
    advice = advice_for({"a": a, "b": b}, limits=[0, 100])
    assert advice.sampled == pytest.approx(1 / 12)
    assert abs(advice.shifts[0].by) == pytest.approx(150, abs=10)


def test_nothing_is_planned_after_ctrl_c(monkeypatch, tmp_path):
    monkeypatch.setattr("batchmatch.studies.advice.adviser.plan_quickly", lambda *args: pytest.fail("planned again"))
    control = Control()
    control.interrupt()
    assert advice_for({"a": [1.0], "b": [2.0]}, control, limits=[5, 6]) is None
    monkeypatch.setattr(Control, "interrupted", True)
    plan = bm.plan(bm.Job({"a": [1.0], "b": [2.0]}, {"gap": {"formula": "a - b", "limits": [5, 6]}}))
    monkeypatch.setattr(Control, "interrupted", False)
    plan.save(tmp_path)
    assert "The run was interrupted" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_report_loads_neither_the_compiler_nor_pyplot(tmp_path):
    script = """
import sys, numpy as np, batchmatch as bm
parts = {name: np.random.default_rng(i).normal(10, 1, 200) for i, name in enumerate("abc")}
bm.plan(bm.Job(parts, {"h": {"formula": "a + b + c", "limits": [31, 31.01]}}), method="random").save(sys.argv[1])
print(sorted({"numba", "matplotlib.pyplot"} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[]"
    assert "Raise the mean of" in (tmp_path / "report.html").read_text(encoding="utf-8")
