"""The `[line]` table of the job file, for `model = "bernoulli"`."""

from typing import Literal

from batchmatch.model.line_settings import LineSettings
from batchmatch.model.section import PositiveCount, Probability, Section


class StretchSettings(Section):
    machines: list[Probability]
    buffers: list[PositiveCount] | None = None
    shares: list[Probability] | None = None
    component: str | None = None


class BernoulliSettings(LineSettings):
    model: Literal["bernoulli"]
    policy: Literal["random", "priority", "closest", "waiting", "optimal"] = "closest"
    threshold: PositiveCount | None = None
    discount: Probability = 0.5
    main: StretchSettings
    mating: StretchSettings
    assembly: StretchSettings
