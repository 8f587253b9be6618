"""The `[cost]` table of the job file."""

from typing import Literal

from pydantic import Field

from batchmatch.model.section import Limits, NonNegative, PositiveCount, Probability, Section

Action = Literal["keep", "rework", "scrap"]


class InspectionSettings(Section):
    inspect: NonNegative = 0.0
    rework: NonNegative = 0.0
    scrap: NonNegative = 0.0
    frequency: Probability = 0.0
    accept: Limits | None = None
    below: Action = "keep"
    above: Action = "keep"


class CostSettings(Section):
    batch: PositiveCount = 50
    failure: NonNegative
    mating: NonNegative = 0.0
    selective: bool = False
    components: dict[str, InspectionSettings] = Field(default_factory=dict)
