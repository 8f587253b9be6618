"""The `[line]` table of the job file, for `model = "sorting"`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from batchmatch.model.line_choices import SortingPolicyName
from batchmatch.model.settings.line import LineSettings
from batchmatch.model.settings.section import NonNegative, Number, PositiveCount, Probability, Section

MAX_BUFFER = 100_000
MAX_CLASSES = 200
ASSEMBLER = "assembly"

MeanTime = Annotated[Number, Field(ge=1, le=1e12)]


class MachineSettings(Section):
    """Probabilities per cycle, or their inverses, the mean times in cycles."""

    failure: Probability | None = None
    repair: Probability | None = None
    mttf: MeanTime | None = None
    mttr: MeanTime | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for chance, time in (("failure", "mttf"), ("repair", "mttr")):
            if getattr(self, chance) is not None and getattr(self, time) is not None:
                raise ValueError(f"it has both {chance} and {time}, which is 1 / {chance}. Keep one.")
        if self.failure is None and self.mttf is None:
            raise ValueError("it needs failure (the chance in a working cycle; 0 for never) or mttf (in cycles).")
        if self.failure != 0 and not (self.mttr or (self.repair or 0) >= 1e-12):
            raise ValueError("it fails and is never repaired. Give it a repair above 0, or mttr (in cycles).")
        return self

    @property
    def chances(self) -> tuple[float, float]:
        """Of a failure and of a repair."""
        failure = 1 / self.mttf if self.mttf else self.failure or 0.0
        return failure, 1.0 if not failure else 1 / self.mttr if self.mttr else self.repair or 1.0


class ShiftSettings(Section):
    component: str
    by: NonNegative


def _capacities(value: Any) -> Any:
    """Checked here, because pydantic would report each of the forms that a wrong value does not have."""
    for own in value.values() if isinstance(value, Mapping) else [value]:
        listed = isinstance(own, list | tuple) and own is not value
        if not all(type(size) is int and 1 - listed <= size <= MAX_BUFFER for size in (own if listed else [own])):
            raise ValueError(
                f"a buffer is a whole number of places from 1 to {MAX_BUFFER:,}. Give one number for all, or a table "
                "with a number or a list by class for each component, as in { x = 3, y = [2, 4] }."
            )
    return value


class SortingSettings(LineSettings):
    model: Literal["sorting"]
    classes: Annotated[PositiveCount, Field(le=MAX_CLASSES)] | None = None
    buffer: Annotated[int | dict[str, int | list[int]], BeforeValidator(_capacities)]
    policy: SortingPolicyName = "matched"
    plan_method: Literal["exact", "ga"] = "exact"
    shift: ShiftSettings | None = None
    machines: dict[str, MachineSettings]
