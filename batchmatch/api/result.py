"""What the results of all commands have in common."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from batchmatch.api.saving import Omissions, save_result
from batchmatch.model.results.run import Run
from batchmatch.reporting.folder import Writer
from batchmatch.reporting.summary import common_summary, strict

if TYPE_CHECKING:
    from rich.console import Console


class CommandResult(ABC):
    """A finished run."""

    _run: Run

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C ended the run early."""
        return self._run.interrupted

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return dict(strict(common_summary(self._run, self._figures())))

    def save(self, folder: str | os.PathLike[str], report: bool = True) -> None:
        """Write the output files into a folder: all of them, or none.

        An earlier run of the same command is replaced. Files of another command move into the subfolder `earlier-run`.
        If a part of the report fails, the rest is saved, and then that error is raised.

        Args:
            folder: Where to write. It is made if it does not exist.
            report: Whether to write report.html and, for a plan, plan.xlsx.

        Raises:
            InputError: The folder or a file in it cannot be written, or an input would be overwritten. The folder keeps
                its earlier run, and the message names the folder in which the result was saved instead.
        """
        error = save_result(self, Path(folder), report).error
        if error is not None:
            raise error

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
    def _report(self, omissions: Omissions) -> dict[str, Writer]:
        """The files that `--no-report` leaves out, by name."""

    @abstractmethod
    def _show(self, console: "Console") -> None:
        """Print the result for a person."""


def has_failed(result: CommandResult) -> bool:
    """Whether there is no plan, or the plan has a fault."""
    return result._failed
