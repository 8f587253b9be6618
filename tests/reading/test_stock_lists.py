import pytest

import batchmatch as bm


def stock(write, second):
    file = write(f"Part;Thickness (in);On hand\nS10;0,010;2\nS20;0,020;{second}\nS30;0,030;1\n")
    return bm.Job({"shim": {"file": file, "unit": "in", "pieces": "on hand"}}, unit="mm").parts("shim")


def test_a_row_stands_for_its_pieces(write):
    assert stock(write, 0).values.tolist() == [["S10#1", 0.254], ["S10#2", 0.254], ["S30#1", 0.762]]


@pytest.mark.parametrize(
    ("count", "message"), [("1,5", "'S20' has 1.5"), ("-1", "has -1"), ("", "no number"), ("1e12", "add up")]
)
def test_counts_are_whole_and_not_absurd(write, count, message):
    with pytest.raises(bm.InputError, match=message):
        stock(write, count)


def test_a_job_keeps_its_own_copy_of_the_data():
    values = [1.0, 2.0]
    job = bm.Job({"a": values}, {"size": "a"})
    values[0] = 9.0
    assert job.replace({"plan.objective": "loss"}).parts("a")["value"].tolist() == [1.0, 2.0]
