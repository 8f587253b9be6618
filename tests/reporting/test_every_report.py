"""Each command's report, opened in a browser. Those of `plan` and `check` are in test_plan_page.py."""

import pytest

from batchmatch.reporting.terminal import number

COST = ["cost", "cylinder", "--replications", "200", "--workers", "1"]
REPORTS = {
    "compare": (["compare", "aderiani_shaft", "--methods", "exact,random", "--runs", "1"], None),
    "groups": (["groups", "normal_groups", "--up-to", "4"], "loss"),
    "cost": ([*COST, "--sweep", "cost.failure=50,100"], "cost"),
    "bernoulli": (["line", "shen", "--sweep", "line.threshold=1:2"], "production_rate"),
    "sorting": (["line", "cylinder", "--set", "line.classes=1"], "good_rate"),
}


@pytest.mark.parametrize("name", REPORTS)
def test_the_report_holds_the_answer(cli, datasets, open_report, tmp_path, name):
    (command, example, *flags), key = REPORTS[name]
    summary = cli(command, datasets / example / "job.toml", *flags, "--out", "out", "--json").json
    page = open_report(tmp_path / "out" / "report.html")
    value = summary[key] if key else summary["methods"]["exact"]["best"]
    assert any(number(float(value), digits) in page.text for digits in range(3, 7))
    assert page.charts >= 1
    assert "--sweep" not in flags or flags[-1].replace(":", ",") in page.text
    assert all(digest in page.text for digest in summary["inputs"].values())
