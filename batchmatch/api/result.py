"""What the results of all commands have in common."""

import os
from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from batchmatch.model.control import Control
from batchmatch.model.job import Job
from batchmatch.model.results.run import Run
from batchmatch.reporting.folder import Writer, write_folder
from batchmatch.reporting.summary import common_summary, strict

if TYPE_CHECKING:
    from rich.console import Console


class Result(ABC):
    """A finished run."""

    _OWN_FILES: ClassVar[tuple[str, ...]] = ()  # all that this kind may write, beside summary.json and report.html

    def __init__(self, command: str, job: Job, seed: int, control: Control, options: dict[str, Any]) -> None:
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
        files = self._files(report)
        inputs = [file.path for file in self._run.job.inputs]
        write_folder(Path(folder), files, self.summary, ("report.html", *self._own_files()), inputs)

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
    def _files(self, report: bool) -> dict[str, Writer]:
        """What to write beside summary.json, by file name."""

    @abstractmethod
    def _show(self, console: "Console") -> None:
        """Print the result for a person."""
