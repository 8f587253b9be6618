"""`batchmatch check`."""

from pathlib import Path
from typing import Annotated

import typer

from batchmatch.cli import options


def command(
    job_file: options.JobFile,
    plan_file: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan with the columns of plan.csv.")],
    out: options.Out = None,
    as_json: options.Json = False,
    seed: options.Seed = 0,
    no_report: options.NoReport = False,
    settings: options.Set = None,
) -> int:
    """Judge any plan, from anywhere. Exits with 1 if it has a fault."""
    from batchmatch.api.plan import check
    from batchmatch.cli.running import load_job, run

    job = load_job(job_file, settings)
    return run("check", job, lambda: check(job, plan_file, seed), out, as_json, no_report, plans=[plan_file])
