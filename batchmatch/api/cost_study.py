"""The result of the cost functions."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from batchmatch.api.result import Result
from batchmatch.model.control import Control
from batchmatch.model.job import Job
from batchmatch.model.results.cost_study import CostSweep, Finding
from batchmatch.reporting.cost.figures import figures_of, policy_keys, sweep_figures, sweep_table
from batchmatch.reporting.cost.terminal import show_cost
from batchmatch.reporting.csv_files import csv_writer
from batchmatch.reporting.folder import Writer

if TYPE_CHECKING:
    from rich.console import Console


class CostStudy(Result):
    """What a policy costs for each assembly. Intervals are 95%."""

    _OWN_FILES = ("sweep.csv",)

    def __init__(
        self,
        job: Job,
        seed: int,
        control: Control,
        options: dict[str, Any],
        finding: Finding,
        sweep: CostSweep | None,
        warnings: list[str],
    ) -> None:
        super().__init__("cost", job, seed, control, options)
        self._finding, self._sweep, self._warnings = finding, sweep, warnings
        figures = figures_of(finding)
        self.cost: float = figures["cost"]
        self.interval: list[float] = figures["interval"]
        self.breakdown: dict[str, float] = figures["breakdown"]
        self.yield_: float = figures["yield"]
        self.policy: dict[str, Any] = figures["policy"]
        self.replications: int = figures["replications"]
        self.baselines: dict[str, Any] | None = figures.get("baselines")
        self.best: dict[str, Any] | None = policy_keys(job, finding.own.policy) if options["optimize"] else None

    @property
    def sweep(self) -> pd.DataFrame | None:
        """A row for each value of the swept key, as in sweep.csv."""
        return None if self._sweep is None else sweep_table(self._run.job, self._sweep)

    def __repr__(self) -> str:
        return f"CostStudy(cost={self.cost:.6g}, replications={self.replications})"

    def _figures(self) -> dict[str, Any]:
        swept = {"sweep": sweep_figures(self._sweep)} if self._sweep else {}
        return {**figures_of(self._finding), **swept, "warnings": self._warnings}

    def _files(self, report: bool) -> dict[str, Writer]:
        files = {"sweep.csv": csv_writer(sweep_table(self._run.job, self._sweep))} if self._sweep else {}
        if report:
            from batchmatch.reporting.cost.report import cost_report

            files["report.html"] = cost_report(self._run, self._finding, self._sweep, self._warnings)
        return files

    def _show(self, console: "Console") -> None:
        show_cost(console, self._run, self._finding, self._sweep)
