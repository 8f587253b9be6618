"""The `batchmatch` command."""

import io
import sys
from typing import Annotated, NoReturn

import typer

from batchmatch import InputError
from batchmatch.cli import check, compare, cost, example, groups, inspect, line, plan
from batchmatch.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for module in (plan, check, compare, groups, cost, line, inspect, example):
    app.command(module.__name__.rpartition(".")[2])(module.command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"batchmatch {__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Selective assembly: plan what to assemble with what. New here? Start with `batchmatch example`."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy console cannot show every id
    try:
        app(prog_name="batchmatch")
    except InputError as error:
        _refuse(str(error))
    except SystemExit as stop:
        # typer exits in silence on Ctrl-C, and on a closed pipe with the 1 that here means "no plan".
        if _caused_by(BrokenPipeError, stop):
            sys.exit(141)
        if _caused_by(KeyboardInterrupt, stop):
            print("Interrupted before there was a result. Nothing was written.", file=sys.stderr)
        raise
    except MemoryError:
        _refuse("this job needs more memory than is free. Plan a smaller batch, or use fewer groups.")
    except OSError as error:
        _refuse(f"{error.filename or 'output'}: {error.strerror or error}. Check the path and the free space.")


def _caused_by(kind: type[BaseException], error: BaseException | None) -> bool:
    return error is not None and (isinstance(error, kind) or _caused_by(kind, error.__context__))


def _refuse(message: str) -> NoReturn:
    from batchmatch.api.console import print_error

    print_error(message)
    sys.exit(2)
