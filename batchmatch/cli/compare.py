"""`batchmatch compare`."""

from typing import Annotated

import typer

from batchmatch.api.choices import COMPARED_TOO, METHODS, one_of
from batchmatch.cli import options

_METHODS = f"Names with commas between, by default all that apply: {one_of([*METHODS, *COMPARED_TOO])}"


def command(
    job: options.JobFile,
    methods: Annotated[str | None, typer.Option(metavar="A,B", help=_METHODS)] = None,
    runs: Annotated[int, typer.Option(metavar="N", help="Seeds for each method that needs several.")] = 5,
    time_limit: Annotated[float | None, typer.Option(metavar="S", help="Stop each run after S seconds.")] = None,
    workers: options.Cores = None,
    out: options.Out = None,
    as_json: options.Json = False,
    seed: options.Seed = 0,
    no_report: options.NoReport = False,
    settings: options.Set = None,
) -> int:
    """Run several methods on one job, and show how far each is from the optimum."""
    from batchmatch.api.compare import compare
    from batchmatch.cli.running import load_job, run

    loaded = load_job(job, settings)
    return run(
        "compare",
        loaded,
        lambda: compare(loaded, methods, runs=runs, seed=seed, workers=workers, time_limit=time_limit),
        out,
        as_json,
        no_report,
        tables=["methods.csv", "runs.csv"],
    )
