"""The `[line]` table of the job file, for `model = "sorting"`."""

from typing import Literal

from batchmatch.model.section import Number, PositiveCount, Probability, Section


class MachineSettings(Section):
    failure: Probability
    repair: Probability


class ShiftSettings(Section):
    component: str
    by: Number


class SortingSettings(Section):
    model: Literal["sorting"]
    classes: PositiveCount | None = None
    buffer: PositiveCount
    policy: Literal["matched", "plan"] = "matched"
    shift: ShiftSettings | None = None
    machines: dict[str, MachineSettings]
