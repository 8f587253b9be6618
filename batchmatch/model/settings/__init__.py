"""The job file as the user wrote it: every key, its type and its default."""

from typing import Annotated, Literal

from pydantic import Field

from batchmatch.model.objectives import ObjectiveName
from batchmatch.model.settings.bernoulli import BernoulliSettings
from batchmatch.model.settings.components import ComponentSettings
from batchmatch.model.settings.cost import CostSettings
from batchmatch.model.settings.ga import GaSettings
from batchmatch.model.settings.section import Limits, NonNegative, Number, OneOrMore, Positive, PositiveCount, Section
from batchmatch.model.settings.sorting import SortingSettings

Match = Literal["parts", "groups"]


class CharacteristicSettings(Section):
    formula: str
    limits: Limits | None = None
    target: Number | None = None
    required: Annotated[bool, Field(strict=True)] = False
    scale: Positive | None = None


_Names = Annotated[list[str], OneOrMore, Field(min_length=1)]


class StepSettings(Section):
    objective: ObjectiveName
    of: _Names | None = None


class PlanSettings(Section):
    match: Match | None = None
    objective: ObjectiveName | None = None
    of: _Names | None = None
    then: Annotated[list[StepSettings], OneOrMore, Field(max_length=10)] = Field(default_factory=list)
    assemblies: PositiveCount | None = None
    penalty: Annotated[NonNegative, Field(le=1e6)] = 1.0
    confidence: Annotated[Number, Field(ge=0, lt=1)] | None = None
    ga: GaSettings = Field(default_factory=GaSettings)

    @property
    def uses_chances(self) -> bool:
        return bool(self.confidence) or "expected-yield" in (self.objective, *(step.objective for step in self.then))


class JobSettings(Section):
    unit: str | None = None
    components: dict[str, ComponentSettings] = Field(default_factory=dict)
    characteristics: dict[str, CharacteristicSettings] = Field(default_factory=dict)
    plan: PlanSettings = Field(default_factory=PlanSettings)
    cost: CostSettings | None = None
    line: Annotated[BernoulliSettings | SortingSettings, Field(discriminator="model")] | None = None
