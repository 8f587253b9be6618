"""Numbers and names as the terminal and the reports write them."""

import math

from batchmatch.model.job import Job
from batchmatch.model.problem import Goal
from batchmatch.model.results.plan import CheckedPlan
from batchmatch.reporting.terminal import number

_KEEP_THE_UNIT = ("variable", "sum", "abs", "min", "max", "spread")


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def percent(share: float) -> str:
    """Never 0% or 100% for a share that is not."""
    if 0 < share < 0.0005 or 0.9995 <= share < 1:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return f"{share:.1%}".replace(".0%", "%")


def resolved(value: float, span: float) -> str:
    """With the digits that it takes to tell values apart that lie within `span` of each other."""
    if not (0 < span < math.inf and 0 < abs(value) < math.inf):
        return number(value, 10)
    whole = math.floor(math.log10(abs(value))) + 1
    digits = whole - math.floor(math.log10(span)) + 2
    if digits <= 0:
        return "0"
    digits = min(max(digits, whole, 2), 14)
    return number(value, digits + (float(number(value, digits + 1)) == value))  # rather exact than a digit shorter


def value_name(plan: CheckedPlan) -> str:
    scaled = plan.objective.unit_power and sum(goal.scored for goal in plan.goals) > 1
    return f"scaled {plan.objective.value_name}" if scaled else plan.objective.value_name


def keeps_unit(goal: Goal) -> bool:
    return all(node.op in _KEEP_THE_UNIT for node in goal.formula.nodes)


def unit_of(job: Job, goal: Goal) -> str:
    """A characteristic's unit where that is certain: it adds and compares features that all have the same one."""
    units = {job.components[v.component].features[v.feature].unit or job.unit for v in goal.formula.variables}
    return (units.pop() or "") if len(units) == 1 and keeps_unit(goal) else ""


def with_unit(text: str, job: Job, goal: Goal) -> str:
    unit = unit_of(job, goal)
    return f"{text} ({unit})" if unit else text
