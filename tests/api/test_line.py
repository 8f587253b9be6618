import json
import signal

import pandas as pd
import pytest

import batchmatch as bm
from batchmatch.api import bernoulli
from batchmatch.api.running import listener, running
from batchmatch.line.bernoulli import curves
from tests.line.bernoulli.lines import job


@pytest.fixture
def ctrl_c_at():
    """Press Ctrl-C at the first progress event that passes the test."""
    tokens = []

    def arm(test):
        pressed = []

        def listen(event):
            if not pressed and test(event):
                pressed.append(event)
                signal.raise_signal(signal.SIGINT)

        tokens.append(listener.set(listen))

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield arm
    signal.signal(signal.SIGINT, previous)
    listener.reset(tokens[0])


def test_a_sweep_equals_separate_runs(tmp_path):
    own = job("waiting", threshold=4)
    study = bm.evaluate_line(own, sweep=("line.threshold", range(1, 4)))
    alone = [bm.evaluate_line(own.replace({"line.threshold": value})).revenue for value in (1, 2, 3)]
    assert list(study.sweep["revenue"]) == [point["revenue"] for point in study.summary["sweep"]["points"]] == alone
    study.save(tmp_path, report=False)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "sweep.csv"), study.sweep)
    bm.evaluate_line(own).save(tmp_path, report=False)
    assert not (tmp_path / "sweep.csv").exists()


def test_a_sweep_may_change_method_on_the_way():
    table = bm.evaluate_line(job(cycles=1000), sweep=("line.mating.buffers", [2, 200])).sweep
    assert list(table["method"]) == ["exact", "simulate"]
    assert list(table["revenue_low"].isna()) == [True, False]


def test_an_optimised_sweep_lists_each_winner():
    table = bm.optimize_line(job(buffers=(2, 2)), sweep=("line.discount", [0, 1])).sweep
    assert list(table["best.line.mating.buffers"]) == ["[3]", "[2]"]


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        (("line.threshold", [1, 5]), "threshold = 5 is above"),
        (("line.mating.buffers", [4, 500]), "does not fit"),
        (("line.threshold", range(1, 10**12)), "from 1 to 200 values"),
        (("line.threshold", []), "from 1 to 200 values"),
        ("line.threshold=1:3", "a key and its values"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_point_is_computed(sweep, message, monkeypatch):
    monkeypatch.setattr(bernoulli, "study", lambda *_, **__: pytest.fail("a point was computed"))
    with pytest.raises(bm.InputError, match=message):
        bm.evaluate_line(job("waiting", threshold=4), "exact", sweep=sweep)


def test_ctrl_c_keeps_the_finished_points(ctrl_c_at):
    ctrl_c_at(lambda event: event.text == "line.discount = 0.3")
    study = bm.evaluate_line(job(), sweep=("line.discount", [0.1, 0.2, 0.3, 0.4]))
    assert study.interrupted and list(study.sweep["line.discount"]) == [0.1, 0.2]


def test_ctrl_c_keeps_the_finished_replications(ctrl_c_at):
    ctrl_c_at(lambda event: event.done == 3)
    study = bm.evaluate_line(job(cycles=1000), "simulate")
    assert study.interrupted and study.summary["replications"] == 3


def test_ctrl_c_keeps_the_best_design_so_far_and_claims_no_proof(ctrl_c_at):
    ctrl_c_at(lambda event: "priority" in event.text)
    study = bm.optimize_line(job("waiting", threshold=4))
    assert study.interrupted and study.summary["status"] == "feasible"
    assert study.best["line.threshold"] == 3


def test_ctrl_c_while_the_report_compares_still_writes_the_result(tmp_path, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(curves, "curves", interrupted)
    bm.evaluate_line(job()).save(tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())["interrupted"]
    assert "This line in detail" in (tmp_path / "report.html").read_text()


def test_the_first_ctrl_c_of_a_command_ends_the_reports_comparisons(ctrl_c_at, tmp_path):
    ctrl_c_at(lambda event: "for the report" in event.text)
    with running(0):
        bm.evaluate_line(job()).save(tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())["interrupted"]
