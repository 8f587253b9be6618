"""Which methods a comparison runs, and whether each plans by groups or by parts."""

from dataclasses import replace

from batchmatch.matching.methods import METHODS, STAGED_METHODS
from batchmatch.model.errors import listing
from batchmatch.model.job import Job
from batchmatch.model.settings import Match
from batchmatch.model.setup import match_of
from batchmatch.studies.compare.contest import LIKE_NUMBERED, Entry

NAMES = (*METHODS, LIKE_NUMBERED, "groups", "parts")
_ASSUMED_GROUPS = 6


def entry_of(job: Job, name: str) -> Entry:
    """The names groups and parts mean the best plan of that match. A method that can do both follows the job."""
    if name in ("groups", "parts"):
        return Entry(name, "auto", "groups" if name == "groups" else "parts")
    match: Match = "groups" if name in (*STAGED_METHODS, LIKE_NUMBERED) else match_of(job)
    return Entry(name, name, "parts" if name == "search" else match)


def usual_names(job: Job) -> list[str]:
    if match_of(job) == "groups":
        measured = all(component.ids is not None for component in job.components.values())
        return ["exact", *STAGED_METHODS, LIKE_NUMBERED, "random", *["parts"] * measured]
    return ["auto", "exact", "search", "random", "groups", *STAGED_METHODS, LIKE_NUMBERED]


def with_groups(job: Job) -> tuple[Job, list[str]]:
    """A part job whose components have one feature each gets groups to compare with, and a remark that says so."""
    bare = [c for c in job.components.values() if not any(f.groups or f.edges or f.counts for f in c.features.values())]
    if match_of(job) == "groups" or not bare or any(len(c.features) > 1 for c in bare):
        return job, []
    grouped = {
        c.name: replace(c, features={name: replace(f, groups=_ASSUMED_GROUPS) for name, f in c.features.items()})
        for c in bare
    }
    remark = f"The job gives {listing(grouped)} no groups, so the group plans take {_ASSUMED_GROUPS}."
    return replace(job, components=job.components | grouped), [remark]
