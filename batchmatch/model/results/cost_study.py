"""What a cost study finds. Costs are per assembly."""

from dataclasses import dataclass, field
from typing import NamedTuple

from batchmatch.model.results.cost_policy import Policy
from batchmatch.model.results.sweep import SweepResult

COST_ITEMS = ("inspect", "rework", "scrap", "mating", "failure")
OWN = "policy"  # beside the plain policies, the one that the study is about
PLAIN = {
    "inspect_nothing": "inspect nothing",
    "inspect_all_random": "inspect all, mate at random",
    "inspect_all_match": "inspect all and match",
}


class Mean(NamedTuple):
    """An estimate with its 95% interval."""

    value: float
    low: float
    high: float

    @property
    def interval(self) -> list[float]:
        return [self.low, self.high]


@dataclass(frozen=True)
class Estimate:
    policy: Policy
    method: str  # how parts were mated: random, exact or search
    replications: int
    cost: Mean
    breakdown: dict[str, Mean]
    yield_: Mean
    excess: Mean  # over the first policy of its comparison, batch by batch


class Step(NamedTuple):
    """Where the search stood. Each stage has replications of its own, on which its `cost` is the least."""

    stage: str
    tried: int
    cost: float


@dataclass(frozen=True)
class Finding:
    """A policy, and where it was compared, the others on the same batches."""

    own: Estimate
    others: dict[str, Estimate] = field(default_factory=dict)  # the keys of PLAIN, and "job" after a search
    steps: tuple[Step, ...] = ()

    def named(self, name: str) -> Estimate:
        return self.own if name == OWN else self.others[name]


class BreakEven(NamedTuple):
    value: float
    cheaper_below: str  # OWN or a key of PLAIN
    cheaper_above: str


@dataclass(frozen=True, eq=False)
class CostSweep(SweepResult[Finding]):
    break_even: list[BreakEven]
