"""What a plan will truly come to, given the gauge's error."""

from dataclasses import dataclass
from typing import NamedTuple

from batchmatch.model.arrays import Floats

DOUBTFUL = 0.95  # an assembly with a lower chance deserves a final check


class TrueSpread(NamedTuple):
    """Of one characteristic's true results; nan if there are none."""

    sd: float
    range: float
    error: float  # the standard deviation of one assembly's true result, about what its readings say


@dataclass(frozen=True, eq=False)
class Forecast:
    chances: Floats  # for each row
    in_spec: float
    out_of_spec: float
    spreads: dict[str, TrueSpread]  # by characteristic


class Prospect(NamedTuple):
    """What another plan would come to, for the whole batch."""

    penalty: float
    good: float
    bad: float
    spreads: dict[str, TrueSpread]


class Recheck(NamedTuple):
    """A part that is worth measuring again."""

    row: int
    component: str
    feature: str
    part: int  # its index among the ids


@dataclass(frozen=True)
class GaugeAdvice:
    trade: list[Prospect]  # of expected-yield, by rising penalty
    better_gauge: tuple[Prospect, Prospect] | None  # with this gauge, and with half its error
    rechecks: list[Recheck]  # best first
    sampled: float  # the share of the parts that the plans used
