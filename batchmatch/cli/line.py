"""`batchmatch line`."""

from typing import Annotated

import typer

from batchmatch.cli.options import JobFile, Json, NoReport, Out, Seed, Set, Sweep

Method = Annotated[
    str, typer.Option("--method", metavar="NAME", help="auto, exact, approximate or simulate. auto says which it took.")
]
Optimize = Annotated[bool, typer.Option("--optimize", help="Find the best policy and use of the buffer space.")]


def command(
    job: JobFile,
    method: Method = "auto",
    optimize: Optimize = False,
    sweep: Sweep = None,
    out: Out = None,
    as_json: Json = False,
    seed: Seed = 0,
    no_report: NoReport = False,
    settings: Set = None,
) -> None:
    """Evaluate a running line: throughput, quality and work in progress with unreliable machines and small buffers."""
    from batchmatch.api.line import evaluate_line, optimize_line
    from batchmatch.cli.common import load_job, run
    from batchmatch.reading.overrides import parse_sweep

    swept = parse_sweep(sweep) if sweep is not None else None
    loaded = load_job(job, settings)
    study = optimize_line if optimize else evaluate_line
    run(loaded, lambda: study(loaded, method, seed, sweep=swept), out, as_json, no_report)
