"""The result of the line functions, and what each line model provides for it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Protocol

import pandas as pd

from batchmatch.api.result import Result
from batchmatch.api.saving import Omissions
from batchmatch.model.control import Control
from batchmatch.model.job import Job
from batchmatch.model.results.line import LineSweep
from batchmatch.model.results.run import Run
from batchmatch.reporting.folder import Writer
from batchmatch.reporting.line.sweep import sweep_rows, sweep_table
from batchmatch.reporting.sweep import show_sweep, sweep_summary

if TYPE_CHECKING:
    from rich.console import Console


@dataclass(frozen=True, eq=False)
class LineOutcome:
    """One evaluation or optimisation of a line.

    `figures` are the model's keys of the summary. `wip` is one number, and `warnings` a list. Where they apply:
    `intervals` (nested as the figures are), `per_hour`, and, from a search, `best`: the winner by dotted job key.
    """

    figures: dict[str, Any]
    show: Callable[["Console"], None]  # prints all but the sweep
    report: Callable[[Run, LineSweep | None], str]  # report.html; called only when it is to be written
    tables: Mapping[str, Callable[[], pd.DataFrame]] = field(default_factory=dict)  # by file name, made on demand


class LineModel(Protocol):
    """The functions of api/bernoulli.py and api/sorting.py. `job.line` holds that model's settings.

    After Ctrl-C they return what they have, or raise KeyboardInterrupt if that is nothing. `brief` marks a point of a
    sweep, of which only the figures are used: comparisons for the report can be left out.
    """

    def check(self, job: Job, method: str, optimize: bool) -> None:
        """Raise InputError for whatever can be refused without computing."""

    def study(self, job: Job, method: str, optimize: bool, seed: int, control: Control, brief: bool) -> LineOutcome: ...


class LineStudy(Result):
    """What a line delivers. Made by `evaluate_line` and `optimize_line`.

    Rates are per cycle. A figure that the line's model does not have is None.

    Attributes:
        method: The method that gave the figures.
        production_rate: The rate of all assemblies.
        wip: The mean number of parts in all buffers.
        good_rate: The rate of the assemblies that are inside every limit.
        yield_: Their share of all assemblies.
        rates_by_gap: The rates of the assemblies whose groups are 0, 1, 2 and so on apart.
        match_degree: The share of the assemblies whose groups match.
        revenue: The sum of the rates by gap, each times its price.
        class_yields: The yield of each combination of classes.
        discard_rate: The rate of the parts that found no room in a buffer.
        intervals: From a simulation, the low and the high end of the 95% interval of each figure.
        best: After a search, the best settings by dotted job key, for `Job.replace`.
    """

    def __init__(
        self,
        job: Job,
        seed: int,
        control: Control,
        options: dict[str, Any],
        outcome: LineOutcome,
        sweep: LineSweep | None,
    ) -> None:
        super().__init__("line", job, seed, control, options)
        self._outcome, self._sweep = outcome, sweep
        figures = self.summary
        self.method: str = figures["method"]
        self.production_rate: float = figures["production_rate"]
        self.wip: float = figures["wip"]
        self.good_rate: float | None = figures.get("good_rate")
        self.yield_: float | None = figures.get("yield")
        self.rates_by_gap: list[float] | None = figures.get("rates_by_gap")
        self.match_degree: float | None = figures.get("match_degree")
        self.revenue: float | None = figures.get("revenue")
        self.class_yields: list[float] | None = figures.get("class_yields")
        self.discard_rate: float | None = figures.get("discard_rate")
        self.intervals: dict[str, Any] | None = figures.get("intervals")
        self.best: dict[str, Any] | None = figures.get("best")

    @property
    def sweep(self) -> pd.DataFrame | None:
        """A row for each value of the swept key, as in sweep.csv."""
        return None if self._sweep is None else sweep_table(self._sweep)

    @property
    def decisions(self) -> pd.DataFrame | None:
        """The decision table of the `optimal` policy, as in policy.csv."""
        make = self._outcome.tables.get("policy.csv")
        return make() if make else None

    def __repr__(self) -> str:
        return f"LineStudy(method={self.method!r}, production_rate={self.production_rate})"

    def _figures(self) -> dict[str, Any]:
        return self._outcome.figures | ({"sweep": sweep_summary(self._sweep, dict)} if self._sweep else {})

    def _tables(self) -> dict[str, pd.DataFrame | None]:
        return {**{name: make() for name, make in self._outcome.tables.items()}, "sweep.csv": self.sweep}

    def _report(self, omissions: Omissions) -> dict[str, Writer]:
        """A report may compute comparisons of its own. Ctrl-C leaves them out, and the result is still written."""
        try:
            return {"report.html": self._outcome.report(self._run, self._sweep)}
        except KeyboardInterrupt:
            self._run = replace(self._run, interrupted=True)
            return {"report.html": self._outcome.report(self._run, self._sweep)}

    def _show(self, console: "Console") -> None:
        self._outcome.show(console)
        if self._sweep:
            show_sweep(console, self._sweep, sweep_rows(self._sweep), left=2)
