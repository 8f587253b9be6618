"""`batchmatch inspect`."""

from pathlib import Path
from typing import Annotated

import typer

from batchmatch.cli import options


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A measurement file.", show_default=False)],
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Override a guess with a component's key, as in header=3."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Show how a measurement file is read, and print a component block for it."""
    from batchmatch.api.console import print_inspection
    from batchmatch.api.options import parse_overrides

    print_inspection(file, parse_overrides(settings), as_json)
