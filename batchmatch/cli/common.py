"""What every computing command does: load the job, show progress, save, print, and set the exit status.

Commands import this inside their function, so that `--help` loads none of the libraries behind it.
"""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer

from batchmatch.api.job import Job, load
from batchmatch.api.result import Result
from batchmatch.api.running import listener, running
from batchmatch.model.control import Progress
from batchmatch.reading.overrides import parse_value, split_assignment
from batchmatch.reporting.folder import check_folder
from batchmatch.reporting.summary import json_text
from batchmatch.reporting.terminal import open_console, plain, say


def parse_overrides(settings: list[str] | None) -> dict[str, Any]:
    pairs = (split_assignment(text, "--set", "plan.objective=loss") for text in settings or [])
    return {key: parse_value(value) for key, value in pairs}


def load_job(path: Path, settings: list[str] | None) -> Job:
    return load(path, parse_overrides(settings))


def run(
    job: Job,
    compute: Callable[[], Result],
    out: Path | None,
    as_json: bool,
    no_report: bool,
    outputs: Sequence[str] = (),
    inputs: Sequence[Path] = (),
) -> None:
    """A clash of `outputs` with the job's files or with further `inputs` is refused before anything is computed."""
    errors = open_console(stderr=True)
    for warning in job.warnings:
        say(errors, f"Warning: {warning}", "yellow")
    if out is not None:
        check_folder(out, outputs, [*inputs, *(file.path for file in job._model.inputs)])
    with _progress(), running(0) as whole:  # so that Ctrl-C while the files are written loses nothing either
        result = compute()
        summary = result.summary
        if out is not None:
            result.save(out, report=not no_report)
    for warning in summary["warnings"][len(job.warnings) :]:
        say(errors, f"Warning: {warning}", "yellow")
    if as_json:
        sys.stdout.write(json_text(summary))
    else:
        console = open_console()
        result._show(console)
        if out is not None:
            say(console, f"\nWritten to {out}")
    interrupted = result.interrupted or whole.interrupted
    if interrupted:
        say(errors, "Interrupted: this is the result so far.", "yellow")
    raise typer.Exit(130 if interrupted else int(result._failed))


@contextmanager
def _progress() -> Iterator[None]:
    """A bar on a terminal; elsewhere a line every few seconds."""
    from rich import progress

    console = open_console(stderr=True)
    columns = (progress.SpinnerColumn(), progress.TextColumn("{task.description}", markup=False), progress.BarColumn())
    bar = progress.Progress(
        *columns, progress.TimeElapsedColumn(), console=console, transient=True, redirect_stdout=False
    )
    task = bar.add_task("Working", total=None)
    next_line = time.monotonic() + 3

    def show(event: Progress) -> None:
        nonlocal next_line
        if event.note:
            say(console, event.text)
        elif console.is_terminal:
            bar.update(task, description=plain(event.text).plain, completed=event.done or 0, total=event.total)
        elif time.monotonic() >= next_line:
            next_line = time.monotonic() + 3
            say(console, event.text + (f" ({(event.done or 0) / event.total:.0%})" if event.total else ""))

    token = listener.set(show)
    if console.is_terminal:
        bar.start()
    try:
        yield
    finally:
        listener.reset(token)
        if console.is_terminal:
            bar.stop()
