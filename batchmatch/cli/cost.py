"""`batchmatch cost`."""

from typing import Annotated

import typer

from batchmatch.cli import options


def command(
    job: options.JobFile,
    optimize: Annotated[bool, typer.Option("--optimize", help="Search for the cheapest policy.")] = False,
    replications: Annotated[
        int | None, typer.Option(metavar="N", help="Batches to simulate. Default: up to 100,000, by the job's size.")
    ] = None,
    sweep: options.SweepText = None,
    workers: options.Cores = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None,
    out: options.Out = None,
    as_json: options.Json = False,
    seed: options.Seed = 0,
    no_report: options.NoReport = False,
    settings: options.Set = None,
) -> int:
    """Find what inspecting, reworking, scrapping and matching cost for each assembly, and whether they pay."""
    from batchmatch.api.cost import evaluate_cost, optimize_cost
    from batchmatch.api.options import parse_sweep
    from batchmatch.cli.running import load_job, run

    swept = parse_sweep(sweep)
    loaded = load_job(job, settings)
    study = optimize_cost if optimize else evaluate_cost
    return run(
        "cost",
        loaded,
        lambda: study(loaded, replications, seed, workers=workers, scheduler=scheduler, sweep=swept),
        out,
        as_json,
        no_report,
        tables=["sweep.csv"] if swept else [],
    )
