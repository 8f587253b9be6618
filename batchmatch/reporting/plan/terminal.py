"""A plan for the terminal."""

from rich.console import Console

from batchmatch.model.results.plan import CheckedPlan
from batchmatch.reporting.plan.tables import plan_table
from batchmatch.reporting.plan.words import answer, surplus_lines
from batchmatch.reporting.terminal import say, show_table

_MOST_LINES = 20


def show_plan(console: Console, plan: CheckedPlan) -> None:
    failed = plan.status in ("infeasible", "unknown")
    headline, *lines = answer(plan)
    say(console, headline, "bold red" if failed else "bold")
    for line in lines:
        say(console, line)
    _show_lines(console, "Faults", plan.faults)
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


def _show_lines(console: Console, title: str, lines: list[str]) -> None:
    if lines:
        say(console, f"\n{title}", "bold")
    for line in lines[:_MOST_LINES]:
        say(console, f"  {line}")
    if len(lines) > _MOST_LINES:
        say(console, f"  and {len(lines) - _MOST_LINES} more")
