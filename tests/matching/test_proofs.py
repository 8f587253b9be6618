"""Jobs on which floating point alone gives a false answer."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import batchmatch as bm
from batchmatch.matching.exact.oracle import Budget, Undecided


def planned(parts, formula, objective=None, assemblies=None, **keys):
    plan = {"objective": objective, "assemblies": assemblies}
    return bm.plan(bm.Job(parts, {"y": {"formula": formula, **keys}}, plan=plan))


def test_groups_centred_on_zero_meet_a_limit_exactly():
    parts = {name: {"counts": [2, 96, 2], "edges": [-0.3, -0.1, 0.1, 0.3]} for name in "abc"}
    plan = planned(parts, "a + b + c", limits=[-0.3, 0.3])
    assert (plan.status, plan.value) == ("optimal", 100)
    plan = planned(parts, "a + b + c", assemblies=90, limits=[-0.3, 0.3], required=True)
    assert (plan.status, plan.value) == ("optimal", 0.6)


def test_edges_in_thirds_add_up_to_a_limit():
    parts = {"a": {"counts": [5, 0, 0], "limits": [0, 1]}, "b": {"counts": [0, 5, 0], "limits": [0, 1]}}
    assert planned(parts, "a + b", limits=[0, 1]).value == 5


def test_one_combination_needs_no_work():
    plan = planned({"a": {"quantity": 2, "counts": [6], "limits": [-0.05, 0.05]}}, "spread(a)", "range")
    assert (plan.status, plan.value) == ("optimal", 0.1)


def test_readings_that_are_mostly_zero():
    plan = planned({"a": [0.0] * 39 + [0.1], "b": [0.0] * 39 + [0.2]}, "a + b", limits=[0.25, 0.3])
    assert (plan.value, plan.assemblies["y"].tolist()) == (1, [0.3])


def test_a_pole_is_never_planned_and_spoils_no_other_result():
    job = bm.Job(
        {"bore": [35.01, 35.02, 35.05], "shaft": [35.0, 34.99, 35.005]},
        {"k": {"formula": "1 / (bore - shaft - 0.01)", "limits": [90, 110]}},
    )
    plan = bm.plan(job)
    assert (plan.status, plan.assemblies["k"].tolist()) == ("optimal", [100, 100])
    assert bm.check(job, pd.DataFrame({"bore": [1], "shaft": [1]})).faults == ["line 1: k cannot be computed"]
    assert bm.plan(job.replace({"characteristics.k.limits": [90, np.inf]})).assemblies["k"].max() <= 200


@pytest.mark.parametrize("size", [2, 400])
def test_a_miss_below_the_floats_resolution_is_a_miss(size):
    a, b = 1e12 + np.arange(size), np.where(np.arange(size) % 2, 1e-12, -1e-12)
    plan = planned({"a": a, "b": b}, "a + b", limits=[1e12 + 1, 1e12 + 1])
    assert plan.value == 0
    assert plan.status == "optimal" or (size > 2 and plan.bound == 1)


def test_fifteen_digits_are_told_apart():
    a, b = ([float(Decimal(10**12) + Decimal(n) / 100) for n in own] for own in ([1, 2, 9], [0, 2, 3]))
    plan = planned({"a": a, "b": b}, "a - b", assemblies=2)
    assert (plan.status, plan.value) == ("optimal", 0)


@pytest.mark.parametrize("objective", ["range", "deviation", "loss", "yield"])
def test_an_overload_reading_changes_nothing(objective):
    rng = np.random.default_rng(0)
    a, b = rng.normal(35, 0.01, (2, 300)).round(5)
    keys = {"target": 0, **({"limits": [-0.001, 0.001]} if objective == "yield" else {})}
    clean = planned({"a": a, "b": b}, "a - b", objective, **keys)
    plan = planned({"a": [*a, 9.9e37], "b": b}, "a - b", objective, **keys)
    assert (plan.status, plan.value) == ("optimal", clean.value)


def test_a_root_of_exactly_zero_exists():
    assert planned({"a": [0.1, 0.05]}, "sqrt(0.3 - 3 * a)").assemblies["y"].min() == 0


def test_a_sine_lies_exactly_on_its_limit():
    assert planned({"a": [30.0, 150.0, 29.0]}, "sin(pi * a / 180)", limits=[0.5, 1]).value == 2


def test_a_formula_with_a_value_in_few_assemblies_is_planned():
    plan = planned({"a": np.arange(2000.0), "b": np.arange(2000.0) + 1999}, "sqrt(a - b)", limits=[0, 1])
    assert (plan.status, plan.value) == ("optimal", 1)


def test_results_too_large_to_square_are_bad_input():
    with pytest.raises(bm.InputError, match="too large"):
        planned({"a": [1e90, 2e90], "b": [1e90, 3e90]}, "a * b", "loss")


def test_a_plan_with_no_rows_fails_the_check(cli, tmp_path):
    (tmp_path / "job.toml").write_text('[components.a]\nfile = "a.csv"\n[characteristics.y]\nformula = "a"\n')
    (tmp_path / "a.csv").write_text("id,x\nA,1.5\nB,2.5\n")
    (tmp_path / "plan.csv").write_text("assembly,a\n")
    for limits, code in (([], 1), (["[1, 2]"], 1), (["[8, 9]"], 0)):
        settings = [word for own in limits for word in ("--set", f"characteristics.y.limits={own}")]
        assert cli("check", "job.toml", "plan.csv", *settings).code == code


def test_an_exact_method_that_gains_nothing_does_not_claim_the_plan(monkeypatch):
    def give_up(*_):
        raise Undecided

    monkeypatch.setattr(Budget, "spend", give_up)
    a, b, c = np.random.default_rng(0).normal(0, 1, (3, 20)).round(6)
    plan = bm.plan(bm.Job({"a": a, "b": b, "c": c}, {"y": "a + b + c"}), "exact")
    assert (plan.status, plan.summary["method"]) == ("feasible", "search")


def test_a_total_that_is_slightly_too_high_is_not_optimal():
    parts = {"a": [2e-13, 1000000.1, 999999.8, 999999.9], "b": [500000, 1000000.3, 100000]}
    job = bm.Job(parts, {"y": "a - b"}, plan={"objective": "min-sum"})
    checked = bm.check(job, pd.DataFrame({"a": [1, 2, 4], "b": [1, 2, 3]}))
    assert (checked.status, checked.value, checked.bound) == ("feasible", 399999.7, pytest.approx(399999.4, abs=1e-3))


def test_a_large_characteristic_does_not_blur_the_lowest_result():
    job = bm.Job(
        {"a": [1e9, 1e9 + 0.2]}, {"x": {"formula": "2 * a", "scale": 0.1}, "y": {"formula": "1 / a", "scale": 1}}
    )
    plan = bm.plan(job.replace({"plan.objective": "max-min"}))
    assert (plan.status, plan.value) == ("optimal", pytest.approx(1 / (1e9 + 0.2), rel=1e-12, abs=0))


def test_the_bound_of_a_range_is_never_below_zero():
    for seed in range(20):
        cells = np.random.default_rng(seed).normal(0.02, 0.001, 60).round(9)
        job = bm.Job({"cell": {"data": cells, "quantity": 6}}, {"resistance": "1 / sum(1 / cell)"})
        assert bm.plan(job, method="search", time_limit=0.001).bound == 0
