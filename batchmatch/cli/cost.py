"""`batchmatch cost`."""

from typing import Annotated

import typer

from batchmatch.cli.options import JobFile, Json, NoReport, Out, Seed, Set, Sweep, Workers

Optimize = Annotated[bool, typer.Option("--optimize", help="Search for the cheapest policy.")]
Replications = Annotated[
    int | None,
    typer.Option("--replications", metavar="N", help="Batches to simulate. Default: up to 100,000, by the job's size."),
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]


def command(
    job: JobFile,
    optimize: Optimize = False,
    replications: Replications = None,
    sweep: Sweep = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    as_json: Json = False,
    seed: Seed = 0,
    no_report: NoReport = False,
    settings: Set = None,
) -> None:
    """Find what inspecting, reworking, scrapping and matching cost for each assembly, and whether they pay."""
    from batchmatch.api.cost import evaluate_cost, optimize_cost
    from batchmatch.cli.common import load_job, run
    from batchmatch.reading.overrides import parse_sweep

    swept = parse_sweep(sweep) if sweep is not None else None
    loaded = load_job(job, settings)
    study = optimize_cost if optimize else evaluate_cost
    run(
        loaded,
        lambda: study(loaded, replications, seed, workers=workers, scheduler=scheduler, sweep=swept),
        out,
        as_json,
        no_report,
        outputs=["sweep.csv"] if swept else [],
    )
