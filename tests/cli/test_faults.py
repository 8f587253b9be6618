"""A run that goes wrong leaves a clear message, no half-written or stale result, and every input as it was."""

import errno
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import batchmatch as bm
from batchmatch.api import plan as plan_api
from batchmatch.api.running import listener

PLAN = ["plan", "a=a.csv", "b=b.csv", "--formula", "a - b", "--no-report"]


@pytest.fixture(autouse=True)
def files(cli):
    for name in "ab":
        Path(f"{name}.csv").write_text("id,value\nP1,1.5\nP2,2.5\nP3,4.0\n")


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def python(code, *arguments, **options):
    return subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True, **options)


def test_an_earlier_runs_files_do_not_outlive_it(cli):
    assert cli(*PLAN[:-1], "--groups", "2", "--out", "out").code == 0
    Path("out/notes.txt").write_text("mine")
    assert {"groups.csv", "report.html", "plan.xlsx"} < set(contents("out"))
    assert cli(*PLAN, "--out", "out").code == 0
    assert set(os.listdir("out")) == {"job.toml", "notes.txt", "plan.csv", "summary.json", "surplus.csv"}


def test_a_users_own_files_are_left_alone(cli):
    Path("groups.csv").write_text("mine")
    assert cli(*PLAN, "--out", ".").code == 0
    assert Path("groups.csv").read_text() == "mine"
    Path("job.toml").write_text("mine")
    assert cli(*PLAN, "--out", ".").code == 2
    assert Path("job.toml").read_text() == "mine"


def test_output_never_overwrites_an_input(cli):
    cli(*PLAN, "--out", "out")
    before = contents("out")
    done = cli(*PLAN, "--start", "out/plan.csv", "--out", "out")
    assert done.code == 2 and "is an input" in done.err and contents("out") == before
    assert cli("check", "out/job.toml", "out/plan.csv", "--out", "out", "--no-report").code == 0
    assert contents("out")["plan.csv"] == before["plan.csv"]
    Path("b.csv").rename("surplus.csv")
    with pytest.raises(bm.InputError, match="is an input"):
        bm.plan(bm.Job({"a": "a.csv", "b": "surplus.csv"}, {"gap": "a - b"})).save(".", report=False)


def test_a_full_disk_keeps_the_earlier_run_whole(cli, monkeypatch):
    cli(*PLAN, "--out", "out")
    before = contents("out")

    def fill_up(path):
        path.write_text("assembly,a")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr("batchmatch.api.saving.csv_writer", lambda _: fill_up)
    done = cli(*PLAN, "--objective", "loss", "--out", "out")
    assert done.code == 2 and "No space left" in done.err
    assert contents("out") == before and len(os.listdir("out")) == len(before)


def test_a_process_killed_while_writing_keeps_the_earlier_run_whole(cli):
    cli(*PLAN, "--out", "out")
    before = contents("out")
    code = (
        "import os; from batchmatch.api import saving; from batchmatch.cli.app import main\n"
        "saving.csv_writer = lambda _: lambda path: (path.write_text('half'), os._exit(9))\nmain()"
    )
    assert python(code, *PLAN, "--objective", "loss", "--out", "out").returncode == 9
    assert contents("out") == before


def test_spaces_accents_and_a_pipe_in_a_legacy_encoding():
    folder = Path("mesures d'été")
    folder.mkdir()
    (folder / "pièces 1.csv").write_text("id,Ø\nÅ1,1.5\n零2,2.5\n", encoding="utf-8")
    arguments = ["plan", f"größe={folder}/pièces 1.csv", "b=b.csv", "--formula", "größe - b", "--out", f"{folder}/é é"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = python("from batchmatch.cli.app import main; main()", *arguments, "--no-report", env=environment)
    assert (done.returncode, done.stderr) == (0, "") and "\x1b" not in done.stdout
    assert bm.check(folder / "é é" / "job.toml", folder / "é é" / "plan.csv").assemblies["größe"].tolist() == [
        "Å1",
        "零2",
    ]


@pytest.mark.parametrize(("example", "method"), [("gear_parts", "auto"), ("chain", "exact"), ("aderiani_gears", "ga")])
def test_ctrl_c_writes_the_best_plan_so_far(cli, monkeypatch, datasets, example, method):
    class Interrupting:
        """Presses Ctrl-C at the solver's first sign of progress."""

        sent = False

        def get(self):
            return self.press

        def press(self, _):
            if not self.sent:
                self.sent = True
                signal.raise_signal(signal.SIGINT)

        set, reset = listener.set, listener.reset

    monkeypatch.setattr("batchmatch.api.running.listener", Interrupting())
    job = datasets / example / "job.toml"
    done = cli("plan", job, "--method", method, "--out", "out", "--no-report")
    summary = json.loads(Path("out/summary.json").read_text())
    assert (done.code, summary["interrupted"], summary["status"]) == (130, True, "feasible")
    assert bm.check(job, pd.read_csv("out/plan.csv")).value == summary["value"]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_before_and_after_the_solver(cli, monkeypatch):
    monkeypatch.setattr(plan_api, "groups_table", lambda _: signal.raise_signal(signal.SIGINT))
    assert cli(*PLAN, "--out", "late").code == 130 and len(pd.read_csv("late/plan.csv")) == 3
    monkeypatch.setattr("batchmatch.api.job.build_job", lambda *_: signal.raise_signal(signal.SIGINT))
    done = cli(*PLAN, "--out", "early")
    assert done.code == 130 and "Nothing was written" in done.err and not Path("early").exists()


@pytest.mark.parametrize(
    ("arguments", "also_unused"), [(["--help"], {"numpy", "pandas", "pydantic"}), ([*PLAN, "--out", "out"], set())]
)
def test_small_things_load_no_library_that_they_do_not_need(arguments, also_unused):
    code = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules)); from batchmatch.cli.app import main; main()"
    )
    done = python(code, *arguments)
    heavy = {"scipy", "ortools", "numba", "matplotlib", "jinja2", "pint", "deap", "joblib", "dask", "xlsxwriter"}
    assert done.returncode == 0 and not (heavy | also_unused) & set(done.stdout.split())
