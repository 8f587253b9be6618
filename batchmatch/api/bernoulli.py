"""The line functions for `model = "bernoulli"`: see LineModel."""

from typing import Any
from weakref import WeakKeyDictionary

from batchmatch.api.line_study import LineOutcome
from batchmatch.api.running import running
from batchmatch.line.bernoulli import methods, search
from batchmatch.line.bernoulli.setup import line_of
from batchmatch.line.interrupts import stop_if_asked
from batchmatch.model.control import Control
from batchmatch.model.errors import InputError
from batchmatch.model.job import Job
from batchmatch.model.results.bernoulli_line import BernoulliEvaluation, BernoulliFindings, BernoulliLine
from batchmatch.model.results.line_sweep import LineSweep
from batchmatch.model.results.run import Run
from batchmatch.model.settings.bernoulli import BernoulliSettings
from batchmatch.reporting.line.bernoulli.tables import candidate_table, decision_table
from batchmatch.reporting.line.bernoulli.terminal import show_findings

# Sorting a job's parts and integrating its yields is work, and `check` has to do it too.
_lines: WeakKeyDictionary[Job, tuple[BernoulliLine, list[str]]] = WeakKeyDictionary()


def check(job: Job, method: str, optimize: bool) -> None:
    settings, line, _ = _read(job)
    if problem := methods.obstacle(line, method) or (optimize and search.obstacle(line)):
        raise InputError(f"{job.name}: {problem}")
    if methods.METHODS[methods.chosen(line, method)].noisy or (optimize and method == "auto"):
        from batchmatch.line.replications import check_length

        length = methods.length_of(line, settings)
        check_length(job.name, length.cycles, length.warmup, length.replications)


def evaluate(job: Job, method: str, seed: int, control: Control, brief: bool) -> LineOutcome:
    settings, line, warnings = _read(job)
    result = methods.evaluate(line, methods.chosen(line, method), methods.length_of(line, settings), seed, control)
    return _outcome(
        BernoulliFindings(result, settings, methods.why_not_exact(line) if method == "auto" else None), warnings
    )


def optimize(job: Job, method: str, seed: int, control: Control, brief: bool) -> LineOutcome:
    settings, line, warnings = _read(job)
    found = search.optimize(line, method, methods.length_of(line, settings), seed, control)
    reason = None
    if method == "auto" and found.best.method != "exact":
        reason = methods.why_not_exact(line) or "the chains are too large to search"
    return _outcome(BernoulliFindings(found.best, settings, reason, found), [*warnings, *found.warnings])


def _read(job: Job) -> tuple[BernoulliSettings, BernoulliLine, list[str]]:
    assert isinstance(job.line, BernoulliSettings)
    if job not in _lines:
        _lines[job] = line_of(job, job.line)
    return job.line, *_lines[job]


def _outcome(findings: BernoulliFindings, warnings: list[str]) -> LineOutcome:
    result, found = findings.result, findings.search
    tables: dict[str, Any] = {}
    if decisions := result.decisions:
        tables["policy.csv"] = lambda: decision_table(decisions)
    if found:
        tables["candidates.csv"] = lambda: candidate_table(found.candidates)
    warnings = [*warnings, *result.warnings]
    return LineOutcome(
        _figures(findings) | {"warnings": warnings},
        lambda console: show_findings(console, findings),
        lambda run, sweep: _report(findings, run, sweep, warnings),
        tables,
    )


def _figures(findings: BernoulliFindings) -> dict[str, Any]:
    result, line = findings.result, findings.result.line
    rates = {name: result.figures.get(name) for name in ("production_rate", "good_rate", "revenue")}
    figures = {
        "model": "bernoulli",
        "method": result.method,
        "policy": line.policy,
        "threshold": line.threshold,
        "objective": line.objective,
        **result.figures,
        **findings.settings.per_hour(**rates),
        "shares": {"main": line.main_shares, "mating": line.mating_shares},
        "partners": line.partners + 1,
        **({} if line.yields is None else {"pairing_yields": line.yields}),
        **result.details,
    }
    if found := findings.search:
        steps = {"before": found.before, "same_buffers": found.same_buffers, "simple_rule": found.rule}
        figures |= {
            "status": "feasible" if found.bound is None else "optimal",
            "bound": found.bound,
            "best": line.settings,
            "alternatives": {name: _alternative(step) for name, step in steps.items()},
        }
    return figures


def _alternative(result: BernoulliEvaluation) -> dict[str, Any]:
    return {"settings": result.line.settings, result.line.objective: result.value}


def _report(findings: BernoulliFindings, run: Run, sweep: LineSweep | None, warnings: list[str]) -> str:
    from batchmatch.line.bernoulli.curves import curves
    from batchmatch.reporting.line.bernoulli.report import bernoulli_report

    result, around = findings.result, None
    if not run.interrupted:
        with running(run.seed) as control:
            control.report("Comparing policies and buffers for the report")
            around = curves(result, methods.length_of(result.line, findings.settings), run.seed, control.quiet())
        stop_if_asked(control)  # a simulation that was cut short is not comparable
    return bernoulli_report(run, findings, around, sweep, warnings)
