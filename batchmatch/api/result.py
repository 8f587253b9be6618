"""What the results of all commands have in common."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from batchmatch.api.job import Job
from batchmatch.model import job as model
from batchmatch.model.control import Control
from batchmatch.model.results.run import Run
from batchmatch.reporting.csv_files import csv_writer
from batchmatch.reporting.folder import Writer, check_folder, write_folder
from batchmatch.reporting.summary import common_summary, strict

if TYPE_CHECKING:
    from rich.console import Console


class Result(ABC):
    """A finished run."""

    _OWN_FILES: ClassVar[tuple[str, ...]] = ()  # all that this kind may write, beside summary.json and report.html

    def __init__(self, command: str, job: model.Job, seed: int, control: Control, options: dict[str, Any]) -> None:
        self._run = Run(command, job, int(seed), control.elapsed(), control.interrupted, options)

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C ended the run early."""
        return self._run.interrupted

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return dict(strict(common_summary(self._run, self._figures())))

    def save(self, folder: str | os.PathLike[str], report: bool = True) -> None:
        """Write the output files into `folder`: all of them, or none."""
        save_result(self, Path(folder), report, {})

    def _own_files(self) -> tuple[str, ...]:
        return self._OWN_FILES

    @property
    def _failed(self) -> bool:
        """Whether the command exits with 1."""
        return False

    @abstractmethod
    def _figures(self) -> dict[str, Any]:
        """This kind's own keys of the summary."""

    @abstractmethod
    def _tables(self) -> Mapping[str, pd.DataFrame | None]:
        """The CSV files by name. One that is None is not written."""

    @abstractmethod
    def _report(self) -> dict[str, Writer]:
        """The files that `--no-report` leaves out, by name."""

    @abstractmethod
    def _show(self, console: "Console") -> None:
        """Print the result for a person."""


def has_failed(result: Result) -> bool:
    """Whether there is no plan, or the plan has a fault."""
    return result._failed


def check_output(job: Job, folder: Path, names: Iterable[str], plans: Iterable[Path]) -> None:
    """Refuse a folder that cannot take the files `names`. `plans` are inputs beside the job's own."""
    check_folder(folder, names, [*plans, *(file.path for file in job._model.inputs)])


def save_result(result: Result, folder: Path, report: bool, extra_files: Mapping[str, str]) -> None:
    files: dict[str, Writer] = dict(extra_files)
    files |= {name: csv_writer(table) for name, table in result._tables().items() if table is not None}
    if report:
        files |= result._report()
    inputs = [file.path for file in result._run.job.inputs]
    write_folder(folder, files, result.summary, ("report.html", *result._own_files()), inputs)
