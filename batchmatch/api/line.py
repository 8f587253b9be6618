"""Evaluate or optimise the line that a job describes."""

from collections.abc import Callable, Iterable
from importlib import import_module
from typing import Any, cast

from batchmatch.api.job import Job, _plain
from batchmatch.api.line_study import LineModel, LineOutcome, LineStudy
from batchmatch.api.running import JobLike, as_job, check_choice, running
from batchmatch.line.steps import notes_only
from batchmatch.model.control import Control
from batchmatch.model.errors import InputError
from batchmatch.model.line_sweep import LineSweep
from batchmatch.reading.overrides import MAX_SWEEP_POINTS

__all__ = ["LineStudy", "evaluate_line", "optimize_line"]

METHODS = ("auto", "exact", "approximate", "simulate")

Sweep = tuple[str, Iterable[Any]]


def evaluate_line(job: JobLike, method: str = "auto", seed: int = 0, *, sweep: Sweep | None = None) -> LineStudy:
    """What the job's line delivers. `sweep=("line.threshold", [1, 2, 3])` adds a run for each value of a key."""
    return _study(as_job(job), method, seed, sweep, optimize=False)


def optimize_line(job: JobLike, method: str = "auto", seed: int = 0, *, sweep: Sweep | None = None) -> LineStudy:
    """The best settings within the line's buffer space (`best`, for `Job.replace`), and what they deliver."""
    return _study(as_job(job), method, seed, sweep, optimize=True)


def _study(job: Job, method: str, seed: int, sweep: Sweep | None, optimize: bool) -> LineStudy:
    check_choice("method", method, METHODS)
    key, values = _checked(sweep) if sweep is not None else ("", [])

    def compute(point: Job, control: Control, brief: bool) -> LineOutcome:
        model = _model_of(point)
        return (model.optimize if optimize else model.evaluate)(point._model, method, seed, control, brief)

    with running(seed) as control:
        points = [job.replace({key: value}) for value in values]
        for point in (job, *points):
            _model_of(point).check(point._model, method, optimize)
        outcome = compute(job, control, False)
        swept = _sweep(key, values, points, compute, control) if points else None
        options = {"method": method, "optimize": optimize, "sweep": (key, values) if points else None}
        return LineStudy(job._model, seed, control, options, outcome, swept)


def _model_of(job: Job) -> LineModel:
    line = job._model.line
    if line is None:
        raise InputError(
            f'{job._model.name}: it has no [line] table. Add one with model = "bernoulli" or "sorting"; '
            "`batchmatch example shen` and `batchmatch example cylinder` show both."
        )
    return cast(LineModel, import_module(f"batchmatch.api.{line.model}"))


def _checked(sweep: Any) -> tuple[str, list[Any]]:
    is_pair = isinstance(sweep, tuple | list) and len(sweep) == 2 and isinstance(sweep[0], str)
    if not is_pair or isinstance(sweep[1], str) or not isinstance(sweep[1], Iterable):
        raise InputError(f'sweep = {sweep!r}: it must be a key and its values, as in ("line.threshold", [1, 2, 3]).')
    values = [_plain(value) for value, _ in zip(sweep[1], range(MAX_SWEEP_POINTS + 1), strict=False)]
    if not 1 <= len(values) <= MAX_SWEEP_POINTS:
        raise InputError(f"the sweep of {sweep[0]} needs from 1 to {MAX_SWEEP_POINTS} values. Change the list.")
    return sweep[0], values


def _sweep(
    key: str,
    values: list[Any],
    points: list[Job],
    compute: Callable[[Job, Control, bool], LineOutcome],
    control: Control,
) -> LineSweep:
    """A point that Ctrl-C cut short is dropped: it would not be comparable with the others."""
    quiet = notes_only(control)
    finished: list[dict[str, Any]] = []
    for value, point in zip(values, points, strict=True):
        if control.interrupted:
            break
        control.report(f"{key} = {value}", len(finished), len(points))
        try:
            figures = compute(point, quiet, True).figures
        except KeyboardInterrupt:
            control.interrupt()
            break
        if not control.interrupted:
            finished.append(figures)
    return LineSweep(key, values[: len(finished)], finished)
