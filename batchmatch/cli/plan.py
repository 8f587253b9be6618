"""`batchmatch plan`."""

from pathlib import Path
from typing import Annotated, cast

import typer

from batchmatch.api.choices import METHODS, OBJECTIVES, MethodName, one_of
from batchmatch.cli import options

_DEFAULT_OUT = Path("batchmatch-out")
_EACH = "Repeat it for several components; with no NAME= it holds for all."


def command(
    sources: Annotated[
        list[str], typer.Argument(metavar="JOB | NAME=FILE...", help="A job file, or a file for each component.")
    ],
    method: Annotated[str, typer.Option(metavar="NAME", help=one_of(METHODS))] = "auto",
    time_limit: options.TimeLimit = None,
    start: Annotated[Path | None, typer.Option(metavar="PLAN", help="Improve on this plan.")] = None,
    keep: Annotated[Path | None, typer.Option(metavar="PLAN", help="Keep these assemblies, and plan the rest.")] = None,
    formula: Annotated[
        str | None, typer.Option(metavar="TEXT", help='With no job file: "bore - shaft", or "gap = bore - shaft".')
    ] = None,
    limits: Annotated[tuple[str, str] | None, typer.Option(metavar="LOW HIGH", help="The formula's limits.")] = None,
    target: Annotated[str | None, typer.Option(metavar="X", help="The formula's target.")] = None,
    objective: Annotated[str | None, typer.Option(metavar="NAME", help=one_of(OBJECTIVES))] = None,
    column: Annotated[
        list[str] | None, typer.Option(metavar="NAME=COLUMN", help=f"The column to read. {_EACH}")
    ] = None,
    quantity: Annotated[list[str] | None, typer.Option(metavar="NAME=N", help=f"Parts in an assembly. {_EACH}")] = None,
    groups: Annotated[list[str] | None, typer.Option(metavar="NAME=N", help=f"Plan by N groups. {_EACH}")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help=f"Default: {_DEFAULT_OUT}; with --json, no files.")
    ] = None,
    as_json: options.Json = False,
    seed: options.Seed = 0,
    no_report: options.NoReport = False,
    settings: options.Set = None,
) -> int:
    """Plan what to assemble with what."""
    from batchmatch.api.options import parse_overrides
    from batchmatch.api.plan import plan
    from batchmatch.api.quick_job import QuickJob
    from batchmatch.cli.running import run

    quick = QuickJob(sources, formula, limits, target, objective, column or [], quantity or [], groups or [])
    job = quick.load(parse_overrides(settings))
    folder = out or (None if as_json else _DEFAULT_OUT)
    return run(
        "plan",
        job,
        lambda: plan(job, cast(MethodName, method), seed, time_limit, start=start, keep=keep),
        folder,
        as_json,
        no_report,
        tables=["plan.csv", "surplus.csv"],
        plans=[path for path in (start, keep) if path],
        job_file=None if folder is None else quick.job_file(job, folder),
    )
