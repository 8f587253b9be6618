"""Evaluate or optimise the line that a job describes."""

from importlib import import_module
from typing import Any, cast, get_args

from batchmatch.api.job import Job
from batchmatch.api.line_study import LineModel, LineStudy
from batchmatch.api.running import JobLike, as_job, check_choice, running
from batchmatch.api.sweeping import Sweep, Sweeper
from batchmatch.model import job as model
from batchmatch.model.control import Control
from batchmatch.model.errors import InputError
from batchmatch.model.line_choices import LineMethod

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
    with running(seed) as control:
        sweeper = Sweeper(job, sweep, '("line.threshold", [1, 2, 3])')
        for point in (job._model, *sweeper.jobs):
            _model_of(point).check(point, method, optimize)

        def figures(point: model.Job, quiet: Control) -> dict[str, Any]:
            return _model_of(point).study(point, method, optimize, seed, quiet, brief=True).figures

        outcome = _model_of(job._model).study(job._model, method, optimize, seed, control, brief=False)
        curve = sweeper.run(sweeper.jobs, figures, control)
        by_point = [point["warnings"] for point in curve.points] if curve else []
        outcome.figures["warnings"] = sweeper.warnings(outcome.figures["warnings"], by_point)
        options = {"method": method, "optimize": optimize, "sweep": sweeper.option}
        return LineStudy(job._model, seed, control, options, outcome, curve)


def _model_of(job: model.Job) -> LineModel:
    if job.line is None:
        raise InputError(
            f'{job.name}: it has no [line] table. Add one with model = "bernoulli" or "sorting"; '
            "`batchmatch example shen` and `batchmatch example cylinder` show both."
        )
    return cast(LineModel, import_module(f"batchmatch.api.{job.line.model}"))
