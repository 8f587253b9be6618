"""`batchmatch groups`."""

from typing import Annotated, Any, cast

import typer

from batchmatch.cli import options


def command(
    job: options.JobFile,
    groups: Annotated[
        int | None, typer.Option(metavar="N", help="Groups for every component. Default: the job's own.")
    ] = None,
    spacing: Annotated[
        str | None, typer.Option(metavar="HOW", help="width, probability or optimal, for every component.")
    ] = None,
    up_to: Annotated[int | None, typer.Option(metavar="N", help="The most groups in the table. Default: 12.")] = None,
    time_limit: options.TimeLimit = None,
    out: options.Out = None,
    as_json: options.Json = False,
    seed: options.Seed = 0,
    no_report: options.NoReport = False,
    settings: options.Set = None,
) -> int:
    """Design group edges, and show what each added group buys."""
    from batchmatch.api.groups import design_groups
    from batchmatch.cli.running import load_job, run

    loaded = load_job(job, settings)
    return run(
        "groups",
        loaded,
        lambda: design_groups(
            loaded, groups=groups, spacing=cast(Any, spacing), up_to=up_to, seed=seed, time_limit=time_limit
        ),
        out,
        as_json,
        no_report,
        tables=["edges.csv", "gains.csv"],
    )
