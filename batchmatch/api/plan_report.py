"""The report and the pick list of a plan."""

from batchmatch.model.plan import CheckedPlan
from batchmatch.model.run import Run
from batchmatch.reporting.folder import Writer


def report_files(plan: CheckedPlan, run: Run) -> dict[str, Writer]:
    return {}
