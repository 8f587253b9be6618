"""A part that equals a statistic of the parts above it by chance is still a part."""

import pytest

import batchmatch as bm


@pytest.mark.parametrize("with_ids", [True, False])
@pytest.mark.parametrize("values", [[0, 0, -0.001, 0.001, 0.001], [0, 0, -0.2, 0.1, -0.1], [0, 0, -0.02, 0, 0.01]])
def test_short_readings_before_longer_ones(tmp_path, values, with_ids):
    rows = [f"P{i},{value}" if with_ids else str(value) for i, value in enumerate(values)]
    (tmp_path / "parts.csv").write_text("\n".join(["id,x" if with_ids else "x", *rows]) + "\n")
    assert bm.Job({"part": tmp_path / "parts.csv"}, {"y": "part"}).parts("part")["value"].tolist() == values
