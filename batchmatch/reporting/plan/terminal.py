"""A plan for the terminal."""

import math

from rich.console import Console

from batchmatch.model.results.plan import CheckedPlan, Statistics
from batchmatch.reporting.plan.tables import plan_table
from batchmatch.reporting.plan.words import gain, headline, limits_text, surplus_lines, verdict
from batchmatch.reporting.terminal import number, say, show_table

_MOST_LINES = 20


def show_plan(console: Console, plan: CheckedPlan) -> None:
    failed = plan.status in ("infeasible", "unknown")
    say(console, headline(plan), "bold red" if failed else "bold")
    for line in filter(None, (verdict(plan), gain(plan))):
        say(console, line)
    _show_lines(console, "Faults", plan.faults)
    if plan.outcome.assemblies:
        say(console)
        _show_characteristics(console, plan)
    if plan.stages:
        from batchmatch.reporting.plan.stages import show_stages

        say(console)
        show_stages(console, plan)
    elif 0 < len(plan.rows) <= _MOST_LINES and len(plan.rows[0]) <= 8 and plan.method != "check":
        table = plan_table(plan).drop(columns="in_spec", errors="ignore")
        say(console)
        show_table(console, list(table.columns), table.itertuples(index=False), left=0)
    _show_lines(console, "Why" if failed else "Notes", plan.remarks)
    if not failed:
        _show_lines(console, "Left over", surplus_lines(plan))


def _show_characteristics(console: Console, plan: CheckedPlan) -> None:
    rows = []
    for goal in plan.goals:
        own = plan.outcome.statistics[goal.name]
        digits = _digits(own)
        limits = limits_text(goal) + " (required)" * plan.job.characteristics[goal.name].required
        random = plan.random.statistics[goal.name].range if plan.random else None
        rows.append([goal.name, limits, number(own.min, digits), number(own.max, digits), own.range, random])
    show_table(console, ["characteristic", "limits", "min", "max", "range", "random range"], rows, left=2)
    if plan.job.unit:
        say(console, f"Working unit: {plan.job.unit}", "dim")


def _digits(own: Statistics) -> int:
    """Enough to tell the minimum from the maximum."""
    size = max(abs(own.min), abs(own.max))
    return min(max(6, math.ceil(math.log10(size / own.range)) + 2), 13) if own.range > 0 else 8


def _show_lines(console: Console, title: str, lines: list[str]) -> None:
    if lines:
        say(console, f"\n{title}", "bold")
    for line in lines[:_MOST_LINES]:
        say(console, f"  {line}")
    if len(lines) > _MOST_LINES:
        say(console, f"  and {len(lines) - _MOST_LINES} more")
