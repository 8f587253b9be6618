"""What it takes to repeat a run."""

from dataclasses import dataclass
from typing import Any

from batchmatch.model.job import Job


@dataclass(frozen=True, eq=False)
class Run:
    command: str
    job: Job
    seed: int
    seconds: float
    interrupted: bool
    options: dict[str, Any]  # arguments beyond the job and the seed, by their names in Python
