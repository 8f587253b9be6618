"""The report and the pick list of a plan."""

from batchmatch.api.running import running
from batchmatch.model.results.plan import CheckedPlan
from batchmatch.model.results.run import Run
from batchmatch.model.setup import problem_of
from batchmatch.reporting.folder import Writer
from batchmatch.reporting.plan.page import plan_page
from batchmatch.reporting.plan.pick_list import pick_list
from batchmatch.reporting.workbook import workbook_bytes
from batchmatch.studies.advice.adviser import advise


def report_files(plan: CheckedPlan, run: Run) -> dict[str, Writer]:
    """Ctrl-C while these are made drops the advice, and not the plan that is about to be saved."""
    with running(run.seed) as control:
        control.report("Writing the report")
        problem = problem_of(plan.job, plan.groups)
        advice = None if run.interrupted else advise(plan, problem, run.seed, control)
        if run.command != "plan":
            return {"report.html": plan_page(plan, problem, run, advice, ())}
        sheets, warnings = pick_list(plan, run)
        for warning in warnings:
            control.note(warning)
        text, book = plan_page(plan, problem, run, advice, warnings), workbook_bytes(sheets)
    return {"report.html": text, "plan.xlsx": lambda path: path.write_bytes(book)}
