"""What all sections of the job file have in common."""

import math
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field


class Section(BaseModel):
    """A table of the job file. A validator raises ValueError with problem and remedy; reading adds the place."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


def _ordered(limits: tuple[float, float]) -> tuple[float, float]:
    low, high = limits
    if math.isnan(low) or math.isnan(high) or low == math.inf or high == -math.inf:
        raise ValueError("limits are [lowest, highest]. Use -inf for no lower limit and inf for no upper limit.")
    if low > high:
        raise ValueError(f"the limits are reversed. Write the lower one first: [{high:.15g}, {low:.15g}].")
    return limits


def _pair(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("limits are two numbers, [lowest, highest], with a point for decimals.")
    return value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Probability = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[int, Field(strict=True, ge=0)]
PositiveCount = Annotated[int, Field(strict=True, ge=1)]
_Limit = Annotated[float, Field(strict=True)]
Limits = Annotated[tuple[_Limit, _Limit], BeforeValidator(_pair), AfterValidator(_ordered)]
OneOrMore = BeforeValidator(_listed)
