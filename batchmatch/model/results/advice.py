"""What planning again with changed parts has shown."""

from dataclasses import dataclass, field
from typing import NamedTuple

from batchmatch.model.formulas.stacks import Key
from batchmatch.model.objectives.base import Objective
from batchmatch.model.results.plan import CheckedPlan

NARROWED_TO = 0.75  # of a feature's spread


class Trial(NamedTuple):
    """The checker's figures for one plan."""

    assemblies: int
    good: int  # assemblies inside the limits; under expected-yield, those to expect
    surplus: int
    value: float | None
    means: dict[str, float]  # by characteristic

    @classmethod
    def of(cls, plan: CheckedPlan) -> "Trial":
        means = {name: own.mean for name, own in plan.outcome.statistics.items()}
        good = round(plan.expected.in_spec) if plan.expected and plan.objective.by_chances else plan.outcome.good
        return cls(plan.outcome.assemblies, good, plan.surplus_parts, plan.value, means)


class Change(NamedTuple):
    feature: Key
    by: float  # what is added to every reading; for a narrowing, what its distance from the mean is multiplied by
    trial: Trial


@dataclass(frozen=True)
class Advice:
    """Changes are listed best first, and only those whose plan beats both the user's and `unchanged`."""

    objective: Objective  # of the trials: the job's own, or yield where there was no plan
    unchanged: Trial  # the same parts planned in the same quick way
    sampled: float  # the share of the parts that the trials used; 1 for all
    shifts: list[Change] = field(default_factory=list)
    narrowings: list[Change] = field(default_factory=list)
    centred: bool = False  # there is something to centre on, and the plan's means lie close to it
