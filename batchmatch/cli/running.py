"""What every computing command does: load the job, show progress, save, print, and set the exit status.

Commands import this inside their function, so that `--help` loads none of the libraries behind it.
"""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import typer

from batchmatch.api.console import print_result, showing_progress, warn
from batchmatch.api.job import Job, load
from batchmatch.api.options import parse_overrides
from batchmatch.api.result import Result, check_output, has_failed, save_result
from batchmatch.api.running import running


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
    extra_files: Mapping[str, str] | None = None,
) -> None:
    """A clash of `outputs` with the job's files or with further `inputs` is refused before anything is computed."""
    for warning in job.warnings:
        warn(warning)
    if out is not None:
        check_output(job, out, [*outputs, *(extra_files or {})], inputs)
    with showing_progress(), running(0) as whole:  # so that Ctrl-C while the files are written loses nothing either
        result = compute()
        if out is not None:
            save_result(result, out, not no_report, extra_files or {})
    for warning in result.summary["warnings"][len(job.warnings) :]:
        warn(warning)
    print_result(result, as_json, out)
    interrupted = result.interrupted or whole.interrupted
    if interrupted:
        warn("this is the result so far.", "Interrupted")
    raise typer.Exit(130 if interrupted else int(has_failed(result)))
