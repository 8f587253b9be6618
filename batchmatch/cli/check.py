"""batchmatch check"""

from pathlib import Path
from typing import Annotated

import typer

from batchmatch.cli.options import JobFile, Json, NoReport, Out, Seed, Set


def command(
    job_file: JobFile,
    plan_file: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan with the columns of plan.csv.")],
    out: Out = None,
    as_json: Json = False,
    seed: Seed = 0,
    no_report: NoReport = False,
    settings: Set = None,
) -> None:
    """Judge any plan, from anywhere. Exits with 1 if it has a fault."""
    from batchmatch.api.plan import check
    from batchmatch.cli.common import load_job, run

    job = load_job(job_file, settings)
    run(job, lambda: check(job, plan_file, seed), out, as_json, no_report)
