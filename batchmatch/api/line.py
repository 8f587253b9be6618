"""Evaluate or optimise the line that a job describes."""

from importlib import import_module
from typing import cast, get_args

from batchmatch.api.job import Job
from batchmatch.api.line_study import LineModel, LineOutcome, LineStudy
from batchmatch.api.running import JobLike, as_job, check_choice, running
from batchmatch.api.sweeping import Sweep, checked_sweep, swept
from batchmatch.model.control import Control
from batchmatch.model.errors import InputError
from batchmatch.model.line_choices import LineMethod
from batchmatch.model.results.line_sweep import LineSweep

__all__ = ["LineStudy", "evaluate_line", "optimize_line"]


def evaluate_line(job: JobLike, method: LineMethod = "auto", seed: int = 0, *, sweep: Sweep | None = None) -> LineStudy:
    """Find what the job's line delivers.

    Args:
        job: A Job, or the path of a job file.
        method: How to evaluate the line. "auto" chooses, and the result says which it took.
        seed: The same seed gives the same result.
        sweep: A job key and its values, as in `("line.threshold", [1, 2, 3])`. It adds a run for each value.

    Returns:
        The line's rates, quality and work in progress.

    Raises:
        InputError: The job or an argument is bad, the job has no [line] table, or the method cannot evaluate this line.
    """
    return _study(as_job(job), method, seed, sweep, optimize=False)


def optimize_line(job: JobLike, method: LineMethod = "auto", seed: int = 0, *, sweep: Sweep | None = None) -> LineStudy:
    """Search for the best settings within the line's buffer space.

    Args:
        job: A Job, or the path of a job file.
        method: How to evaluate the line. "auto" chooses, and the result says which it took.
        seed: The same seed gives the same result.
        sweep: A job key and its values, as in `("line.discount", [0.2, 0.5])`. It adds a search for each value.

    Returns:
        What the line delivers with the best settings found. Its `best` can be passed to `Job.replace`.

    Raises:
        InputError: The job or an argument is bad, the job has no [line] table, or the method cannot evaluate this line.
    """
    return _study(as_job(job), method, seed, sweep, optimize=True)


def _study(job: Job, method: LineMethod, seed: int, sweep: Sweep | None, optimize: bool) -> LineStudy:
    check_choice("method", method, get_args(LineMethod))
    key, values = checked_sweep(sweep, '("line.threshold", [1, 2, 3])')

    def compute(point: Job, control: Control, brief: bool) -> LineOutcome:
        model = _model_of(point)
        return (model.optimize if optimize else model.evaluate)(point._model, method, seed, control, brief)

    with running(seed) as control:
        points = [job.replace({key: value}) for value in values]
        for point in (job, *points):
            _model_of(point).check(point._model, method, optimize)
        outcome = compute(job, control, False)
        found = swept(key, values, points, lambda point, quiet: compute(point, quiet, True).figures, control)
        curve = LineSweep(key, values[: len(found)], found) if points else None
        options = {"method": method, "optimize": optimize, "sweep": (key, values) if points else None}
        return LineStudy(job._model, seed, control, options, outcome, curve)


def _model_of(job: Job) -> LineModel:
    line = job._model.line
    if line is None:
        raise InputError(
            f'{job._model.name}: it has no [line] table. Add one with model = "bernoulli" or "sorting"; '
            "`batchmatch example shen` and `batchmatch example cylinder` show both."
        )
    return cast(LineModel, import_module(f"batchmatch.api.{line.model}"))
