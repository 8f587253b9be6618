import sys
from pathlib import Path
from typing import Annotated

import typer

from batchmatch.cli.options import Json


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A measurement file.", show_default=False)],
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Override a guess with a component's key, as in header=3."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Show how a measurement file is read, and print a component block for it."""
    from batchmatch.cli.common import parse_overrides
    from batchmatch.reading.inspection import inspect_file
    from batchmatch.reading.overrides import overridden
    from batchmatch.reporting.inspection import inspection_json, show_inspection
    from batchmatch.reporting.terminal import open_console, say

    found = inspect_file(file, overridden({}, parse_overrides(settings)))
    if as_json:
        sys.stdout.write(inspection_json(found))
    else:
        show_inspection(open_console(), found)
    for warning in found.warnings:
        say(open_console(stderr=True), f"Warning: {warning}", "yellow")
