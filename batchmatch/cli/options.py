"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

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
