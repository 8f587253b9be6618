"""`batchmatch line`."""

from typing import Annotated, cast, get_args

import typer

from batchmatch.api.choices import LineMethod, one_of
from batchmatch.cli import options


def command(
    job: options.JobFile,
    method: Annotated[
        str, typer.Option(metavar="NAME", help=f"{one_of(get_args(LineMethod))} auto says which it took.")
    ] = "auto",
    optimize: Annotated[
        bool, typer.Option("--optimize", help="Find the best policy and use of the buffer space.")
    ] = False,
    sweep: options.SweepText = None,
    out: options.Out = None,
    as_json: options.Json = False,
    seed: options.Seed = 0,
    no_report: options.NoReport = False,
    settings: options.Set = None,
) -> int:
    """Evaluate a running line: throughput, quality and work in progress with unreliable machines and small buffers."""
    from batchmatch.api.line import evaluate_line, optimize_line
    from batchmatch.api.options import parse_sweep
    from batchmatch.cli.running import load_job, run

    swept = parse_sweep(sweep)
    loaded = load_job(job, settings)
    study = optimize_line if optimize else evaluate_line
    tables = [name for name, written in (("sweep.csv", swept), ("candidates.csv", optimize)) if written]
    name = cast(LineMethod, method)  # the study checks it
    return run("line", loaded, lambda: study(loaded, name, seed, sweep=swept), out, as_json, no_report, tables)
