import pytest

import batchmatch as bm


def test_the_parts_of_an_unknown_component_are_refused_with_a_hint():
    job = bm.Job({"bore": [1.0, 2.0], "shaft": [0.5, 1.5]}, {"gap": "bore - shaft"})
    with pytest.raises(bm.InputError, match=r"no component 'bor'.*bore"):
        job.parts("bor")
