"""What a study finds for each value of one key."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

Point = TypeVar("Point")


@dataclass(frozen=True, eq=False)
class SweepResult(Generic[Point]):
    key: str
    values: list[Any]  # of the finished points only
    points: list[Point]
