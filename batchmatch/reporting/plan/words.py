"""A plan's answer in plain sentences, for the terminal and the report alike."""

import math
from collections import Counter

import numpy as np

from batchmatch.model.errors import listing
from batchmatch.model.formulas.stacks import reads_labels
from batchmatch.model.problem import Goal
from batchmatch.model.results.plan import CheckedPlan, Statistics, StepResult
from batchmatch.reporting.plan.forecast import expected_count, forecast_lines, has_chances
from batchmatch.reporting.plan.significance import is_rangeless, why_negligible
from batchmatch.reporting.terminal import number
from batchmatch.reporting.words import (
    amount,
    counted,
    grouped,
    is_scaled,
    joined,
    result_text,
    unit_of,
    value_name,
    value_unit,
)

_MOST_RESULTS = 8


def limits_text(goal: Goal) -> str:
    low, high = (grouped(number(limit, 12)) for limit in goal.limits)
    if math.isinf(goal.low):
        return "none" if math.isinf(goal.high) else f"at most {high}"
    if goal.low == goal.high:
        return f"exactly {low}"
    return f"at least {low}" if math.isinf(goal.high) else f"{low} to {high}"


def headline(plan: CheckedPlan) -> str:
    outcome = plan.outcome
    if plan.faults:
        return f"The plan is wrong: {counted(len(plan.faults), 'fault')} found."
    if plan.status == "infeasible":
        return "No plan meets what is required."
    if plan.status == "unknown":
        return "No plan was found that meets what is required, though one may exist."
    text = counted(outcome.assemblies, "assembly", "assemblies")
    if plan.match == "groups":
        text += " in " + counted(len(np.unique(plan.rows[outcome.counts > 0], axis=0)), "combination")
    if outcome.assemblies and has_chances(plan):
        text += expected_count(plan)
    elif outcome.assemblies and any(c.limited for c in plan.job.characteristics.values()):
        bad = outcome.assemblies - outcome.good
        text += f", {bad:,} of them outside the limits" if bad else ", all inside the limits"
    return f"{text}; {counted(plan.surplus_parts, 'part') if plan.surplus_parts else 'no parts'} left over."


def answer(plan: CheckedPlan) -> list[str]:
    """What every output starts with: the count, each characteristic in its unit, and how good that is known to be."""
    goals = sorted(plan.goals, key=lambda goal: not goal.scored) if len(plan.goals) > _MOST_RESULTS else plan.goals
    results = [result_line(plan, goal) for goal in goals[:_MOST_RESULTS]]
    if any(results) and len(goals) > _MOST_RESULTS:
        results.append(f"summary.json has the figures of {counted(len(goals) - _MOST_RESULTS, 'more characteristic')}.")
    steps = [verdict(plan, plan.first_step), *(verdict(plan, step, later=True) for step in plan.then)]
    return [
        line
        for line in (headline(plan), *forecast_lines(plan, goals[:_MOST_RESULTS]), *results, *steps, gain(plan))
        if line
    ]


def result_line(plan: CheckedPlan, goal: Goal) -> str:
    """As in "capacity: 20,810 to 20,814 mAh, within 4 mAh (at random 20,300 to 21,050)"."""
    own, given = plan.outcome.statistics[goal.name], plan.job.characteristics[goal.name]
    random, unit = plan.random and plan.random.statistics[goal.name], unit_of(plan.job, goal)
    beside = []
    if given.limited:
        two_sided = 0 < goal.high - goal.low < math.inf
        beside.append(f"{'required' if given.required else 'limits' if two_sided else 'limit'} {limits_text(goal)}")
    if given.target is not None:
        beside.append(f"target {grouped(number(given.target, 12))}")
    if own.range >= 0:
        text = f"{_ends(own, goal)} {unit}".rstrip()
        if (
            own.range > 0
            and goal.ideal is None
            and not reads_labels(plan.job, goal.formula)
            and not _is_totalled(plan, goal)
        ):
            text += f", within {amount(own.range, unit)}"
        elif own.range == 0 and plan.outcome.assemblies > 1:
            text += " in every assembly"
        if random and random.range >= 0 and plan.method != "random":
            beside.append(f"at random {_ends(random, goal)}")
    elif random and random.range >= 0:
        text = f"at random {_ends(random, goal)} {unit}".rstrip()
    else:
        return ""
    return f"{goal.name}: {text}" + f" ({'; '.join(beside)})" * bool(beside)


def _is_totalled(plan: CheckedPlan, goal: Goal) -> bool:
    """As a price is. How far its results lie apart is then of no interest."""
    totals = [step for step in (plan.first_step, *plan.then) if step.objective.name in ("max-sum", "min-sum")]
    return any(own.name == goal.name for step in totals for own in step.goals)


def _ends(own: Statistics, goal: Goal) -> str:
    low, high = (result_text(end, own.range, goal) for end in (own.min, own.max))
    return f"{low} to {high}" if own.range else low


def verdict(plan: CheckedPlan, step: StepResult, later: bool = False) -> str:
    """A step's value, and how good it is known to be. Empty where there is nothing to say."""
    if step.value is None or plan.faults:
        return ""
    if not step.objective.uses_target and is_rangeless(plan):
        return "Then the range: one assembly has none." * later
    subject = aim_text(plan, step)
    start = f"Then {subject}" if later else subject[0].upper() + subject[1:]
    value = "" if is_scaled(step.objective, step.goals) else value_text(plan, step, step.value)
    if step.status == "optimal":
        proof = "proven optimal"
    elif step.bound is None:
        proof = "" if value and plan.method == "check" else "not proven optimal"
    elif reason := why_negligible(plan, step, step.bound):
        proof = f"not proven optimal. What is left to gain is too small to matter: {reason}"
    else:
        proof = f"not proven optimal{_room(plan, step, step.value, step.bound)}"
    return f"{start}: {', '.join(filter(None, (value, proof)))}."


def aim_text(plan: CheckedPlan, step: StepResult) -> str:
    """What the value is, as in "range of capacity"."""
    name, names = value_name(step.objective, step.goals), joined([goal.name for goal in step.goals] or [""])
    if step.objective.by_chances:
        return f"{name} (good less {plan.job.plan.penalty:g} times bad)"
    if not step.objective.unit_power:
        return name
    if is_scaled(step.objective, step.goals):
        return f"{name} of {names}, taken together"
    if name == "worst mismatch" and (len(plan.goals) == 1 or "mismatch" in names):
        return name
    if step.objective.direction:
        return f"{name.removesuffix(' result')} {names}"
    aimed = step.objective.uses_target and step.goals[0].ideal is None
    return f"{name} of {names}" + f" from {grouped(number(step.goals[0].target, 8))}" * aimed


def value_text(plan: CheckedPlan, step: StepResult, value: float, beside: float | None = None) -> str:
    """A value of this step with its unit, and with the digits that tell it from the step's own, or from `beside`."""
    if step.objective.by_chances:
        return f"{value:,.2f}"
    if not step.objective.unit_power:
        return f"{value:,.0f}"
    unit, goal = value_unit(plan.job, step.objective, step.goals), step.goals[0]
    digits = 6 if step.objective.direction else 3
    if step.objective.direction and not step.objective.additive and len(step.goals) == 1 and value == step.value:
        return f"{result_text(value, plan.outcome.statistics[goal.name].range, goal)} {unit}".rstrip()
    other = step.value if beside is None else beside
    if other is not None and value not in (other, 0):
        digits = max(digits, math.ceil(math.log10(abs(value / (value - other)))) + 1)
    return amount(value, unit, min(digits, 14))


def _room(plan: CheckedPlan, step: StepResult, value: float, bound: float) -> str:
    """What the bound says, if anything."""
    if step.objective.by_chances:
        return f": no plan is above {math.ceil(100 * bound) / 100:,.2f}"
    if not step.objective.unit_power:
        return f": no plan has {'more' if step.objective.maximises else 'fewer'} than {bound:,.0f}"
    if is_scaled(step.objective, step.goals):
        share = abs(value - bound) / abs(value) if value else math.inf
        return f": no plan is more than {math.ceil(100 * share)}% better" if share < 0.9 else ""
    if bound == 0 and not step.objective.direction:
        return ""
    return f": no plan is {'above' if step.objective.maximises else 'below'} {value_text(plan, step, bound)}"


def gain(plan: CheckedPlan) -> str:
    """What selection buys over random assembly, where there are limits to meet."""
    random = plan.random
    if random is None or plan.method == "random" or plan.outcome.assemblies < 2 or plan.faults:
        return ""
    if not any(c.limited for c in plan.job.characteristics.values()):
        return ""
    read = " by the readings" * (plan.expected is not None)
    verb = "is sure to put" if plan.match == "groups" else "puts"  # groups count with their worst case
    return f"Random assembly {verb} {random.good:,} of {random.assemblies:,} inside the limits{read}."


def surplus_lines(plan: CheckedPlan) -> list[str]:
    """A line for each component and reason, with the first few ids."""
    lines = []
    for name, left in plan.surplus.items():
        component = plan.job.components[name]
        for reason in Counter(left.reasons.tolist()):
            own = left.reasons == reason
            named = component.ids[left.index[own]] if component.ids is not None else left.index[own] + 1
            shown = ("group " if component.ids is None else "") + listing(named[:5]) + ", ..." * (len(named) > 5)
            lines.append(f"{left.counts[own].sum():,} {name}: {reason} ({shown})")
        if component.excluded:
            lines.append(
                f"{len(component.excluded):,} {name}: excluded by the job or its file, and not counted as surplus"
            )
    return lines
