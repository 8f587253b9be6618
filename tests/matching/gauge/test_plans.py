"""expected-yield and confidence, against brute force and a dense assignment on the same chances."""

import os
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment

import batchmatch as bm
from batchmatch.matching.gauge import expected
from tests.matching.gauge.batches import SHAPES, chances_of, gauged_job, limited

SEEDS = range(int(os.environ.get("BATCHMATCH_TEST_SEEDS", "1")))
EXPECTED = {"objective": "expected-yield"}
SMALL = {  # the parts of each component, its quantity, the formula, and the same on readings
    "pairs": ({"a": 5, "b": 4}, [1, 1], "a - b", lambda a, b: a - b),
    "a product": ({"a": 4, "b": 4}, [1, 1], "a * b / 3", lambda a, b: a * b / 3),
    "triples": ({"a": 4, "b": 3, "c": 3}, [1, 1, 1], "a + b - c", lambda a, b, c: a + b - c),
    "a pool": ({"a": 7}, [3], "spread(a) - 2", lambda *own: max(own) - min(own) - 2),
    "a pool and a part": ({"a": 6, "b": 3}, [2, 1], "sum(a) - b", lambda a, other, b: a + other - b),
}


def small(case, seed, plan):
    """The job, and every plan of it as the chances and the results of its assemblies."""
    sizes, quantities, formula, result = SMALL[case]
    keys = {name: {"quantity": quantity} for name, quantity in zip(sizes, quantities, strict=True)}
    job, _ = gauged_job(sizes, limited(formula, -4, 4, target=0), plan, seed=seed, keys=keys, gauge_sd=0.8)
    choices = [combinations(range(size), quantity) for size, quantity in zip(sizes.values(), quantities, strict=True)]
    rows = np.array([sum(own, ()) for own in product(*choices)])
    names = np.repeat(list(sizes), quantities)
    parts = [set(zip(names, row, strict=True)) for row in rows]
    results = np.array(
        [result(*(job._model.components[n].readings()[i, 0] for n, i in zip(names, row, strict=True))) for row in rows]
    )
    chances = chances_of(job).of(rows)

    def plans(chosen, used):
        yield chances[chosen], results[chosen]
        for i in range(chosen[-1] + 1 if chosen else 0, len(rows)):
            if not used & parts[i]:
                yield from plans([*chosen, i], used | parts[i])

    return job, list(plans([], set()))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("case", SMALL)
@pytest.mark.parametrize("keys", [{}, {"penalty": 9, "assemblies": 2}, {"penalty": 0, "confidence": 0.8}])
def test_expected_yield_is_optimal(case, seed, keys):
    job, plans = small(case, seed, EXPECTED | keys)
    penalty, confidence, most = keys.get("penalty", 1), keys.get("confidence", 0), keys.get("assemblies", 9)
    best = max((own - penalty * (1 - own)).sum() for own, _ in plans if (own >= confidence).all() and len(own) <= most)
    plan = bm.plan(job)
    assert (plan.status, plan.value) == ("optimal", pytest.approx(best, abs=1e-6))
    for method in ("search", "random"):
        other = bm.plan(job, method)
        assert other.value - 1e-6 <= best <= other.bound + 1e-6
    if len(plan.assemblies):
        assert bm.check(job, plan).status == "optimal"


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("case", SMALL)
@pytest.mark.parametrize("objective", ["yield", "range", "loss", "max-min"])
def test_confidence_under_any_objective(case, seed, objective):
    job, plans = small(case, seed, {"objective": objective, "confidence": 0.9, "assemblies": 2})
    allowed = [results for chances, results in plans if (chances >= 0.9).all() and len(results) <= 2]
    plan, full = bm.plan(job), [own for own in allowed if len(own) == 2]
    assert (plan.assemblies["chance"] >= 0.9).all()
    if objective == "yield":
        assert (plan.status, plan.value) == ("optimal", max(len(own) for own in allowed if (abs(own) <= 4).all()))
    elif not full:
        assert plan.status == "infeasible"
    else:
        best = {
            "range": min(map(np.ptp, full)),
            "loss": min(own @ own / 2 for own in full),
            "max-min": max(map(min, full)),
        }
        assert (plan.status, plan.value) == ("optimal", pytest.approx(best[objective]))


@pytest.mark.parametrize("case", SMALL)
def test_expected_yield_as_a_later_step_keeps_the_count(case):
    job, plans = small(case, 3, {"objective": "yield", "then": [EXPECTED]})
    inside = [chances for chances, results in plans if (abs(results) <= 4).all()]
    most, plan = max(map(len, inside)), bm.plan(job)
    [step] = plan.summary["then"]
    assert (plan.value, step["status"]) == (most, "optimal")
    assert step["value"] == pytest.approx(max((2 * own - 1).sum() for own in inside if len(own) == most), abs=1e-6)


def test_a_later_step_chooses_among_parts_with_equal_chances():
    bores = pd.DataFrame({"x": [0.0, 0.0, 5.0, 5.0, 9.0], "price": [3.0, 2.0, 1.0, 4.0, 0.0]})
    features = {"x": {"column": "x", "gauge_sd": 0.5}, "price": {"column": "price"}}
    job = bm.Job(
        {"a": {"data": bores, "id": False, "features": features}, "b": [0.0, 5.0]},
        limited("a.x - b", -1, 1) | {"price": "a.price"},
        plan=EXPECTED | {"then": [{"objective": "min-sum", "of": "price"}]},
    )
    plan = bm.plan(job)
    assert (plan.status, sorted(plan.assemblies["a"])) == ("optimal", ["2", "3"])
    assert plan.summary["then"] == [{"objective": "min-sum", "status": "optimal", "value": 3, "bound": 3}]


def dense_optimum(job, sizes):
    gains = np.maximum(2 * chances_of(job).of(np.indices(sizes).reshape(2, -1).T) - 1, 0).reshape(sizes)
    return gains[linear_sum_assignment(gains, maximize=True)].sum()


@pytest.mark.parametrize("shape", SHAPES)
def test_pairs_match_a_dense_assignment_and_the_route_for_many_stays_beside_it(shape, monkeypatch):
    job, _ = gauged_job({"a": 260, "b": 230}, limited("a - b"), EXPECTED, shape, means={"a": 2.5})
    best, plan = dense_optimum(job, (260, 230)), bm.plan(job)
    assert (plan.status, plan.value) == ("optimal", pytest.approx(best, abs=1e-5))
    monkeypatch.setattr(expected, "_MOST_PAIRS", 0)
    monkeypatch.setattr(expected, "_KNOTS", 80)
    many = bm.plan(job)
    assert 0.998 * best < many.value <= best + 1e-6 and best - 1e-4 <= many.bound < 1.005 * best


def test_a_group_plan_is_the_best_transport():
    components = {
        name: {"counts": counts, "limits": [0, 8], "gauge_sd": 0.5}
        for name, counts in (("a", [9, 20, 14, 3]), ("b", [2, 11, 25, 10]))
    }
    job = bm.Job(components, limited("a - b", -2, 2), plan=EXPECTED)
    groups = [np.repeat(range(4), own["counts"]) for own in components.values()]
    gains = 2 * chances_of(job, "groups").of(np.array(list(product(*groups)))).reshape(46, 48).clip(0.5) - 1
    plan = bm.plan(job)
    assert (plan.status, plan.value) == ("optimal", pytest.approx(gains[linear_sum_assignment(-gains)].sum()))


@pytest.mark.parametrize("keys", [EXPECTED, {"confidence": 0.9}])
def test_kept_rows_stay_and_open_places_are_filled(keys):
    job, _ = gauged_job({"a": 12, "b": 12}, limited("a - b"), keys)
    first = bm.plan(job)
    kept = first.assemblies.head(4).copy()
    kept.loc[2:, "b"] = ""
    again = bm.plan(job, keep=kept)
    assert list(again.assemblies["a"][:4]) == list(kept["a"]) and list(again.assemblies["b"][:2]) == list(kept["b"][:2])
    assert again.value == pytest.approx(first.value)
    assert bm.plan(job, "random", start=first).value == pytest.approx(first.value)


def test_shared_parts_are_used_once(tmp_path):
    readings = np.random.default_rng(0).normal(0, 3, 6).round(2)
    pd.DataFrame({"id": [f"P{i}" for i in range(6)], "x": readings}).to_csv(tmp_path / "parts.csv", index=False)
    own = {"file": str(tmp_path / "parts.csv"), "id": "id", "column": "x", "gauge_sd": 0.5}
    job = bm.Job({"a": own, "b": own}, limited("a - b", -1, 3), plan=EXPECTED)
    gains = (2 * chances_of(job).of(np.indices((6, 6)).reshape(2, -1).T) - 1).clip(0).reshape(6, 6)
    pairs = [pair for pair in product(range(6), repeat=2) if pair[0] != pair[1]]
    best = max(sum(gains[pair] for pair in own) for own in combinations(pairs, 3) if len(set(sum(own, ()))) == 6)
    plan = bm.plan(job)
    assert (plan.status, plan.value) == ("optimal", pytest.approx(best))


def test_check_finds_an_assembly_below_the_confidence():
    job, _ = gauged_job({"a": 30, "b": 30}, limited("a - b"), means={"a": 3})
    plan = bm.plan(job)
    checked = bm.check(job.replace({"plan.confidence": 0.9}), plan)
    assert len(checked.faults) == (plan.assemblies["chance"] < 0.9).sum() > 0
    assert "below plan.confidence = 0.9" in checked.faults[0]


@pytest.mark.parametrize("plan", [EXPECTED, {"confidence": 0.9}])
def test_chances_need_a_gauge_error_and_limits(plan):
    with pytest.raises(bm.InputError, match="Add gauge_sd"):
        bm.plan(bm.Job({"a": [1.0, 2.0]}, limited("a"), plan=plan))
    with pytest.raises(bm.InputError, match="needs limits"):
        bm.plan(bm.Job({"a": {"data": [1.0, 2.0], "gauge_sd": 0.1}}, {"y": "a"}, plan=plan))


def test_three_components_come_close_to_their_bound():
    job, _ = gauged_job(dict.fromkeys("abc", 120), limited("a + b - c"), EXPECTED, means={"a": 2})
    plan = bm.plan(job)
    assert 0.995 * plan.bound < plan.value <= plan.bound < 115


def test_the_search_stops_where_the_gauge_hides_any_further_gain():
    job, _ = gauged_job(dict.fromkeys("abc", 1_000), {"y": "a + b - c"}, gauge_sd=1.0)
    plan = bm.plan(job)
    assert 0.02 < plan.value - plan.bound < 0.05 * 3**0.5
