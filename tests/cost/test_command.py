import re

import pandas as pd
import pytest

import batchmatch as bm

X = "cost.components.x"


@pytest.fixture
def cost(cli, datasets):
    return lambda *args: cli("cost", datasets / "cylinder" / "job.toml", *args)


def test_the_summary_has_the_promised_keys(cost, tmp_path):
    summary = cost("--replications", 100, "--json").json
    assert {"format", "seed", "seconds", "cost", "interval", "yield", "policy", "intervals"} <= set(summary)
    assert list(summary["breakdown"]) == ["inspect", "rework", "scrap", "mating", "failure"]
    assert (summary["replications"], summary["method"]) == (100, "exact")
    assert not list(tmp_path.iterdir())


def test_a_sweep_finds_where_matching_starts_to_pay(cost, tmp_path):
    done = cost("--replications", 2_000, "--sweep", "cost.failure=2:14:4", "--out", "out", "--json")
    (point,) = done.json["sweep"]["break_even"]
    assert point["value"] == pytest.approx(2.5 / (0.47616 - 0.10974), rel=0.02)
    assert (point["cheaper_below"], point["cheaper_above"]) == ("inspect_nothing", "policy")
    table = pd.read_csv(tmp_path / "out" / "sweep.csv")
    assert table["cost.failure"].tolist() == [2, 6, 10, 14]
    assert (table["cost"] == table["inspect_all_match"]).all()
    assert "Break-even at cost.failure = 6." in (tmp_path / "out" / "report.html").read_text()
    cost("--replications", 10, "--out", "out", "--no-report")
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["summary.json"]


def test_a_sweep_of_choices_has_no_break_even(cost):
    done = cost("--replications", 50, "--sweep", "cost.selective=true,false")
    assert re.search(r"^false +(4[7-9]|5[0-2])\.", done.out, re.MULTILINE)
    assert "reak-even" not in done.out


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({f"{X}.scrap": -1}, f"{X}.scrap = -1"),
        ({f"{X}.frequency": 1.5}, f"{X}.frequency = 1.5"),
        ({f"{X}.below": "fix"}, "'keep', 'rework' or 'scrap'"),
        ({f"{X}.accept": [5, 6], f"{X}.below": "scrap"}, "fewer than 1% of the parts meet it"),
        ({f"{X}.accept": [4, 4], f"{X}.above": "rework"}, "fewer than 1% of the parts meet it"),
        ({f"{X}.below": "scrap", "components.x.gauge_sd": 1e6}, "fewer than 1% of the parts meet it"),
        ({f"{X}.accept": [4.1, 3.9]}, f"{X}.accept = [4.1, 3.9]: the limits are reversed"),
        ({f"{X}.accept": {"bore": [3, 5]}}, "has no such feature"),
        ({f"{X}.below": "scrap", "components.x.limits": None}, "nothing says which"),
        ({"cost.components.X.inspect": 1}, "Did you mean 'x'?"),
        ({"characteristics.gap.limits": None}, "characteristics.gap has no limits"),
        ({"characteristics": None}, "no assembly can fail"),
        ({"cost": None}, "no [cost] table"),
        ({"cost.batch": 10**12}, "the limit is 1,000,000"),
        ({"cost.batch": 400_000, "components.x.gauge_sd": 0.01}, "too many to match"),
    ],
)
def test_a_bad_job_is_refused(cylinder, changes, words):
    with pytest.raises(bm.InputError, match=re.escape(words)):
        bm.evaluate_cost(cylinder.replace(changes))


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["--replications", 1], "replications = 1"),
        (["--replications", 10**12], "from 2 to 100,000,000"),
        (["--replications", 10**8, "--set", "cost.batch=100000"], "hours of one core"),
        (["--workers", 0], "workers = 0"),
        (["--replications", 10**8, "--sweep", f"{X}.frequency=1,2"], "frequency = 2"),
        (["--optimize", "--set", "cost.components={}"], "no component has prices"),
    ],
)
def test_a_bad_request_is_refused_before_any_work(cost, args, words):
    done = cost(*args)
    assert (done.code, done.out) == (2, "")
    assert words in done.err
