import gzip
import os
from pathlib import Path

import pytest

import batchmatch as bm
from batchmatch.reading.tables.source import MAX_BYTES, MAX_COLUMNS, MAX_ROWS, read_source


def test_a_missing_file_suggests_the_nearest(write):
    write("d\n1.5\n", "bores.csv")
    with pytest.raises(bm.InputError, match=r"bore.csv: there is no such file. Did you mean 'bores.csv'"):
        bm.Job({"bore": "bore.csv"})
    with pytest.raises(bm.InputError, match="a folder"):
        bm.Job({"bore": "."})
    with pytest.raises(bm.InputError, match="cannot open"):
        bm.Job({"bore": "a\0b"})


def test_sizes_past_the_limits_are_refused(write, refusal):
    os.truncate(write("", "large.csv"), MAX_BYTES + 1)
    with pytest.raises(bm.InputError, match="500,000,001 bytes"):
        bm.Job({"bore": "large.csv"})
    with pytest.raises(bm.InputError, match="unpacks to more"):
        read_source(Path(write(gzip.compress(bytes(10_000)))), "parts.csv", most=5000)
    assert "20,001 columns" in refusal(";".join(["1.5"] * (MAX_COLUMNS + 1)), separator=";")
    assert "10,000,001 rows" in refusal("1\n" * (MAX_ROWS + 1))
