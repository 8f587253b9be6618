"""What users stored with a release opens, whole, in every later one. Add a folder for a release; never edit one."""

import json
from pathlib import Path

import pandas as pd
import pytest

import batchmatch as bm

JOBS = sorted((Path(__file__).parent / "kept").glob("*/*.toml"))


@pytest.mark.parametrize("path", JOBS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_kept_job_and_its_plan(path):
    job, folder = bm.load(path), path.with_suffix("")
    stored = json.loads((folder / "summary.json").read_text())
    for plan in folder.glob("plan.*"):
        checked = bm.check(job, plan)
        assert checked.faults == []
        for key in ("objective", "value", "assemblies", "in_spec", "surplus"):
            assert checked.summary[key] == pytest.approx(stored[key])
    again = bm.plan(job, keep=folder / "plan.csv")
    assert list(again.assemblies.columns) == list(pd.read_csv(folder / "plan.csv").columns)
    assert set(stored) <= set(again.summary)
    assert bm.plan(job).value == again.value == pytest.approx(stored["value"])
