import numpy as np
import pandas as pd
import pytest
from scipy import stats

import batchmatch as bm


def uniform_pair(**gap):
    part = {"distribution": {"kind": "uniform", "low": 0, "high": 12}}
    return bm.Job({"bore": part, "shaft": part}, {"gap": {"formula": "bore - shaft", **gap}})


@pytest.mark.parametrize(
    ("groups", "optimal", "even"), [(4, 0.23496, 0.27888), (6, 0.11596, 0.16128), (8, 0.06910, 0.10993)]
)
def test_the_losses_of_two_normal_components(datasets, groups, optimal, even):
    for spacing, loss in (("optimal", optimal), ("probability", even)):
        found = bm.design_groups(datasets / "normal_groups/job.toml", groups=groups, spacing=spacing, up_to=1)
        assert found.loss == pytest.approx(loss, abs=6e-6)
        assert found.summary["surplus"] == 0


def test_the_table_of_uniform_parts_is_the_closed_form():
    found = bm.design_groups(uniform_pair(limits=[-3, 3]), up_to=5)
    table, width = found.table, 12 / np.arange(1, 6)
    assert table["range"].tolist() == table["planned_range"].tolist() == pytest.approx(2 * width)
    assert table["loss"].tolist() == pytest.approx(width**2 / 6)
    assert table["yield"].tolist() == pytest.approx(1 - np.maximum(1 - 3 / width, 0) ** 2, abs=1e-3)
    assert (found.summary["fewest_groups"], found.summary["planned_fewest_groups"]) == (4, 4)
    assert found.edges["bore"] == [0, 3, 6, 9, 12]


def test_the_fewest_groups_are_found_beyond_the_usual_table(monkeypatch):
    monkeypatch.setattr("batchmatch.studies.group_design.USUAL_TABLE", 2)
    assert bm.design_groups(uniform_pair(limits=[-0.6, 0.6])).summary["fewest_groups"] == 20
    assert bm.design_groups(uniform_pair(limits=[-0.6, 0.6]), up_to=2).summary["fewest_groups"] is None


def test_unequal_spreads_leave_surplus_with_equal_widths():
    parts = {name: {"distribution": {"mean": 0, "sd": sd}, "limits": [-12, 12]} for name, sd in (("x", 1), ("y", 2))}
    found = bm.design_groups(bm.Job(parts, {"gap": "x - y"}), groups=8, up_to=1)
    shares = [np.diff(stats.norm(0, sd).cdf(np.arange(-12, 13, 3))) for sd in (1, 2)]
    assert found.summary["surplus"] == pytest.approx(1 - np.minimum(*shares).sum(), abs=1e-5)


@pytest.mark.parametrize(("formula", "apply"), [("x - y", np.subtract), ("x / y", np.divide)])
def test_measured_parts_against_all_their_pairs(formula, apply):
    rng = np.random.default_rng(0)
    x, y = rng.normal(10, 1, 60).round(1), rng.normal(9, 0.7, 50).round(1)
    job = bm.Job({"x": x, "y": y}, {"gap": {"formula": formula, "limits": [0.9, 1.2], "target": 1}})
    found = bm.design_groups(job, groups=3, up_to=1)
    a, b = (np.digitize(values, found.edges[name][1:-1]) for name, values in (("x", x), ("y", y)))
    pairs = [apply.outer(x[a == g], y[b == g]).round(9) for g in range(3)]
    built = [min(own.shape) for own in pairs]
    good = [np.mean((own >= 0.9) & (own <= 1.2)) for own in pairs]
    assert found.loss == pytest.approx(np.average([np.mean((own - 1) ** 2) for own in pairs], weights=built), rel=2e-3)
    assert found.summary["yield"] == pytest.approx(np.average(good, weights=built), abs=3e-3)
    assert found.summary["surplus"] == pytest.approx(1 - 2 * sum(built) / 110, abs=1e-5)


def test_counts_keep_their_edges_and_get_the_optimal_plan(datasets):
    found = bm.design_groups(datasets / "aderiani_gears/job.toml", up_to=1)
    assert found.edges["B"] == [0, 2.5, 5, 7.5, 10, 12.5, 15]
    assert found.summary["planned_range"] == 9.5


@pytest.mark.parametrize(("formula", "span"), [("sum(cell)", 5.5), ("spread(cell)", 2.75)])
def test_a_pool_is_paired_to_suit_its_formula(formula, span):
    job = bm.Job({"cell": {"data": np.arange(12.0), "quantity": 2}}, {"y": formula})
    summary = bm.design_groups(job, groups=4, up_to=1).summary
    assert summary["range"] == span
    assert summary["surplus"] == (0 if formula == "sum(cell)" else pytest.approx(1 / 3, abs=1e-5))


def test_edges_alone_need_no_characteristic():
    found = bm.design_groups(bm.Job({"x": np.arange(8.0)}), groups=2, spacing="probability")
    assert (found.edges, found.loss, len(found.table)) == ({"x": [0, 3.5, 7]}, None, 0)


def test_open_tails_and_an_undefined_formula_are_shown(cli, datasets):
    done = cli("groups", datasets / "normal_groups/job.toml", "--up-to", 1, "--set", "characteristics.gap.formula=x/y")
    assert "may be undefined" in done.out
    assert "x 1 -inf -1.44685 7.4%" in " ".join(done.out.split())


def test_the_command_writes_its_files(cli, datasets, tmp_path):
    done = cli("groups", datasets / "normal_groups/job.toml", "--up-to", 2, "--json", "--out", "out", "--no-report")
    assert done.json["edges"]["y"] == pytest.approx([None, -1.4469, -0.6589, 0, 0.6589, 1.4469, None], abs=6e-5)
    assert pd.read_csv(tmp_path / "out/gains.csv")["loss"].tolist() == pytest.approx([2, 2 - 4 / np.pi])
    assert pd.read_csv(tmp_path / "out/edges.csv")["share"].sum() == pytest.approx(2, abs=1e-4)


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [("--groups", 0, "from 1 to"), ("--up-to", 10**6, "from 1 to 100"), ("--spacing", "optimum", "'optimal'")],
)
def test_bad_options(cli, datasets, option, value, message):
    done = cli("groups", datasets / "normal_groups/job.toml", option, value)
    assert done.code == 2
    assert message in done.err
