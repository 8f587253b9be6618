"""`batchmatch example`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The example to copy.")] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="[FOLDER]", help="Where to put it. Default: NAME.")] = None,
) -> None:
    """List the bundled examples, or copy one out."""
    from batchmatch.api.examples import copy_example, list_examples

    if name is None:
        list_examples()
    else:
        copy_example(name, folder or Path(name))
