import math
import re
import tomllib
from dataclasses import dataclass

import pytest

import batchmatch as bm


@dataclass
class Read:
    job: bm.Job

    def component(self, name="part"):
        return self.job._model.components[name]

    def feature(self, name="part", feature=""):
        return self.component(name).features[feature]

    def parts(self, name="part", feature=""):
        """Each id with its reading, or None."""
        values = [None if math.isnan(value) else value for value in self.feature(name, feature).values.tolist()]
        ids = list(self.component(name).ids)
        assert len(set(ids)) == len(ids)
        assert all(type(own) is str for own in ids)
        return dict(zip(ids, values, strict=True))

    @property
    def warnings(self):
        return "\n".join(self.job.warnings)


def hints_in(message):
    """For each sentence of a message that gives keys of a component, those keys, as a user would paste them."""
    found = {}
    for when, keys in re.findall(
        r"(?:^|(?<=\. ))((?:If|To|For) (?:(?!\. ).)*?), set (components\..*?)\.(?= [A-Z]|$)", message, re.M
    ):
        if not re.search(r"\b(NUMBER|LOW|UNIT|NAME)\b", keys):
            [found[when]] = tomllib.loads(keys.replace(" and components.", "\ncomponents."))["components"].values()
    return found


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(content, name="parts.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return write


@pytest.fixture
def job():
    return lambda *args, **keys: Read(bm.Job(*args, **keys))


@pytest.fixture
def read(write, job):
    """A job of the one component "part", from a file with this content."""
    return lambda content, job_unit=None, **keys: job({"part": {"file": write(content), **keys}}, unit=job_unit)


@pytest.fixture
def refusal(read):
    def refusal(content, **keys):
        with pytest.raises(bm.InputError) as caught:
            read(content, **keys)
        return str(caught.value)

    return refusal
