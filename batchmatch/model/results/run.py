"""What it takes to repeat a run, and a run for each value of one key."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from batchmatch.model.control import Control
from batchmatch.model.job import Job

Point = TypeVar("Point")


@dataclass(frozen=True, eq=False)
class Run:
    command: str
    job: Job
    seed: int
    seconds: float
    interrupted: bool
    options: dict[str, Any]  # arguments beyond the job and the seed, by their names in Python

    @staticmethod
    def ended(command: str, job: Job, seed: int, control: Control, options: dict[str, Any]) -> "Run":
        return Run(command, job, int(seed), control.elapsed(), control.interrupted, options)


@dataclass(frozen=True, eq=False)
class SweepResult(Generic[Point]):
    key: str
    values: list[Any]  # of the finished points only
    points: list[Point]
