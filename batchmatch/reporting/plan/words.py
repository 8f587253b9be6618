"""A plan's answer in plain sentences, for the terminal and the report alike."""

import math
from collections import Counter

import numpy as np

from batchmatch.model.errors import listing
from batchmatch.model.problem import Goal
from batchmatch.model.results.plan import CheckedPlan
from batchmatch.reporting.terminal import number
from batchmatch.reporting.words import counted, value_name


def limits_text(goal: Goal) -> str:
    low, high = number(goal.low, 12), number(goal.high, 12)
    if math.isinf(goal.low):
        return "none" if math.isinf(goal.high) else f"at most {high}"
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
    if outcome.assemblies and any(c.limited for c in plan.job.characteristics.values()):
        bad = outcome.assemblies - outcome.good
        text += f", {bad:,} of them outside the limits" if bad else ", all inside the limits"
    return f"{text}; {counted(plan.surplus_parts, 'part') if plan.surplus_parts else 'no parts'} left over."


def verdict(plan: CheckedPlan) -> str:
    """The value, and how good it is known to be. Empty where there is no value."""
    if plan.value is None or plan.faults:
        return ""
    if not plan.objective.builds_all:
        start = f"Assemblies inside the limits: {plan.value:,.0f}"
        gap = f"no plan has more than {plan.bound or 0:,.0f}"
    else:
        start = f"{value_name(plan)}: {number(plan.value)}".capitalize()
        left = plan.value - (plan.bound or 0)
        # Beside a bound near 0, a percentage says nothing.
        size = f"{left / plan.value:.1%}" if left < 0.5 * plan.value else number(left, 3)
        gap = f"no plan is below {number(plan.bound)}, a gap of {size}"
    if plan.status == "optimal":
        return f"{start}, proven optimal."
    return f"{start}." if plan.bound is None else f"{start}, not proven optimal: {gap}."


def gain(plan: CheckedPlan) -> str:
    """What selection buys over random assembly. Empty where there is nothing to say."""
    random, scored = plan.random, [goal.name for goal in plan.goals if goal.scored]
    if random is None or plan.method == "random" or not plan.outcome.assemblies or plan.faults:
        return ""
    if any(c.limited for c in plan.job.characteristics.values()):
        verb = "is sure to put" if plan.match == "groups" else "puts"  # groups count with their worst case
        return f"Random assembly {verb} {random.good:,} of {random.assemblies:,} inside the limits."
    own, other = plan.outcome.statistics[scored[0]].range, random.statistics[scored[0]].range
    if len(scored) > 1 or not other > 1.05 * own > 0:
        return ""
    return f"Random assembly gives {other / own:,.{0 if other > 10 * own else 1}f} times the range."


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
            lines.append(f"{len(component.excluded):,} {name}: excluded by the job, and not counted as surplus")
    return lines
