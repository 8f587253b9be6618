import pytest

import batchmatch as bm


def test_a_division_by_zero_fails_in_every_study():
    components = {"x": {"data": [1.0, 2.0, 3.0, 4.0]}, "y": {"data": [0.0, 1.0, 1.0, 2.0]}}
    machines = {name: {"failure": 0.01, "repair": 0.1} for name in ("x", "y", "assembly")}
    line = {"model": "sorting", "classes": 1, "buffer": 2, "machines": machines}
    ratio = {"formula": "x / y", "limits": [0, float("inf")]}
    job = bm.Job(components, {"ratio": ratio}, cost={"failure": 1}, line=line)
    assert bm.evaluate_cost(job, 400).yield_ == pytest.approx(0.75, abs=0.01)
    assert bm.evaluate_line(job, "exact").yield_ == pytest.approx(0.75)
    assert bm.design_groups(job, groups=1, up_to=1).summary["yield"] == 0.75
