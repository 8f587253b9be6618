import pytest

import batchmatch as bm
from tests.reading.tables.test_qdas import HEAD
from tests.reading.tables.test_workbooks import ROWS, xlsx
from tests.reading.test_long_tables import LONG

REPORT = "Prüfbericht\n\nTeil;Ø [mm];Notiz\n001;35,01;[red]\x1b[2J\n002;35,03;\n003;35,02;\nMittelwert;35,02;\n"


def test_what_was_understood(cli, write):
    file = write(REPORT.encode("cp1252"))
    found = cli("inspect", file, "--json").json
    facts = {key: found[key] for key in ("encoding", "separator", "header", "id", "rows", "lines")}
    assert facts == {"encoding": "cp1252", "separator": ";", "header": [3], "id": 1, "rows": 3, "lines": [4, 6]}
    assert {own["reason"]: own["lines"] for own in found["skipped"]} == {
        "title": [[1, 1]],
        "empty": [[2, 2]],
        "summary row": [[7, 7]],
    }
    column = found["columns"][1]
    assert [column[key] for key in ("unit", "decimal", "min", "median", "max")] == ["mm", ",", 35.01, 35.02, 35.03]
    shown = cli("inspect", file)
    assert (shown.code, shown.err) == (0, "")
    for words in ("semicolon", "line 7: summary row", "[red]\\x1b[2J", found["component"]):
        assert words in shown.out


@pytest.mark.parametrize(
    ("content", "first"),
    [
        (REPORT, ["001", 35.01]),
        ("1\t0.5\t2.5\n2\t0.6\t2.6\n3\t0.7\t2.7\n", ["1", 0.5, 2.5]),
        ("class,2nd,d,d\n1.5,2.5,3.5,4.5\n", ["1", 1.5, 2.5, 3.5, 4.5]),
        (LONG, ["P1", 35.03, 0.501]),
        (HEAD + "35.01\x0f1.2\n", ["1", 35.01, 1.2]),
        (xlsx(Cover=[["Report"]], Data=ROWS, More=ROWS), ["001", 35.012]),
    ],
)
def test_the_block_can_be_pasted(cli, write, content, first):
    block = cli("inspect", write(content, "my parts.dat"), "--json").json["component"]
    assert bm.load(write(block, "job.toml")).parts("my_parts").iloc[0].tolist() == first


def test_faults_in_the_readings_are_listed_and_keys_override_guesses(cli, write):
    file = write("id\td\nA1\t2,260\nA2\t2,310\n")
    assert """add --set "decimal=','".""" in cli("inspect", file).err
    settled = cli("inspect", file, "--set", "decimal=,", "--json").json
    assert (settled["columns"][1]["max"], settled["warnings"]) == (2.31, [])
    assert 'decimal = ","' in settled["component"]
    assert "missing = [-9999]" in cli("inspect", write("d\n1.5\n1.6\n-9999\n")).out
    assert cli("inspect", file, "--set", "heder=1").code == 2
    assert cli("inspect", "absent.csv").code == 2
