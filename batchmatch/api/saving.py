"""Saving a result so that no failure loses it."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from batchmatch.api.job import Job
from batchmatch.model.errors import InputError
from batchmatch.model.setup import match_of
from batchmatch.reporting.csv_files import csv_writer
from batchmatch.reporting.folder import Writer, check_folder, rescue, write_folder
from batchmatch.reporting.folder.earlier_run import JOB_FILE, PICK_LIST, REPORT, SUMMARY
from batchmatch.reporting.summary import json_text

if TYPE_CHECKING:
    from batchmatch.api.result import CommandResult

Made = TypeVar("Made")
JobFileText = Callable[[Path], str]  # the job file, with its paths as seen from the given folder


class Omissions:
    """The parts of a report that could not be made. The result is saved without them."""

    def __init__(self) -> None:
        self.errors: dict[str, BaseException] = {}

    def attempt(self, part: str, make: Callable[[], Made]) -> Made | None:
        try:
            if any(isinstance(error, KeyboardInterrupt) for error in self.errors.values()):
                raise KeyboardInterrupt  # the user will not wait for the other parts either
            return make()
        except BaseException as error:  # a panic in a Rust library is no Exception
            self.errors[part] = error
            return None


class Saved(NamedTuple):
    folder: Path | None  # where the result is; None if it could be written nowhere
    set_aside_in: Path | None = None  # where the files are that were in its way
    error: BaseException | None = None  # to be raised; it says what became of the result


def check_output(
    job: Job, command: str, folder: Path, report: bool, names: Iterable[str], plans: Iterable[Path]
) -> None:
    """Refuse a folder that cannot take the files `names` and the report. `plans` are inputs beside the job's own."""
    model, written = job._model, list(names)
    if report:
        written += [REPORT, PICK_LIST] if command == "plan" else [REPORT]
    if command == "plan" and match_of(model) == "groups" and any(c.ids is not None for c in model.components.values()):
        written.append("groups.csv")
    check_folder(folder, command, written, [*plans, *(file.path for file in model.inputs)])


def save_result(result: "CommandResult", folder: Path, report: bool, job_file: JobFileText | None = None) -> Saved:
    """Save the result in `folder`, or else in a new folder beside it."""
    omissions = Omissions()
    files: dict[str, Writer] = {name: csv_writer(made) for name, made in result._tables().items() if made is not None}
    if report:
        files |= omissions.attempt("the report", lambda: result._report(omissions)) or {}

    def write_summary(path: Path) -> None:
        path.write_text(json_text(result.summary), encoding="utf-8")

    def files_for(place: Path) -> dict[str, Writer]:
        return {**files, **({JOB_FILE: job_file(place)} if job_file else {}), SUMMARY: write_summary}

    run = result._run
    try:
        set_aside_in = write_folder(folder, run.command, files_for(folder), [file.path for file in run.job.inputs])
    except BaseException as error:
        if isinstance(error, KeyboardInterrupt):
            raise
        place, outcome = rescue(folder, files_for)
        if omissions.errors:
            outcome += f" Another error left out {' and '.join(omissions.errors)}."
        if isinstance(error, InputError):
            return Saved(place, error=InputError(f"{error} {outcome}"))
        error.add_note(outcome)
        return Saved(place, error=error)
    first = next(iter(omissions.errors.values()), None)
    if first is not None:
        first.add_note(f"The result is saved in {folder}, without {' and '.join(omissions.errors)}.")
    return Saved(folder, set_aside_in, first)
