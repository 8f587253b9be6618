"""The line functions for `model = "sorting"`: see LineModel."""

from contextlib import suppress
from dataclasses import replace

from batchmatch.api.line_study import LineOutcome
from batchmatch.line.replications import check_length
from batchmatch.line.sorting import methods, search
from batchmatch.line.sorting.promise import no_selection, promise_of
from batchmatch.line.sorting.scheme import Scheme, scheme_of
from batchmatch.line.sorting.setup import check_settings, design_of, warnings_of
from batchmatch.model.control import Control
from batchmatch.model.errors import InputError
from batchmatch.model.job import Job
from batchmatch.model.line_choices import SORTING_POLICIES
from batchmatch.model.results.line_sweep import LineSweep
from batchmatch.model.results.run import Run
from batchmatch.model.results.sorting_line import SortingEvaluation, SortingFindings, SortingSearch
from batchmatch.model.settings.sorting import SortingSettings
from batchmatch.reporting.line.sorting.summary import candidate_table, summary_of
from batchmatch.reporting.line.sorting.terminal import show_findings


def check(job: Job, method: str, optimize: bool) -> None:
    settings = _settings(job)
    check_settings(job, settings)
    length = methods.length_of(settings)
    check_length(job.name, length.cycles, length.warmup, length.replications)
    if not SORTING_POLICIES[settings.policy].plans:
        scheme = scheme_of(job, settings, settings.classes, 0, Control())
        if problem := methods.obstacle(scheme.line(design_of(scheme)), method):
            raise InputError(f"{job.name}: {problem}")


def evaluate(job: Job, method: str, seed: int, control: Control, brief: bool) -> LineOutcome:
    scheme = _scheme(job, seed, control)
    result = methods.evaluate(scheme, design_of(scheme), method, seed, control)
    return _outcome(scheme, result, None, seed, control, brief)


def optimize(job: Job, method: str, seed: int, control: Control, brief: bool) -> LineOutcome:
    scheme = _scheme(job, seed, control)
    return _outcome(*search.optimize(scheme, design_of(scheme), method, seed, control), seed, control, brief)


def _settings(job: Job) -> SortingSettings:
    assert isinstance(job.line, SortingSettings)
    return job.line


def _scheme(job: Job, seed: int, control: Control) -> Scheme:
    return scheme_of(job, _settings(job), _settings(job).classes, seed, control)


def _outcome(
    scheme: Scheme, result: SortingEvaluation, found: SortingSearch | None, seed: int, control: Control, brief: bool
) -> LineOutcome:
    findings = SortingFindings(
        scheme.settings, scheme.described(), result, [*warnings_of(scheme), *result.warnings], search=found
    )
    if not (brief or control.interrupted):
        with suppress(KeyboardInterrupt):  # the line's own figures stand without the comparisons
            findings = replace(findings, no_selection=no_selection(scheme, result.design, seed, control))
            findings = replace(findings, promise=promise_of(scheme, result, seed, control))

    def report(run: Run, sweep: LineSweep | None) -> str:
        from batchmatch.reporting.line.sorting.report import sorting_report

        return sorting_report(run, findings, sweep)

    tables = {"candidates.csv": lambda: candidate_table(found.tried)} if found else {}
    return LineOutcome(summary_of(findings), lambda console: show_findings(console, findings), report, tables)
