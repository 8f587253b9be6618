import pytest

import batchmatch as bm


@pytest.fixture(scope="session")
def cylinder(datasets):
    return bm.load(datasets / "cylinder" / "job.toml")


@pytest.fixture(scope="session")
def job_of():
    """A job with one characteristic. A failure costs 1, so that the failure cost is the share that fails."""

    def make(components, formula, limits, rules=None, **cost):
        priced = {name: {"inspect": 0, **rule} for name, rule in (rules or {}).items()}
        characteristics = {"fit": {"formula": formula, "limits": limits}}
        return bm.Job(components, characteristics, cost={"failure": 1, "components": priced, **cost})

    return make
