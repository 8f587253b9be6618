"""Whatever fails, and whenever the process dies, the folder holds exactly the old run or exactly the new one."""

import errno
import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from batchmatch import InputError
from batchmatch.reporting.folder import check_folder, swap, write_folder

CALLS = ("replace", "rename", "mkdir", "rmdir", "unlink", "utime")  # all by which a swap changes the disk


def run_of(command, tag):
    tables = {
        "plan": {"plan.csv": f"assembly,{tag}", "surplus.csv": f"component,id,{tag}"},
        "groups": {"edges.csv": tag, "gains.csv": tag},
    }
    return tables[command] | {"summary.json": json.dumps({"format": 1, "command": command, "seed": tag})}


OLD = run_of("plan", "old") | {"groups.csv": "component,id,group,old"}
MINE = {"notes.txt": "mine"}
CASES = {
    "first run": ({}, "plan", run_of("plan", "new")),
    "same command": (OLD, "plan", run_of("plan", "new")),
    "other command": (OLD, "groups", run_of("groups", "new") | {f"earlier-run/{n}": text for n, text in OLD.items()}),
}


def fill(folder, files):
    folder.mkdir()
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def contents(folder):
    found = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    return {name: path.read_text() for name, path in found.items() if not name.startswith(".")}


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(swap, "_PAUSES", ())
    monkeypatch.setattr(swap, "_PATIENCE", 0)


def write_watched(folder, command, before_call):
    """Write a new run, and call `before_call` before each change to the disk."""
    busy = []

    def watched(real):
        def call(*arguments, **options):
            if not busy:
                busy.append(True)
                try:
                    before_call(real.__name__)
                finally:
                    busy.clear()
            return real(*arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in CALLS:
            patch.setattr(os, name, watched(getattr(os, name)))
        write_folder(folder, command, run_of(command, "new"), [])


def failing_at(steps, error):
    counter = itertools.count()

    def before_call(name):
        if name != "utime" and next(counter) in steps:  # Path.touch does without utime
            before_call.failed = True
            raise error

    before_call.failed = False
    return before_call


@pytest.mark.parametrize(
    "error", [PermissionError(errno.EACCES, "in use"), MemoryError(), KeyboardInterrupt()], ids=repr
)
@pytest.mark.parametrize("case", CASES)
def test_a_failure_at_each_step(tmp_path, impatient, case, error):
    old, command, new = CASES[case]
    outcomes = set()
    for step in itertools.count():
        folder, fault = fill(tmp_path / str(step), old | MINE), failing_at({step}, error)
        try:
            write_watched(folder, command, fault)
        except InputError:
            assert contents(folder) == old | MINE and sorted(os.listdir(folder)) == sorted(old | MINE)
        except type(error):
            pass
        else:
            assert (folder / "summary.json").read_text() == new["summary.json"]
        check_folder(folder, command, [], [])
        assert contents(folder) in (old | MINE, new | MINE)
        outcomes.add(contents(folder) == new | MINE)
        if not fault.failed:
            break
    assert outcomes == {False, True} and step > 10


@pytest.mark.parametrize("case", CASES)
def test_a_kill_at_each_step_and_at_each_step_of_going_back(tmp_path, impatient, case):
    """A copy of the folder, taken between two calls, is what a kill at that moment would leave."""
    old, command, new = CASES[case]
    copies = []

    def before_call(name):
        copies.append(shutil.copytree(folder, tmp_path / f"killed-{len(copies)}"))
        moves.append(name == "replace")
        if name == "replace" and sum(moves) == failing_move:
            raise PermissionError(errno.EACCES, "in use")

    folder, moves, failing_move = fill(tmp_path / "whole", old | MINE), [], None
    write_watched(folder, command, before_call)
    folder, moves, failing_move = fill(tmp_path / "undone", old | MINE), [], len(old) + 3  # that of the new summary
    with pytest.raises(InputError):
        write_watched(folder, command, before_call)

    halfway = 0
    for killed in copies:
        left = contents(killed).items()
        assert left <= (old | MINE).items() or left <= (new | MINE).items()
        if (killed / "summary.json").exists():
            assert dict(left) == old | MINE or run_of(command, "new").items() <= left
        halfway += dict(left) not in (old | MINE, new | MINE)
        check_folder(killed, command, [], [])
        assert contents(killed) in (old | MINE, new | MINE) and not (killed / swap.HIDDEN).exists()
    assert halfway >= 2


def test_if_going_back_fails_too_the_message_says_where_the_old_run_is(tmp_path, impatient):
    folder, moves = fill(tmp_path / "out", OLD), []

    def before_call(name):
        moves.append(name == "replace")
        if name == "replace" and sum(moves) > 5:
            raise OSError(errno.EIO, "the network is down")

    with pytest.raises(InputError, match=swap.HIDDEN):
        write_watched(folder, "plan", before_call)
    check_folder(folder, "plan", [], [])
    assert contents(folder) == OLD


def test_a_file_that_a_virus_scanner_holds_for_a_moment(tmp_path):
    folder, refusals = fill(tmp_path / "out", OLD), [True, True]

    def before_call(name):
        if name == "replace" and refusals and refusals.pop():
            raise PermissionError(errno.EACCES, "in use")

    write_watched(folder, "plan", before_call)
    assert contents(folder) == run_of("plan", "new")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows sends no such signals")
@pytest.mark.parametrize(("name", "expected"), [("SIGTERM", run_of("plan", "new")), ("SIGKILL", OLD)])
def test_a_real_signal_in_mid_swap(tmp_path, impatient, name, expected):
    folder = fill(tmp_path / "out", OLD)
    code = f"""
import os, pathlib, signal
from batchmatch.reporting.folder import write_folder
real = os.replace
def replace(source, target):
    real(source, target)
    if str(target) == {str(folder / "plan.csv")!r}:
        signal.raise_signal(signal.{name})
os.replace = replace
write_folder(pathlib.Path({str(folder)!r}), "plan", {run_of("plan", "new")!r}, [])
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == -getattr(signal, name)
    check_folder(folder, "plan", [], [])
    assert contents(folder) == expected


def test_runs_that_save_at_the_same_time_do_not_mix(tmp_path, monkeypatch):
    real = os.replace
    monkeypatch.setattr(os, "replace", lambda *paths: (time.sleep(0.002), real(*paths)))
    runs = [run_of("plan", str(number)) for number in range(6)]
    with ThreadPoolExecutor(len(runs)) as pool:
        list(pool.map(lambda run: write_folder(tmp_path, "plan", run, []), runs))
    assert contents(tmp_path) in runs and len(os.listdir(tmp_path)) == 3


def test_no_folder_is_made_private(tmp_path, monkeypatch):
    """On Windows, a file that is made in a folder of mode 700 stays private to its owner after it is moved."""
    real, modes = os.mkdir, []
    monkeypatch.setattr(os, "mkdir", lambda path, mode=0o777: (modes.append(mode), real(path, mode)))
    write_folder(Path(tmp_path, "out"), "plan", OLD, [])
    assert set(modes) == {0o777}
