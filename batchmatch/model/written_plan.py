"""A plan as somebody wrote it down, before the checker has judged it."""

from dataclasses import dataclass

from batchmatch.model.arrays import Ints, Texts
from batchmatch.model.job import InputFile


@dataclass(frozen=True, eq=False)
class WrittenPlan:
    """Slots stand in the order of `model.plan.slot_columns`."""

    name: str  # what messages call it
    source: InputFile | None  # None for a DataFrame
    by_groups: bool
    lines: Ints  # each row's line in the file; for a DataFrame, its position from 1
    cells: Texts  # [row, slot], as written
    rows: Ints  # [row, slot] -> an index among the component's ids, or its group from 0; -1 if blank or unknown
    counts: Ints  # how often each row is built
    warnings: tuple[str, ...] = ()
