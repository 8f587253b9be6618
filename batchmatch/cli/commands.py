"""The commands and their options. Each imports what it needs when it runs, so that `--help` loads no heavy library."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any, cast, get_args

import typer

import batchmatch as bm
from batchmatch.api.choices import COMPARED_TOO, METHODS, OBJECTIVES, LineMethod, MethodName, one_of

JobFile = Annotated[Path, typer.Argument(metavar="JOB", help="The job file.", show_default=False)]
Out = Annotated[Path | None, typer.Option("--out", metavar="FOLDER", help="Write the output files here.")]
Json = Annotated[bool, typer.Option("--json", help="Print the summary alone, as JSON.")]
Seed = Annotated[int, typer.Option("--seed", metavar="N", help="The same seed gives the same result.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Leave out report.html and plan.xlsx.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the job file. Repeat it for several."),
]
SweepText = Annotated[
    str | None,
    typer.Option("--sweep", metavar="KEY=FROM:TO", help="Run for each value of a key: FROM:TO, FROM:TO:STEP or a,b,c."),
]
TimeLimit = Annotated[
    float | None, typer.Option("--time-limit", metavar="S", help="Stop after S seconds with the best result so far.")
]
Cores = Annotated[int | None, typer.Option("--workers", metavar="N", help="Cores to use. Default: all.")]

_DEFAULT_OUT = Path("batchmatch-out")
_EACH = "Repeat it for several components; with no NAME= it holds for all."
_METHODS = f"Names with commas between, by default all that apply: {one_of([*METHODS, *COMPARED_TOO])}"


def plan(
    sources: Annotated[
        list[str], typer.Argument(metavar="JOB | NAME=FILE...", help="A job file, or a file for each component.")
    ],
    method: Annotated[str, typer.Option(metavar="NAME", help=one_of(METHODS))] = "auto",
    time_limit: TimeLimit = None,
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
    quantity: Annotated[
        list[str] | None, typer.Option(metavar="NAME=N", help=f"Parts in an assembly, or a range such as 1-4. {_EACH}")
    ] = None,
    groups: Annotated[list[str] | None, typer.Option(metavar="NAME=N", help=f"Plan by N groups. {_EACH}")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help=f"Default: {_DEFAULT_OUT}; with --json, no files.")
    ] = None,
    as_json: Json = False,
    seed: Seed = 0,
    no_report: NoReport = False,
    settings: Set = None,
) -> int:
    """Plan what to assemble with what."""
    from batchmatch.api.quick_job import QuickJob, parse_overrides
    from batchmatch.cli.running import run

    quick = QuickJob(sources, formula, limits, target, objective, column or [], quantity or [], groups or [])
    job = quick.load(parse_overrides(settings))
    folder = out or (None if as_json else _DEFAULT_OUT)
    compute = partial(bm.plan, job, cast(MethodName, method), seed, time_limit, start=start, keep=keep)
    plans = [path for path in (start, keep) if path]
    job_file = None if folder is None else quick.job_file(job, folder)
    return run("plan", job, compute, folder, as_json, no_report, ["plan.csv", "surplus.csv"], plans, job_file)


def check(
    job_file: JobFile,
    plan_file: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan with the columns of plan.csv.")],
    out: Out = None,
    as_json: Json = False,
    seed: Seed = 0,
    no_report: NoReport = False,
    settings: Set = None,
) -> int:
    """Judge any plan, from anywhere. Exits with 1 if it has a fault."""
    from batchmatch.cli.running import load_job, run

    job = load_job(job_file, settings)
    return run("check", job, partial(bm.check, job, plan_file, seed), out, as_json, no_report, plans=[plan_file])


def compare(
    job_file: JobFile,
    methods: Annotated[str | None, typer.Option(metavar="A,B", help=_METHODS)] = None,
    runs: Annotated[int, typer.Option(metavar="N", help="Seeds for each method that needs several.")] = 5,
    time_limit: Annotated[float | None, typer.Option(metavar="S", help="Stop each run after S seconds.")] = None,
    workers: Cores = None,
    out: Out = None,
    as_json: Json = False,
    seed: Seed = 0,
    no_report: NoReport = False,
    settings: Set = None,
) -> int:
    """Run several methods on one job, and show how far each is from the optimum."""
    from batchmatch.cli.running import load_job, run

    job = load_job(job_file, settings)
    compute = partial(bm.compare, job, methods, runs=runs, seed=seed, workers=workers, time_limit=time_limit)
    return run("compare", job, compute, out, as_json, no_report, ["methods.csv", "runs.csv"])


def groups(
    job_file: JobFile,
    groups: Annotated[
        int | None, typer.Option(metavar="N", help="Groups for every component. Default: the job's own.")
    ] = None,
    spacing: Annotated[
        str | None, typer.Option(metavar="HOW", help="width, probability or optimal, for every component.")
    ] = None,
    up_to: Annotated[int | None, typer.Option(metavar="N", help="The most groups in the table. Default: 12.")] = None,
    time_limit: TimeLimit = None,
    out: Out = None,
    as_json: Json = False,
    seed: Seed = 0,
    no_report: NoReport = False,
    settings: Set = None,
) -> int:
    """Design group edges, and show what each added group buys."""
    from batchmatch.cli.running import load_job, run

    job = load_job(job_file, settings)
    how = cast(Any, spacing)  # the study checks it
    compute = partial(bm.design_groups, job, groups=groups, spacing=how, up_to=up_to, seed=seed, time_limit=time_limit)
    return run("groups", job, compute, out, as_json, no_report, ["edges.csv", "gains.csv"])


def cost(
    job_file: JobFile,
    optimize: Annotated[bool, typer.Option("--optimize", help="Search for the cheapest policy.")] = False,
    replications: Annotated[
        int | None, typer.Option(metavar="N", help="Batches to simulate. Default: up to 100,000, by the job's size.")
    ] = None,
    sweep: SweepText = None,
    workers: Cores = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None,
    out: Out = None,
    as_json: Json = False,
    seed: Seed = 0,
    no_report: NoReport = False,
    settings: Set = None,
) -> int:
    """Find what inspecting, reworking, scrapping and matching cost for each assembly, and whether they pay."""
    from batchmatch.api.quick_job import sweep_option
    from batchmatch.cli.running import load_job, run

    swept = sweep_option(sweep)
    job = load_job(job_file, settings)
    study = bm.optimize_cost if optimize else bm.evaluate_cost
    compute = partial(study, job, replications, seed, workers=workers, scheduler=scheduler, sweep=swept)
    return run("cost", job, compute, out, as_json, no_report, ["sweep.csv"] if swept else [])


def line(
    job_file: JobFile,
    method: Annotated[
        str, typer.Option(metavar="NAME", help=f"{one_of(get_args(LineMethod))} auto says which it took.")
    ] = "auto",
    optimize: Annotated[
        bool, typer.Option("--optimize", help="Find the best policy and use of the buffer space.")
    ] = False,
    sweep: SweepText = None,
    out: Out = None,
    as_json: Json = False,
    seed: Seed = 0,
    no_report: NoReport = False,
    settings: Set = None,
) -> int:
    """Evaluate a running line: throughput, quality and work in progress with unreliable machines and small buffers."""
    from batchmatch.api.quick_job import sweep_option
    from batchmatch.cli.running import load_job, run

    swept = sweep_option(sweep)
    job = load_job(job_file, settings)
    study = bm.optimize_line if optimize else bm.evaluate_line
    tables = [name for name, written in (("sweep.csv", swept), ("candidates.csv", optimize)) if written]
    compute = partial(study, job, cast(LineMethod, method), seed, sweep=swept)
    return run("line", job, compute, out, as_json, no_report, tables)


def inspect(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A measurement file, or a pattern in quotes.", show_default=False)
    ],
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Override a guess with a component's key, as in header=3."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Show how a measurement file is read, and print a component block for it."""
    from batchmatch.api.console import print_inspection
    from batchmatch.api.quick_job import parse_overrides

    print_inspection(file, parse_overrides(settings), as_json)


def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The example to copy.")] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="[FOLDER]", help="Where to put it. Default: NAME.")] = None,
) -> None:
    """List the bundled examples, or copy one out."""
    from batchmatch.api.examples import copy_example, list_examples

    if name is None:
        list_examples()
    else:
        copy_example(name, folder or Path(name))
