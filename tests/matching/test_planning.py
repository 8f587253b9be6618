"""Plans through the public API: known answers, second methods, and planning on from earlier plans."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

import batchmatch as bm
from batchmatch.matching.groups import strategy as group_plans


def normal(seed, size, decimals=4, mean=0.0, sd=1.0):
    return np.random.default_rng(seed).normal(mean, sd, size).round(decimals)


@pytest.mark.parametrize(
    ("name", "ends", "combinations"), [("aderiani_shaft", (10, 21), 11), ("aderiani_gears", (20.5, 30), 15)]
)
def test_the_papers_cases(datasets, name, ends, combinations):
    plan = bm.plan(datasets / name / "job.toml")
    (own,) = plan.summary["characteristics"].values()
    assert (plan.status, own["min"], own["max"], plan.value) == ("optimal", *ends, ends[1] - ends[0])
    assert (len(plan.assemblies), plan.assemblies["count"].sum(), len(plan.surplus)) == (combinations, 1000, 0)


def test_five_components_of_twelve_groups(datasets):
    plan = bm.plan(datasets / "chain" / "job.toml")
    assert (plan.status, plan.value, len(plan.surplus)) == ("optimal", 9, 0)
    assert len(plan.assemblies) <= 60


@pytest.mark.parametrize("sizes", [(300, 300), (300, 340), (330, 300)])
@pytest.mark.parametrize("formula", ["a - 2 * b", "a * b"])
def test_pairs_agree_with_scipy(sizes, formula):
    a, b = normal(1, sizes[0], 2), normal(2, sizes[1], 2, 0.1, 0.6)
    results = eval(formula, {"a": a[:, None], "b": b}).round(9)
    job = bm.Job({"a": a, "b": b}, {"gap": {"formula": formula, "limits": [0.02, 0.1]}})
    most = maximum_bipartite_matching(csr_array((results >= 0.02) & (results <= 0.1)))
    costs = (results - 0.06) ** 2
    for objective, expected in (("yield", (most >= 0).sum()), ("loss", costs[linear_sum_assignment(costs)].mean())):
        plan = bm.plan(job.replace({"plan.objective": objective}))
        assert (plan.status, plan.value) == ("optimal", pytest.approx(expected, rel=1e-9))


def test_limits_are_inclusive_in_decimals():
    job = bm.Job(
        {"bore": [35.009, 35.02], "shaft": [35.0, 35.0]}, {"gap": {"formula": "bore - shaft", "limits": [0.009, 0.02]}}
    )
    assert bm.plan(job).assemblies["gap"].tolist() == [0.009, 0.02]
    assert bm.plan(job.replace({"characteristics.gap.limits": [0.00900001, 0.01999999]})).value == 0


def test_yield_then_centres():
    job = bm.Job({"a": [5.0, 6.0], "b": [4.1, 5.0, 5.1, 6.0, 6.9]}, {"gap": {"formula": "a - b", "limits": [-1, 1]}})
    assert bm.plan(job).assemblies["gap"].tolist() == [0, 0]


def test_measured_parts_in_groups():
    parts = {
        "a": {"data": [0.0, 0.1, 0.2, 0.3, 0.31], "edges": [0, 0.1, 0.2, 0.3]},
        "b": {"data": [1, 2, 3], "groups": 2},
    }
    plan = bm.plan(bm.Job(parts, {"gap": "b - a"}, plan={"match": "groups"}))
    assert plan.groups["group"].tolist() == [1, 2, 3, 3, 1, 2, 2]
    assert plan.surplus["reason"].tolist() == ["more parts than needed", "rejected: outside the edges of the groups"]


def test_an_overestimate_is_not_called_optimal():
    groups = {"counts": [2, 3], "limits": [1, 3]}
    plan = bm.plan(bm.Job({"a": groups, "b": groups}, {"r": "a * b / (a + b)"}))
    assert plan.status == "feasible" and "more than once" in plan.summary["remarks"][0]
    assert bm.plan(bm.Job({"a": groups, "b": groups}, {"r": "1 / (1 / a + 1 / b)"})).status == "optimal"


@pytest.mark.parametrize("formula", ["a + b - c", "a * b - c"])
def test_groups_too_many_for_a_network_are_searched_within_a_valid_bound(monkeypatch, formula):
    parts = {name: {"data": normal(i, 200, mean=9), "groups": 5} for i, name in enumerate("abc")}
    job = bm.Job(parts, {"length": formula}, plan={"match": "groups"})
    optimum = bm.plan(job).value
    monkeypatch.setattr(group_plans, "build_network", lambda *_, **__: None)
    plan = bm.plan(job)
    assert plan.bound <= optimum <= plan.value <= 1.02 * optimum


def test_a_huge_count_is_planned_in_lots():
    parts = {
        "a": {"counts": [10**9, 3, 10**9 - 7], "limits": [0, 3]},
        "b": {"counts": [10**9 - 7, 3, 10**9], "limits": [0, 3]},
    }
    plan = bm.plan(bm.Job(parts, {"length": "a + b"}))
    assert (plan.value, plan.summary["random"]["assemblies"]) == (2, 2 * 10**9 - 4)


def test_random_is_the_baseline_that_the_summary_shows():
    job = bm.Job({"a": normal(1, 200), "b": normal(2, 200)}, {"gap": {"formula": "a - b", "limits": [-0.5, 0.5]}})
    random, best = bm.plan(job, "random", seed=3), bm.plan(job, seed=3)
    assert random.value == best.summary["random"]["in_spec"] == pytest.approx(200 * 0.276, abs=20)
    assert (random.status, random.bound) == ("feasible", best.value)


def test_no_plan_comes_with_its_causes():
    gap = {"formula": "a - b", "limits": [0, 1], "required": True}
    plan = bm.plan(bm.Job({"a": [1.0, 2.0, 9.0], "b": [1.0, 1.5, 2.0]}, {"gap": gap}))
    assert (plan.status, plan.value, plan.bound, len(plan.assemblies), len(plan.surplus)) == (
        "infeasible",
        None,
        None,
        0,
        6,
    )
    remarks = " ".join(plan.summary["remarks"])
    assert (
        "1.5 above the upper limit 1" in remarks and "1 part fits no mate: a 3" in remarks and "2 of the 3" in remarks
    )


def test_undefined_formulas():
    with pytest.raises(bm.InputError, match=r"division by zero for cell 3 \(0\)"):
        bm.plan(bm.Job({"cell": {"data": [1, 2, 0, 4], "quantity": 2}}, {"r": "1 / sum(1 / cell)"}))
    plan = bm.plan(bm.Job({"a": [3.0, 5.0], "b": [4.0, 1.0]}, {"side": "sqrt(a ** 2 - b ** 2)"}))
    assert plan.assemblies["b"].tolist() == ["2", "1"]


def test_prefer_takes_the_strongest_and_more_only_to_meet_limits():
    cells = {"data": [10, 20, 30, 40, 50, 61], "quantity": 2, "prefer": "highest"}
    job = bm.Job({"cell": cells}, {"total": "sum(cell)"}, plan={"assemblies": 2})
    assert bm.plan(job).surplus[["cell", "reason"]].values.tolist() == [
        [10, "others are preferred"],
        [20, "others are preferred"],
    ]
    alike = {"characteristics.step": {"formula": "spread(cell)", "limits": [0, 10], "required": True}}
    assert bm.plan(job.replace(alike)).surplus["cell"].tolist() == [10, 61]


@pytest.mark.parametrize("objective", ["range", "deviation", "loss", "yield"])
def test_keep_leaves_built_assemblies_alone_and_is_optimal_for_the_rest(objective):
    a, b = normal(3, 4, 1), normal(4, 5, 1)
    job = bm.Job({"a": a, "b": b}, {"gap": {"formula": "a - b", "limits": [-1, 2]}}, plan={"objective": objective})
    built = pd.DataFrame({"a": ["3"], "b": ["1"]})
    plan = bm.plan(job, keep=built)
    values = []
    for mates in np.array(np.meshgrid(*[range(1, 5)] * 3)).reshape(3, -1).T:
        if len(set(mates)) == 3:
            gaps = (a[[2, 0, 1, 3]] - b[[0, *mates]]).round(9)
            away = np.abs(gaps - 0.5)
            values.append(
                {
                    "range": np.ptp(gaps),
                    "deviation": away.max(),
                    "loss": (away**2).mean(),
                    "yield": -(away <= 1.5).sum(),
                }
            )
    assert plan.assemblies.loc[0, ["a", "b"]].tolist() == ["3", "1"]
    assert (plan.status, plan.value) == ("optimal", pytest.approx(abs(min(v[objective] for v in values))))


def test_keep_by_groups(datasets):
    job = bm.load(datasets / "aderiani_shaft" / "job.toml")
    plan = bm.plan(job, keep=pd.DataFrame({"A": [1], "B": [1], "count": [5]}))
    assert plan.assemblies.iloc[0].tolist() == [1, 1, 5, 0, 5]
    assert (plan.status, plan.value, len(plan.surplus)) == ("optimal", 21, 0)


@pytest.mark.parametrize("method", ["auto", "search", "random"])
def test_a_start_never_gets_worse(method):
    a, b = normal(1, 60), normal(2, 60)
    job = bm.Job({"a": a, "b": b, "c": (-a - b).round(4)}, {"length": "a + b + c"})
    perfect = pd.DataFrame({name: range(1, 61) for name in "abc"})
    assert bm.plan(job, method, start=perfect).value == 0


def test_exact_refuses_what_it_cannot_take(datasets):
    with pytest.raises(bm.InputError, match="method auto"):
        bm.plan(datasets / "gear_parts" / "job.toml", method="exact")


def test_a_component_that_no_formula_uses_is_pointed_out():
    plan = bm.plan(bm.Job({"a": [1.0, 2.0], "z": [5.0]}, {"size": "a"}))
    assert len(plan.assemblies) == 1 and "No formula uses z" in plan.summary["remarks"][0]


@pytest.mark.filterwarnings("error")
def test_limits_that_no_sum_can_reach_give_an_empty_plan_and_no_warning():
    limits = {"ratio": {"formula": "a * b / c", "limits": [1e5, np.inf]}, "length": "a + b + c"}
    plan = bm.plan(bm.Job({name: normal(i, 5, mean=9) for i, name in enumerate("abc")}, limits))
    assert (plan.status, plan.value, len(plan.surplus)) == ("optimal", 0, 15)
