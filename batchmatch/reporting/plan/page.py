"""report.html of `plan` and `check`."""

import math
from collections.abc import Sequence

from batchmatch.model.problem import Goal, Problem
from batchmatch.model.results.advice import Advice
from batchmatch.model.results.plan import CheckedPlan, Statistics
from batchmatch.model.results.run import Run
from batchmatch.reporting.html import Figure, PageSection, Points
from batchmatch.reporting.html.frame import page
from batchmatch.reporting.plan.advice import advice_section
from batchmatch.reporting.plan.characteristics import characteristics_section
from batchmatch.reporting.plan.combinations import combinations_section, stages_section
from batchmatch.reporting.plan.components import components_section
from batchmatch.reporting.plan.words import gain, headline, limits_text, verdict
from batchmatch.reporting.terminal import number
from batchmatch.reporting.words import percent, resolved, unit_of, value_name

_MOST_RANGES = 3  # more than these are left to the table
_PROOFS = {"optimal": "optimal", "feasible": "unproven", "infeasible": "impossible", "unknown": "not found"}


def plan_page(plan: CheckedPlan, problem: Problem, run: Run, advice: Advice | None, warnings: Sequence[str]) -> str:
    saved = run.command == "plan"
    ranges = [_range(plan, goal) for goal in plan.goals] if len(plan.goals) <= _MOST_RANGES else []
    answer = [headline(plan), *ranges, f"{verdict(plan)} {gain(plan)}".strip()]
    sections = [
        PageSection("Faults", [Points(plan.faults, most=100), Points(plan.remarks)]) if plan.faults else None,
        characteristics_section(plan, problem),
        advice_section(plan, problem, advice),
        components_section(plan, saved),
        combinations_section(plan, saved),
        stages_section(plan),
    ]
    title = "Assembly plan" if saved else "Check of an assembly plan"
    return page(run, title, answer, sections, _figures(plan), warnings)


def _range(plan: CheckedPlan, goal: Goal) -> str:
    own, random = plan.outcome.statistics[goal.name], plan.random and plan.random.statistics[goal.name]
    tail = f" {unit_of(plan.job, goal)}".rstrip()
    if plan.job.characteristics[goal.name].limited:
        tail += f", against {'limits' if math.isfinite(goal.high - goal.low) else 'a limit'} of {limits_text(goal)}"
    if math.isnan(own.range):
        return f"At random, the {goal.name} {_runs(random)}{tail}." if random and random.range >= 0 else ""
    if random and random.range > 0 and plan.method != "random":
        tail += f"; at random it {_runs(random)}"
    return f"The {goal.name} {_runs(own)}{tail}."


def _runs(own: Statistics) -> str:
    low, high = resolved(own.min, own.range), resolved(own.max, own.range)
    return f"runs from {low} to {high}" if own.range else f"is {low}"


def _figures(plan: CheckedPlan) -> list[Figure]:
    outcome, random = plan.outcome, plan.random
    figures = [Figure("Assemblies", outcome.assemblies, "by groups" if plan.match == "groups" else "part by part")]
    if outcome.assemblies and any(c.limited for c in plan.job.characteristics.values()):
        other = f"at random: {percent(random.good / random.assemblies)}" if random and random.assemblies else ""
        figures.append(Figure("Inside the limits", percent(outcome.good / outcome.assemblies), other))
    scored = [goal for goal in plan.goals if goal.scored]
    if len(scored) == 1 and outcome.statistics[scored[0].name].range >= 0:
        name = scored[0].name
        value = f"{number(outcome.statistics[name].range, 4)} {unit_of(plan.job, scored[0])}".strip()
        other = f"at random: {number(random.statistics[name].range, 4)}" if random else ""
        figures.append(Figure(f"Range of {name}", value, other))
    figures.append(Figure("Parts left over", plan.surplus_parts))
    aim = value_name(plan)
    how = {"optimal": f"proven best {aim}", "feasible": f"a better {aim} may exist"}.get(plan.status, "")
    return [*figures, Figure("Plan", "faulty" if plan.faults else _PROOFS[plan.status], how)]
