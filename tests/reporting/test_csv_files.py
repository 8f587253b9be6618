import csv

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from batchmatch.reporting import csv_files
from batchmatch.reporting.csv_files import csv_writer

TEXTS = st.text(alphabet="=+-@\t\r\n'\", a1é", max_size=4)


def test_plain_tables_are_as_pandas_writes_them(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_files, "_CELLS_AT_ONCE", 16)
    table = pd.DataFrame(
        {
            "whole": [-1, 2, 10**12],
            "real": [-0.1, np.nan, 1e-7],
            "far": [np.inf, -np.inf, 0.1 + 0.2],
            "flag": [True, False, True],
            "text": ["a,b", None, 'say "é"'],
            "gaps": pd.array([-3, None, 4], dtype="Int64"),
            "mixed": pd.Series([-1.5, "x", np.int64(-2)], dtype=object),
        }
    )
    for own in (table, table[:0], table[["real"]]):
        csv_writer(own)(tmp_path / "t.csv")
        assert (tmp_path / "t.csv").read_bytes() == own.to_csv(index=False, lineterminator="\n").encode()


@given(TEXTS, st.lists(TEXTS, max_size=4))
def test_text_that_could_be_a_formula_is_guarded(tmp_path_factory, title, cells):
    path = tmp_path_factory.getbasetemp() / "guarded.csv"
    csv_writer(pd.DataFrame({title: pd.Series(cells, dtype=object), "number": -1.0}))(path)
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))
    assert [row[0] for row in rows] == ["'" + t if t and t[0] in "=+-@\t\r'" else t for t in (title, *cells)]
    assert all(row[1] == "-1.0" for row in rows[1:])
