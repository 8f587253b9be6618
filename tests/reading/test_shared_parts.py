import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import batchmatch as bm
from batchmatch.reading.decimals import decimal_sum
from batchmatch.reading.repeats import merged
from batchmatch.reading.units import conversion

BAG = "id,lot,gain,leak,noise\nT1,x,70.5,1.5,7.5\nT2,x,95.5,2.5,8.5\nT3,y,99.5,3.5,9.5\nT4,y,120.5,4.5,6.5\n"
LONG = "Part,Feature,Actual\nP1,Bore,35.1\nP1,Depth,12.1\nP2,Bore,35.2\nP2,Depth,12.2\n"


def same_parts(read, one="a", other="b"):
    """The pairs of ids that are one physical part."""
    a, b = read.component(one), read.component(other)
    if a.origins is None or b.origins is None:
        return set()
    for own in (a, b):
        assert len(set(own.origins)) == len(own.ids)
        assert own.origins.min() >= 0
    return {
        (x, y) for x, i in zip(a.ids, a.origins, strict=True) for y, j in zip(b.ids, b.origins, strict=True) if i == j
    }


def features(*names):
    return {"features": {f"f{i}": {"column": name} for i, name in enumerate(names)}}


ALL_FOUR = {(own, own) for own in ("T1", "T2", "T3", "T4")}


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        ({"column": "gain", "limits": [70, 100]}, {"column": 3, "limits": [90, 130]}, ALL_FOUR),
        ({"column": "gain"}, {"column": "gain", "file": "sub/../bag.csv"}, ALL_FOUR),
        ({"column": "gain", "where": {"lot": "y"}}, {"column": "gain", "id": False}, {("T3", "3"), ("T4", "4")}),
        ({"column": "gain", "exclude": ["T2"]}, {"column": "gain", "lines": [3, 4]}, {("T3", "T3")}),
        ({"column": "gain"}, {"column": "gain", "file": ["more.csv", "bag.csv"]}, ALL_FOUR),
        ({"column": "gain"}, features("leak", "gain"), ALL_FOUR),
        ({"column": "gain"}, {"column": "leak"}, set()),
        ({"column": "gain"}, {"column": "gain", "copies": True}, set()),
        ({"column": "gain"}, {"column": "gain", "file": "copy.csv"}, set()),
        ({"column": "gain", "where": {"lot": "x"}}, {"column": "gain", "where": {"lot": "y"}}, set()),
    ],
)
def test_components_share_the_parts_whose_cells_both_read(write, job, tmp_path, a, b, expected):
    (tmp_path / "sub").mkdir()
    write(BAG, "copy.csv")
    write("id,gain\nU1,80.5\nU2,81.5\n", "more.csv")
    read = job({"a": {"file": write(BAG, "bag.csv"), **a}, "b": {"file": "bag.csv", **b}})
    assert same_parts(read) == expected
    assert (read.component("a").origins is None) == (not expected)
    assert not read.warnings


def test_columns_that_only_overlap_are_shared_with_a_warning(write, job):
    read = job({"a": {"file": write(BAG), **features("gain", "leak")}, "b": {"file": write(BAG), **features(4, 5)}})
    assert same_parts(read) == ALL_FOUR
    assert "components.b.copies = true" in read.warnings


def test_the_features_of_a_long_table_stay_apart(write, job):
    file = {"file": write(LONG)}
    assert not same_parts(job({"a": {**file, "column": "Bore"}, "b": {**file, "column": "Depth"}}))
    read = job({"a": {**file, "column": "Depth"}, "b": {**file, **features("Bore", "Depth")}})
    assert same_parts(read) == {("P1", "P1"), ("P2", "P2")}


def test_each_piece_of_a_stock_list_is_one_part(write, job):
    keys = {"file": write("id,size,n,m\nK,1.5,2,1\nL,1.6,0,1\nC,1.7,3,1\n"), "column": "size", "pieces": "n"}
    read = job({"a": keys, "b": {**keys, "exclude": ["K"]}})
    assert same_parts(read) == {(own, own) for own in ("C#1", "C#2", "C#3")}
    assert not same_parts(job({"a": keys, "b": {**keys, "pieces": "m"}}))


def test_data_from_python_is_never_shared(job):
    values = [1.5, 2.5]
    assert not same_parts(job({"a": values, "b": values}))


def test_rows_cannot_be_one_part_and_also_two(write, job):
    keys = {"file": write("id,size\nK,1.5\nK,1.6\nL,1.7\n"), "column": "size"}
    with pytest.raises(bm.InputError, match=r"components\.b\.copies"):
        job({"a": {**keys, "repeats": "mean"}, "b": {**keys, "id": False}})


@pytest.mark.parametrize("exponent", [-18, -13, -4, 0, 9])
@pytest.mark.parametrize("size", [50, 5000])
def test_arithmetic_on_readings_gives_the_nearest_float(exponent, size):
    rng = random.Random(exponent)
    one, other = ([Decimal(rng.randrange(-(10**6), 10**6)).scaleb(exponent) for _ in range(size)] for _ in range(2))
    a, b = np.array(one, dtype=float), np.array(other, dtype=float)
    assert conversion("in", "mm").of_values(a).tolist() == [float(x * Decimal("25.4")) for x in one]
    assert decimal_sum(a, b).tolist() == [float(x + y) for x, y in zip(one, other, strict=True)]
    means = merged(np.tile(np.arange(size), 2), np.concatenate([a, b]), size, "mean")
    assert means.tolist() == [float((x + y) / 2) for x, y in zip(one, other, strict=True)]
    assert conversion("mm", "in").of_values(a[:50]).tolist() == [float(Fraction(x) * 10 / 254) for x in one[:50]]
