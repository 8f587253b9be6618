import math

HEAD = """K0100 2
K1001 4711
K1002 Housing
K2001/1 10
K2002/1 Bore
K2101/1 35
K2110/1 35,000
K2111/1 35,018
K2142/1 mm
K2001/2 20
K2002/2 Depth
K2101/2 1.2
K2113/2 0.01
K2142/2 cm
"""


def test_rows_of_readings_with_units_and_limits(read):
    rows = "3.5009E+0001\x140\x1401.02.2024/08:00:00\x0f1.201\x140\n0\x14255\x0f1.202\n35.020\x0f1.203\x140"
    found = read((HEAD + rows).replace("\n", "\r\n"), "mm", features={"bore": {}, "depth": {"column": "20"}})
    assert found.parts(feature="bore") == {"1": 35.009, "2": None, "3": 35.02}
    assert found.parts(feature="depth") == {"1": 12.01, "2": 12.02, "3": 12.03}
    assert found.feature(feature="bore").limits == (35, 35.018)
    assert found.feature(feature="depth").limits == (-math.inf, 12.1)
    assert "part '3' has 'part.bore' outside the file's own limits" in found.warnings


def test_keyed_readings_meet_by_their_ids(read):
    lines = ["K0001/1 35,009", "K0014/1 A", "K0001/1 35,011", "K0014/1 B", "K0001/2 1.202", "K0014/2 B"]
    lines += ["K0001/2 1.201", "K0002/2 0", "K0014/2 A", "K0001/2 0", "K0002/2 256"]
    found = read(HEAD + "\n".join(lines), features={"bore": {}, "depth": {}})
    assert found.parts(feature="bore") == {"A": 35.009, "B": 35.011}
    assert found.parts(feature="depth") == {"A": 1.201, "B": 1.202}


def test_index_0_and_no_index_reach_all_characteristics(read):
    text = "K0100 2\nK2002 Left\x0fRight\nK2142/0 g\n1.5\x0f2.5\nK0014/0 A\nK0001 1.6\x0f2.6\nK0014/0 B\n"
    found = read(text, column="Right")
    assert (found.parts(), found.feature().unit) == ({"A": 2.5, "B": 2.6}, "g")


def test_part_types_are_chosen_like_sheets(read, refusal):
    text = "K0100 2\nK1001/1 Bore\nK2002/1 Size\nK1001/2 Shaft\nK2002/2 Size\nK0001/1 35.01\nK0001/2 34.98\n"
    assert read(text, sheet="Shaft").parts() == {"1": 34.98}
    assert "Bore, Shaft" in refusal(text)


def test_the_jobs_limits_replace_the_files(read):
    found = read(HEAD + "35.02\x0f1.2\n", column="Bore", limits=[-math.inf, math.inf])
    assert found.component().accepted().all()
    assert not found.warnings


def test_faults(read, refusal):
    assert "no readings" in refusal(HEAD)
    assert "line 15" in refusal(HEAD + "35.01\x0f1.2\x0f7\n")
    assert "line 16: column 'Bore' has 'x'" in refusal(HEAD + "35.01\x0f1.2\nx\x0f1.2\n", column="Bore")
    assert read("K1001 35.01\nK1002 35.02\nK2001 35.03\n").parts() == {"K1001": 35.01, "K1002": 35.02, "K2001": 35.03}
