"""Every row of the tables of policies and methods, against a method that shares none of its code."""

import re
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

import batchmatch as bm
from batchmatch.line import bernoulli, sorting
from batchmatch.line.bernoulli import methods as bernoulli_methods
from batchmatch.line.bernoulli import simulate
from batchmatch.line.sorting import methods as sorting_methods
from batchmatch.model.line_choices import BERNOULLI_POLICIES, SORTING_POLICIES, LineMethod
from tests.line.bernoulli.lines import job

DOCS = Path(__file__).parents[2] / "docs"
SHORT = {"cycles": 20_000, "warmup": 1000, "replications": 8}


def bernoulli_job(policy):
    return job(policy, (3, 4), (0.8, 0.9, 0.85), (0.2, 0.3, 0.5), (0.5, 0.2, 0.3), threshold=4, **SHORT)


def sorting_job(policy):
    components = {"x": {"counts": [5, 3, 2], "limits": [0, 3]}, "y": {"counts": [5, 3, 2], "limits": [0, 3]}}
    machines = {name: {"failure": 0.05, "repair": 0.3} for name in ("x", "y", "assembly")}
    line = {"model": "sorting", "policy": policy, "buffer": 2, "machines": machines, **SHORT}
    return bm.Job(components, {"z": {"formula": "x - y", "limits": [-1, 1]}}, line=line)


@pytest.mark.parametrize("policy", BERNOULLI_POLICIES)
@pytest.mark.parametrize("method", bernoulli_methods.METHODS)
def test_each_bernoulli_policy_by_each_method(policy, method):
    own = bernoulli_job(policy)
    if not (BERNOULLI_POLICIES[policy].simple or bernoulli_methods.METHODS[method].follows_tables):
        with pytest.raises(bm.InputError, match=policy):
            bm.evaluate_line(own, method)
        return
    found, other = (bm.evaluate_line(own, name) for name in (method, "exact" if method == "simulate" else "simulate"))
    assert (found.method, found.summary["policy"]) == (method, policy)
    assert found.rates_by_gap == pytest.approx(other.rates_by_gap, abs=0.02 if method == "approximate" else 0.004)


def test_no_bernoulli_policy_runs_as_another():
    rates = np.array([bm.evaluate_line(bernoulli_job(policy)).rates_by_gap for policy in BERNOULLI_POLICIES])
    apart = np.abs(rates[:, None] - rates).max(axis=2)
    assert (apart[np.triu_indices(len(rates), 1)] > 0.008).all()


@pytest.mark.parametrize("policy", SORTING_POLICIES)
@pytest.mark.parametrize("method", sorting_methods.METHODS)
def test_each_sorting_policy_by_each_method(policy, method, monkeypatch):
    monkeypatch.setattr("batchmatch.line.sorting.promise._STEPS", 1e4)  # the comparisons are not under test
    own = sorting_job(policy)
    found, other = (bm.evaluate_line(own, name) for name in (method, "exact" if method == "simulate" else "simulate"))
    assert (found.method, found.summary["policy"]) == (method, policy)
    assert found.summary["combinations"] == [{"x": k, "y": k} for k in (1, 2, 3)]  # no other is sure to fit
    assert (found.good_rate, found.wip) == pytest.approx((other.good_rate, other.wip), rel=0.03)


def test_both_models_have_every_method():
    assert ["auto", *bernoulli_methods.METHODS] == ["auto", *sorting_methods.METHODS] == list(get_args(LineMethod))


@pytest.mark.parametrize(("model", "rows"), [(bernoulli, BERNOULLI_POLICIES), (sorting, SORTING_POLICIES)])
def test_each_policy_has_a_file_and_a_place_in_the_guide(model, rows):
    folder = Path(model.__file__).parent
    files = {file.stem for file in folder.glob("policies/[a-z]*.py")}
    assert files == {getattr(row, "waits_then", None) or name for name, row in rows.items()}
    guide = (DOCS / f"{folder.name}-lines.md").read_text(encoding="utf-8")
    assert all(re.search(f'`"?{name}"?`', guide) for name in rows)


@pytest.mark.parametrize(("make", "policy"), [(bernoulli_job, "closest"), (sorting_job, "matched")])
def test_an_unknown_name_is_refused(make, policy):
    with pytest.raises(bm.InputError, match=policy):
        make(policy + "t")
    with pytest.raises(bm.InputError, match="Did you mean 'simulate'"):
        bm.evaluate_line(make(policy), "simulated")


def test_a_policy_with_no_rule_in_the_simulator_is_not_simulated_as_another(monkeypatch):
    monkeypatch.delitem(simulate._RULES, "priority")
    with pytest.raises(NotImplementedError, match="'priority' has no rule"):
        bm.evaluate_line(bernoulli_job("priority"), "simulate")
