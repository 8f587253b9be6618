"""A run for each value of one key of the job, for the cost study and both lines."""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import Any, TypeVar

from batchmatch.api.job import Job, plain_settings
from batchmatch.model.control import Control
from batchmatch.model.errors import InputError
from batchmatch.model.results.run import Point, SweepResult
from batchmatch.reading.overrides import MAX_SWEEP_POINTS

Sweep = tuple[str, Iterable[Any]]
_Case = TypeVar("_Case")


class Sweeper:
    """The job at each value. All are built first, so that a bad one is refused before any is computed."""

    def __init__(self, job: Job, sweep: Sweep | None, example: str) -> None:
        self.option = None if sweep is None else _checked(sweep, example)  # for the record of the run
        self.key, self.values = self.option or ("", [])
        self.jobs = [job.replace({self.key: value})._model for value in self.values]

    def run(
        self, cases: Sequence[_Case], compute: Callable[[_Case, Control], Point], control: Control
    ) -> SweepResult[Point] | None:
        """There is a case for each job. A point that Ctrl-C cut short is dropped: it would not be comparable."""
        quiet, points = control.quiet(), list[Point]()
        try:
            while len(points) < len(cases) and not control.interrupted:
                control.report(f"{self.key} = {self.values[len(points)]}", len(points), len(cases))
                point = compute(cases[len(points)], quiet)
                if not control.interrupted:
                    points.append(point)
        except KeyboardInterrupt:
            control.interrupt()
        return SweepResult(self.key, self.values[: len(points)], points) if cases else None

    def warnings(self, own: Sequence[str], by_point: Iterable[Sequence[str]]) -> list[str]:
        """The job's own warnings, and then those that only some point has, each with its value."""
        pairs = zip(self.values, by_point, strict=False)
        return [*own, *(f"{self.key} = {value}: {text}" for value, texts in pairs for text in texts if text not in own)]


def _checked(sweep: Any, example: str) -> tuple[str, list[Any]]:
    match sweep:
        case (str(key), Iterable() as given) if not isinstance(given, str):
            values = [plain_settings(value) for value in islice(given, MAX_SWEEP_POINTS + 1)]
            if not 1 <= len(values) <= MAX_SWEEP_POINTS:
                raise InputError(f"the sweep of {key} needs from 1 to {MAX_SWEEP_POINTS} values. Change the list.")
            return key, values
    raise InputError(f"sweep = {sweep!r}: it must be a key and its values, as in {example}.")
