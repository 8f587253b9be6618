"""report.html of `plan` and `check`."""

from collections.abc import Sequence

from batchmatch.model.advice import Advice
from batchmatch.model.plan import CheckedPlan
from batchmatch.model.problem import Goal, Problem
from batchmatch.model.run import Run
from batchmatch.reporting.html import Figure, Points, Section, page
from batchmatch.reporting.plan_advice import VALUES, advice_section
from batchmatch.reporting.plan_characteristics import characteristics_section
from batchmatch.reporting.plan_components import combinations_section, components_section, stages_section
from batchmatch.reporting.plan_words import gain, headline, limits_text, verdict
from batchmatch.reporting.report_words import percent, resolved, unit_of
from batchmatch.reporting.terminal import number

_MOST_RANGES = 3  # more than these are left to the table
_PROOFS = {"optimal": "proven best", "feasible": "not proven", "infeasible": "impossible", "unknown": "none found"}


def plan_page(plan: CheckedPlan, problem: Problem, run: Run, advice: Advice | None, warnings: Sequence[str]) -> str:
    saved = run.command == "plan"
    ranges = [_range(plan, goal) for goal in plan.goals] if len(plan.goals) <= _MOST_RANGES else []
    answer = [headline(plan), " ".join(ranges).strip(), f"{gain(plan)} {verdict(plan)}".strip()]
    sections = [
        Section("Faults", [Points(plan.faults, most=100), Points(plan.remarks)]) if plan.faults else None,
        characteristics_section(plan, problem),
        advice_section(plan, problem, advice),
        components_section(plan, saved),
        combinations_section(plan, saved),
        stages_section(plan),
    ]
    title = "Assembly plan" if saved else "Check of an assembly plan"
    return page(run, title, answer, sections, _figures(plan), warnings)


def _range(plan: CheckedPlan, goal: Goal) -> str:
    own, unit = plan.outcome.statistics[goal.name], f" {unit_of(plan.job, goal)}".rstrip()
    if not own.range >= 0:
        return ""
    low, high = resolved(own.min, own.range), resolved(own.max, own.range)
    text = f"The {goal.name} runs from {low} to {high}{unit}" if own.range else f"The {goal.name} is {low}{unit}"
    if plan.job.characteristics[goal.name].limited:
        text += f", against limits of {limits_text(goal)}"
    random = plan.random and plan.random.statistics[goal.name]
    if random and random.range > 0 and plan.method != "random":
        text += f"; at random it runs from {resolved(random.min, random.range)} to {resolved(random.max, random.range)}"
    return text + "."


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
    aim = "most good assemblies" if plan.objective == "yield" else f"least {VALUES[plan.objective]}"
    method = f"; method {plan.method}" if plan.method not in ("", "check") else ""
    return [*figures, Figure("Plan", "faulty" if plan.faults else _PROOFS[plan.status], f"aim: {aim}{method}")]
